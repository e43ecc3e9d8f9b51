"""Plots of plain points: the map, any sphere, and the Shepard diagram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from molconf._errors import InputError
from molconf.edm.result import Result
from molconf.numerics.arrays import Floats
from molconf.report.canvas import axes, figure
from molconf.report.figures import ACCENT, INK, WARM

_MOST_LABELS = 60
_MOST_PAIRS = 20_000
_LABEL = {"fontsize": 7, "color": INK, "parse_math": False, "in_layout": False}
_SIDES = [(4, 0), (-4, 0), (0, 4), (0, -4), (3, 3), (-3, 3), (3, -3), (-3, -3), (0, 12), (0, -12)]


def plot(result: Result, *, truth: ArrayLike | None = None) -> Any:
    """Return a matplotlib figure of the points beside their Shepard diagram.

    Lines join the points to their `truth`, if that is given.

    Examples:
        >>> plot(molconf.embed(problem, dim=2)).savefig("points.png")  # doctest: +SKIP
    """
    canvas = figure(10, 4.8)
    problem = result.problem
    area = draw_points(canvas, (1, 2, 1), result.coordinates, list(problem.anchors), truth, result)
    shepard = axes(canvas, "Given distance", "Fitted distance", (1, 2, 2))
    lengths = problem.lengths(result.coordinates)
    stride = len(problem.pairs) // _MOST_PAIRS + 1
    for pairs, colour in ((slice(None, None, stride), ACCENT), (result.outliers[::stride], WARM)):
        shepard.plot(
            problem.target[pairs],
            lengths[pairs],
            ".",
            color=colour,
            markersize=5 if len(lengths) < 1000 else 1.5,
            markeredgewidth=0,
        )
    shepard.axline((0, 0), slope=1, color=INK, linewidth=0.6)
    shepard.text(
        0.03,
        0.96,
        f"{result.method}" + (", outliers in red" if len(result.outliers) else ""),
        transform=shepard.transAxes,
        fontsize=9,
    )
    label_points(area, result.coordinates, problem.labels)
    return canvas


def draw_points(
    canvas: Any,
    place: tuple[int, int, int],
    points: Floats,
    anchors: Sequence[int],
    truth: ArrayLike | None,
    result: Result | None = None,
) -> Any:
    """Draw points (points, dim) in the plane, or in perspective, and return the new axes."""
    if truth is not None and np.shape(truth) != points.shape:
        raise InputError(
            f"The true positions have shape {np.shape(truth)}, but the points {points.shape}."
        )

    xyz = _shown(points)
    is_flat = xyz.shape[1] == 2
    area = axes(canvas, "x", "y", place) if is_flat else canvas.add_subplot(*place, projection="3d")
    if (
        result is not None
        and result.radius is not None
        and result.centre is not None
        and points.shape[1] <= 3
    ):
        for ring in _rings(points.shape[1]):
            area.plot(
                *(result.centre + result.radius * ring).T, color="#c9ced4", linewidth=0.7, zorder=0
            )
    if truth is not None:
        strokes = np.stack([xyz, _shown(truth), np.full_like(xyz, np.nan)], 1)
        area.plot(
            *strokes.reshape(-1, xyz.shape[1]).T,
            color=WARM,
            linewidth=0.7,
            label="to the true place",
        )
    area.scatter(*xyz.T, s=18 if len(xyz) < 200 else 4, color=ACCENT, linewidths=0, label="found")
    if anchors:
        area.scatter(*xyz[list(anchors)].T, s=40, color=INK, marker="D", label="anchor")
    area.set_aspect("equal", adjustable="datalim" if is_flat else "box")
    if anchors or truth is not None:
        area.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, frameon=False)
    return area


def _shown(points: ArrayLike) -> Floats:
    """Return the first three coordinates, or the only one beside a zero."""
    xyz = np.asarray(points, float)[:, :3]
    return np.pad(xyz, [(0, 0), (0, int(xyz.shape[1] == 1))])


def label_points(area: Any, points: Floats, labels: Sequence[str]) -> None:
    """Name the points if they are few. The rest of the figure must be in place."""
    xyz = _shown(points)
    if len(xyz) > _MOST_LABELS:
        return
    if xyz.shape[1] == 2:
        _label_apart(area, xyz, labels)
    else:
        for label, point in zip(labels, xyz):
            area.text(*point, f" {label}", **_LABEL)


def _label_apart(area: Any, points: Floats, labels: Sequence[str]) -> None:
    """Put each label on the first side of its point where it covers no other label or point."""
    area.margins(0.1)
    area.figure.draw_without_rendering()
    pixels = area.transData.transform(points)
    taken: list[Any] = []
    for label, point in zip(labels, points):
        text = area.annotate(label, point, (0, 0), textcoords="offset points", **_LABEL)

        def covered(side: tuple[int, int], text: Any = text) -> int:
            across, up = np.sign(side) + 1
            text.set(position=side, ha=("right", "center", "left")[across])
            text.set(va=("top", "center", "bottom")[up])
            box = text.get_window_extent()
            return box.count_overlaps(taken) + box.padded(2).count_contains(pixels)

        covered(min(_SIDES, key=covered))
        taken.append(text.get_window_extent())


def _rings(dim: int) -> list[Floats]:
    turn = np.linspace(0, 2 * np.pi, 120)
    circle = np.c_[np.cos(turn), np.sin(turn)]
    if dim == 2:
        return [circle]
    angles = np.radians([-60, -30, 0, 30, 60, 90])
    parallels = [np.c_[np.cos(a) * circle, np.full(len(turn), np.sin(a))] for a in angles]
    return parallels + [
        np.c_[np.outer(circle[:, 0], [np.cos(a), np.sin(a)]), circle[:, 1]] for a in angles
    ]

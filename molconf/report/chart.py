"""Small charts as SVG. Loading matplotlib would take longer than folding a small protein."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from molconf.numerics.arrays import Floats
from molconf.report.figures import INK

WIDE = (800, 220)  # pixels
NARROW = (360, 240)  # pixels; a wide chart in a narrow window
SQUARE = (320, 300)  # pixels
_LEFT = 56
_RIGHT = 24
_TOP = 26
_BOTTOM = 42
_MOST_TICKS = 6
_TICK_ROOM = 48  # pixels for each label of the x axis
_LETTER = 5.8  # pixels across, on average
_LINE = 14  # pixels high


class Axis(NamedTuple):
    """`ticks` gives the text at each marked value."""

    low: float
    high: float
    ticks: Mapping[float, str]
    label: str = ""


def numeric_axis(low: float, high: float, label: str = "", whole: bool = False) -> Axis:
    """With ticks at round numbers, or at `whole` ones.

    >>> list(numeric_axis(-0.1, 2.3).ticks.values())
    ['0', '0.5', '1', '1.5', '2']
    """
    high = high if high > low else low + 1
    least = max((high - low) / _MOST_TICKS, float(whole))
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = steps[steps >= least][0]
    values = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0
    return Axis(low, high, {value: f"{value:,g}" for value in values.tolist()}, label)


def axis_around(values: ArrayLike, label: str) -> Axis:
    """Return an axis that holds all the finite values, with a margin."""
    finite = np.asarray(values)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    return numeric_axis(low - 0.05 * (high - low), high + 0.05 * (high - low), label)


class _Mark(NamedTuple):
    """The `shares` place its points between the axes' ends. `path` turns their pixels into SVG."""

    shares: Floats
    path: Callable[[Floats], str]
    style: str


class Chart:
    """Marks between two axes. One that has a `label` enters the legend; NaN leaves a gap.

    Attributes:
        residue_axes: How many of the axes, x first, run along the sequence.
        values: By name, a value for each residue, which is shown when the reader points at it.
    """

    def __init__(self, size: tuple[int, int], x: Axis, y: Axis, residue_axes: int = 0) -> None:
        self.size = size
        self.residue_axes = residue_axes
        self.values: dict[str, Floats] = {}
        self._x = x
        self._y = y
        self._marks: list[_Mark] = []
        self._legend: dict[str, str] = {}
        self._points: list[list[float]] = []

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, label: str = "") -> None:
        """Join the points in their order."""
        style = f'fill="none" stroke="{colour}" stroke-width="1.5"'
        self._add(_Mark(self._shares(x, y), _line_path, style), colour, label)

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str, size: float, label: str = "") -> None:
        """Round marks, `size` pixels across."""
        style = f'stroke="{colour}" stroke-width="{size:.1f}" stroke-linecap="round"'
        self._add(_Mark(self._shares(x, y), _dots_path, style), colour, label)

    def bars(
        self, x: Floats, width: float, low: ArrayLike, high: ArrayLike, colour: str, label: str = ""
    ) -> None:
        """Rectangles about each x, which reach from `low` to `high`."""
        corners = np.r_[self._shares(x - width / 2, low), self._shares(x + width / 2, high)]
        self._add(_Mark(corners, _bars_path, f'fill="{colour}"'), colour, label)

    def name_points(self, x: ArrayLike, y: ArrayLike, residues: ArrayLike) -> None:
        """Say to which residue each of these points belongs."""
        points = np.c_[self._shares(x, y).round(3), residues]
        self._points += points[np.isfinite(points).all(1)].tolist()

    def links(self) -> dict[str, Any]:
        """Return what web/plots.js needs to tell the residue under the pointer."""
        values = {
            name: [value if np.isfinite(value) else None for value in row.round(2).tolist()]
            for name, row in self.values.items()
        }
        return {"residue_axes": self.residue_axes, "values": values, "points": self._points}

    def svg(self, size: tuple[int, int] | None = None) -> str:
        """Return the whole document, at the chart's own size or another."""
        width, height = size or self.size
        lines = self._legend_lines(width)
        top = _TOP + _LINE * max(len(lines) - 1, 0)
        origin = np.array([_LEFT, height - _BOTTOM])
        extent = np.array([width - _RIGHT, top]) - origin

        def pixels(shares: Floats) -> Floats:
            return (origin + shares * extent).round(1)

        marks = "".join(f'<path d="{m.path(pixels(m.shares))}" {m.style}/>' for m in self._marks)
        legend = "".join(
            f'<text x="{width / 2}" y="{13 + _LINE * k}">{line}</text>'
            for k, line in enumerate(lines)
        )
        across, up = np.abs(extent)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}"'
            f' font-family="sans-serif" font-size="11" fill="{INK}" text-anchor="middle">'
            f'<svg x="{_LEFT}" y="{top}" width="{across}" height="{up}"'
            f' viewBox="{_LEFT} {top} {across} {up}">{marks}</svg>'
            f"{self._axes(pixels)}{legend}</svg>"
        )

    def _shares(self, x: ArrayLike, y: ArrayLike) -> Floats:
        low, high = np.transpose([self._x[:2], self._y[:2]])
        return (np.column_stack(np.broadcast_arrays(x, y)) - low) / (high - low)

    def _add(self, mark: _Mark, colour: str, label: str) -> None:
        self._marks.append(mark)
        if label:
            self._legend[label] = colour

    def _legend_lines(self, width: int) -> list[str]:
        lines: list[str] = []
        room = 0.0
        for label, colour in self._legend.items():
            if (needed := _LETTER * (len(label) + 4)) > room:
                lines.append("")
                room = width
            lines[-1] += f'<tspan dx="12" fill="{colour}">■</tspan> {escape(label)}'
            room -= needed
        return lines

    def _axes(self, pixels: Callable[[Floats], Floats]) -> str:
        x = self._x
        y = self._y
        (left, bottom), (right, top) = pixels(np.array([[0, 0], [1, 1]]))
        path = f"M{left} {top}V{bottom}H{right}"
        texts = []
        ticks = list(x.ticks)[
            :: 1 + int(len(x.ticks) * _TICK_ROOM / (right - left + 2 * _TICK_ROOM))
        ]
        for (place, _), tick in zip(pixels(self._shares(ticks, y.low)), ticks):
            path += f"M{place} {bottom}v4"
            texts.append((f'x="{place}" y="{bottom + 16}"', x.ticks[tick]))
        for (_, place), text in zip(pixels(self._shares(x.low, list(y.ticks))), y.ticks.values()):
            path += f"M{left} {place}h-4"
            texts.append((f'x="{left - 7}" y="{place + 4:g}" text-anchor="end"', text))
        texts.append((f'x="{(left + right) / 2}" y="{bottom + 34}"', x.label))
        texts.append((f'transform="translate(11 {(top + bottom) / 2}) rotate(-90)"', y.label))
        labels = "".join(f"<text {place}>{escape(text)}</text>" for place, text in texts)
        return f'<path d="{path}" fill="none" stroke="{INK}"/>{labels}'


def _line_path(pixels: Floats) -> str:
    shown = np.isfinite(pixels.sum(1))
    moves = np.where(np.r_[False, shown[:-1]], "L", "M")[shown]
    return "".join(f"{move}{a:g} {b:g}" for move, (a, b) in zip(moves, pixels[shown].tolist()))


def _dots_path(pixels: Floats) -> str:
    distinct = np.unique(pixels[np.isfinite(pixels).all(1)], axis=0)
    return "".join(f"M{a:g} {b:g}h0" for a, b in distinct.tolist())


def _bars_path(pixels: Floats) -> str:
    corners = np.hstack(np.split(pixels, 2))
    corners = corners[corners[:, 1] != corners[:, 3]]
    return "".join(f"M{a:g} {b:g}H{c:g}V{d:g}H{a:g}z" for a, b, c, d in corners.tolist())

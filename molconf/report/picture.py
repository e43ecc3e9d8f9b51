"""A still picture of the models, which needs neither a network nor WebGL."""

from typing import Any

import numpy as np

from molconf.chemistry.molecule import heavy_atoms, polymer_kinds, trace_atoms
from molconf.numerics.arrays import Floats
from molconf.report.colouring import COLOURS, REFERENCE, colouring_of
from molconf.report.figures import figure
from molconf.validation.findings import Findings

_MOST_SEGMENTS = 30_000
_LONGEST_STEP = {"peptide": 5.0, "nucleotide": 8.5}


def _smoothed(path: Floats, passes: int) -> Floats:
    """Four-point subdivision: a smooth curve through the given points."""
    for _ in range(passes):
        padded = np.r_[path[:1], path, path[-1:]]
        middles = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
        path = np.insert(path, np.arange(1, len(path)), middles, axis=0)
    return path


def broadside(xyz: Floats) -> tuple[Floats, Floats]:
    """The centre, and the turn that lays the longest axis across the page."""
    centre = xyz.mean(0)
    frame = np.linalg.eigh((xyz - centre).T @ (xyz - centre))[1][:, ::-1]
    frame[:, 2] *= np.sign(np.linalg.det(frame))  # a mirrored frame would show left-handed helices
    return centre, frame


def picture(findings: Findings) -> Any:
    """A still figure of the backbones, seen from their broadest side."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap, to_rgba

    molecule = findings.molecule
    models = findings.coordinates[:20]
    colouring = colouring_of(findings)
    palette = LinearSegmentedColormap.from_list("", COLOURS)
    trace = np.flatnonzero(trace_atoms(molecule))
    centre, frame = broadside(models[0])
    shades = np.clip(colouring.values / colouring.top, 0, 1)
    layers = [(np.c_[(xyz - centre) @ frame, shades], trace) for xyz in models]
    if findings.comparison is not None:
        known = np.full((len(molecule), 4), -9.0)
        known[findings.comparison.atoms, :3] = (findings.comparison.reference - centre) @ frame
        layers.append((known, np.intersect1d(trace, findings.comparison.atoms)))
    passes = int(np.clip(np.log2(_MOST_SEGMENTS / max(len(trace) * len(layers), 1)), 0, 3))
    pieces = [np.zeros((0, 2, 4))]
    for points, atoms in layers:
        longest = np.where(polymer_kinds(molecule)[atoms[1:]] == "peptide", *_LONGEST_STEP.values())
        apart = np.linalg.norm(np.diff(points[atoms, :3], axis=0), axis=1) > longest
        for run in np.split(
            atoms,
            np.flatnonzero(apart | (molecule.chain[atoms[1:]] != molecule.chain[atoms[:-1]])) + 1,
        ):
            if len(run) > 1:
                path = _smoothed(points[run], passes)
                pieces.append(np.stack([path[:-1], path[1:]], 1))
    segments = np.concatenate(pieces)
    segments = segments[np.argsort(segments[:, 0, 2])]

    canvas, extent = figure(5.6, 4.4), float(np.ptp(layers[0][0][:, 0])) + 1
    plot = canvas.add_axes((0.02, 0.02, 0.96, 0.96), aspect="equal")
    plot.axis("off")
    if len(segments):
        near = (segments[:, 0, 2] - segments[0, 0, 2]) / (np.ptp(segments[:, 0, 2]) + 1e-9)
        colours = np.where(
            segments[:, :1, 3] < -1, to_rgba(REFERENCE), palette(np.clip(segments[:, 0, 3], 0, 1))
        )
        colours += (1 - colours) * 0.5 * (1 - near[:, None])  # the far side fades
        widths = (
            np.clip(170 / extent, 0.5, 5)
            * (0.6 + 0.5 * near)
            * np.where((len(models) > 1) == (segments[:, 0, 3] > -1), 0.3, 1.0)
        )
        plot.add_collection(
            LineCollection(
                list(segments[:, :, :2]), colors=colours, linewidths=widths, capstyle="round"
            )
        )
    loose = layers[0][0][
        heavy_atoms(molecule) & ((polymer_kinds(molecule) == "other") | (not len(segments)))
    ]
    loose = loose[np.argsort(loose[:, 2])]
    plot.scatter(
        loose[:, 0],
        loose[:, 1],
        np.clip(200 / extent, 1, 9) ** 2,
        palette(loose[:, 3]),
        linewidths=0,
    )
    plot.autoscale()
    return canvas

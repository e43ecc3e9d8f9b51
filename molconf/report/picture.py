"""A still picture of the models, which needs neither a network nor WebGL."""

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from molconf.chemistry.molecule import Molecule, heavy_atoms, polymer_kinds, trace_atoms
from molconf.numerics.arrays import Floats, Indices
from molconf.report.colouring import COLOURS, REFERENCE, colouring_of
from molconf.validation.findings import Findings

_SIZE = (730, 570)  # pixels
_OVERSAMPLING = 2  # a larger drawing is reduced, to smooth its edges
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
    """Return the centre, and the turn that lays the longest axis across the page."""
    centre = xyz.mean(0)
    frame = np.linalg.eigh((xyz - centre).T @ (xyz - centre))[1][:, ::-1]
    frame[:, 2] *= np.sign(np.linalg.det(frame))  # a mirrored frame would show left-handed helices
    return centre, frame


def picture(findings: Findings) -> Image.Image:
    """Return the backbones from their broadest side, with other atoms as balls."""
    molecule = findings.molecule
    models = findings.coordinates[: 1 if findings.docked else 20]
    centre, frame = broadside(models[0])
    trace = np.flatnonzero(trace_atoms(molecule))
    colours = _colours(findings)
    width = _OVERSAMPLING * np.clip(310 / (np.ptp(models[0] @ frame[:, 0]) + 1), 1, 9)
    thin = 0.3 * width
    stroke_width = (0.3 if len(models) > 1 else 1.0) * width
    layers = [(_points((xyz - centre) @ frame, stroke_width, colours), trace) for xyz in models]
    if (comparison := findings.comparison) is not None:
        known = np.zeros_like(models[0])
        known[comparison.atoms] = (comparison.reference - centre) @ frame
        grey = np.broadcast_to(ImageColor.getrgb(REFERENCE), colours.shape)
        reference = _points(known, width if len(models) > 1 else thin, grey)
        layers.append((reference, np.intersect1d(trace, comparison.atoms)))
    passes = int(np.clip(np.log2(_MOST_SEGMENTS / max(len(trace) * len(layers), 1)), 0, 3))
    strokes = [piece for layer in layers for piece in _strokes(molecule, *layer, passes)]
    loose = heavy_atoms(molecule) & ((polymer_kinds(molecule) == "other") | (not strokes))
    balls = _points((models[0] - centre) @ frame, 1.3 * width, colours)[loose]
    return _drawn(np.concatenate([*strokes, np.stack([balls, balls], 1)]))


def _points(xyz: Floats, width: float, colours: Floats) -> Floats:
    """Rows of x, y, z, the width in pixels, and red, green and blue."""
    return np.c_[xyz, np.full(len(xyz), width), colours]


def _colours(findings: Findings) -> Floats:
    colouring = colouring_of(findings)
    palette = np.array(list(map(ImageColor.getrgb, COLOURS)))
    stops = np.linspace(0, colouring.top, len(palette))
    values = np.nan_to_num(colouring.values)
    return np.transpose([np.interp(values, stops, channel) for channel in palette.T])


def _strokes(molecule: Molecule, points: Floats, atoms: Indices, passes: int) -> list[Floats]:
    """Return for each unbroken stretch of a trace, both ends of the short strokes that make its
    curve.
    """
    longest = np.where(polymer_kinds(molecule)[atoms[1:]] == "peptide", *_LONGEST_STEP.values())
    broken = np.linalg.norm(np.diff(points[atoms, :3], axis=0), axis=1) > longest
    broken |= molecule.chain[atoms[1:]] != molecule.chain[atoms[:-1]]
    stretches = np.split(atoms, np.flatnonzero(broken) + 1)
    paths = [_smoothed(points[stretch], passes) for stretch in stretches if len(stretch) > 1]
    return [np.stack([path[:-1], path[1:]], 1) for path in paths]


def _drawn(strokes: Floats) -> Image.Image:
    """From back to front. The far side is thinner and fades."""
    size = _OVERSAMPLING * np.array(_SIZE)
    image = Image.new("RGB", tuple(size.tolist()), "white")
    if len(strokes):
        strokes = strokes[np.argsort(strokes[:, 0, 2])]
        pen = ImageDraw.Draw(image)
        low = strokes[..., :3].min((0, 1))
        high = strokes[..., :3].max((0, 1)) + 1e-6
        scale = 0.92 * (size / (high - low)[:2]).min() * np.array([1, -1])
        ends = size / 2 + (strokes[..., :2] - (low + high)[:2] / 2) * scale
        near = (strokes[:, 0, 2] - low[2]) / (high - low)[2]
        colours = 255 - (255 - strokes[:, 0, 4:].clip(0, 255)) * (0.5 + 0.5 * near[:, None])
        widths = np.ceil(strokes[:, 0, 3] * (0.6 + 0.5 * near)).astype(int)
        for (x, y, *end), width, colour in zip(
            ends.reshape(-1, 4).tolist(), widths.tolist(), map(tuple, colours.astype(int).tolist())
        ):
            pen.line([x, y, *end], colour, width)
            radius = (width - 1) / 2
            pen.ellipse([x - radius, y - radius, x + radius, y + radius], colour)
    return image.reduce(_OVERSAMPLING)

"""The test networks of the SQREDM and PREEEDM papers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from molconf import _limits
from molconf._errors import require_count, require_range
from molconf.edm.problem import Problem
from molconf.edm.result import Result
from molconf.edm.search.pipeline import embed
from molconf.edm.superposition import deviation, rmsd
from molconf.numerics.arrays import Floats, Indices, pair_lengths

_CORNERS = [[0.2, 0.2], [0.2, -0.2], [-0.2, 0.2], [-0.2, -0.2]]
# The word EDM as strokes of one width in [0, 1] × [0, 0.5].
_STROKES = [
    [(0.27, 0.46), (0.04, 0.46), (0.04, 0.04), (0.27, 0.04)],
    [(0.04, 0.25), (0.27, 0.25)],
    [
        (0.37, 0.04),
        (0.37, 0.46),
        (0.5, 0.45),
        (0.58, 0.35),
        (0.58, 0.15),
        (0.5, 0.05),
        (0.37, 0.04),
    ],
    [(0.68, 0.04), (0.68, 0.46), (0.82, 0.16), (0.96, 0.46), (0.96, 0.04)],
]
_HALF_WIDTH = 0.04
_DRAWS = 20


@dataclass(frozen=True, eq=False)
class Network:
    """A problem, and the true positions that it was made from."""

    problem: Problem
    positions: Floats

    def locate(self, method: str = "sqredm", seed: int = 0) -> Result:
        """Solve the problem, which knows no positions but the anchors'."""
        return embed(self.problem, self.positions.shape[1], method, seed)

    def error(self, coordinates: Floats) -> float:
        """Return the RMSD of the sensors; without anchors, after superposition."""
        if not self.problem.anchors:
            return rmsd(coordinates, self.positions, mirror=True)
        sensors = ~np.isin(np.arange(len(coordinates)), list(self.problem.anchors))
        return deviation(coordinates[sensors], self.positions[sensors])


def _measured(positions: Floats, pairs: Indices, noise: float, rng: np.random.Generator) -> Floats:
    require_range("noise", noise, 0)
    return pair_lengths(positions, *pairs.T) * np.abs(1 + noise * rng.normal(size=len(pairs)))


def _by_radio(
    positions: Floats, anchors: int, radio_range: float, noise: float, rng: np.random.Generator
) -> Network:
    require_range("radio_range", radio_range, 1e-9)
    expected = int(min(np.pi * radio_range**2, 1) * len(positions) ** 2 / 2)
    _limits.require_at_most(
        expected, _limits.PAIRS, "Pairs in radio range", "Lower the range or the size."
    )
    pairs = cKDTree(positions).query_pairs(radio_range, output_type="ndarray")
    pairs = pairs[pairs.max(1) >= anchors]
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    known = dict(enumerate(positions[:anchors]))
    distance = _measured(positions, pairs, noise, rng)
    return Network(
        Problem(pairs, distance, size=len(positions), anchors=known, radio_range=radio_range),
        positions,
    )


def square(
    size: int = 500,
    *,
    anchors: int | None = None,
    radio_range: float = 0.2,
    noise: float = 0.1,
    seed: int = 0,
) -> Network:
    """Points in a unit square, with four anchors at (±0.2, ±0.2) or this many random ones.

    Examples:
        >>> square(50).positions.shape
        (50, 2)
    """
    require_count("size", size, 5, _limits.POINTS)
    require_count("anchors", anchors or 0, 0, size - 1)
    rng = np.random.default_rng(seed)
    positions = rng.uniform(-0.5, 0.5, (size, 2))
    if anchors is None:
        positions[:4] = _CORNERS
    return _by_radio(positions, 4 if anchors is None else anchors, radio_range, noise, rng)


def word(
    size: int = 500,
    *,
    anchors: int = 10,
    radio_range: float = 0.1,
    noise: float = 0.1,
    seed: int = 0,
) -> Network:
    """Points that spell EDM, the first of them anchors.

    Examples:
        >>> word(200).positions.shape
        (200, 2)
    """
    require_count("size", size, 5, _limits.POINTS // _DRAWS)
    require_count("anchors", anchors, 0, size - 1)
    rng = np.random.default_rng(seed)
    drawn = rng.uniform(0, [1, 0.5], (_DRAWS * size, 2))
    inked = np.zeros(len(drawn), bool)
    for start, end in (line for stroke in _STROKES for line in pairwise(np.array(stroke))):
        along = np.clip((drawn - start) @ (end - start) / ((end - start) ** 2).sum(), 0, 1)
        inked |= np.linalg.norm(drawn - start - np.outer(along, end - start), axis=1) < _HALF_WIDTH
    return _by_radio(drawn[inked][:size], anchors, radio_range, noise, rng)


def lattice(side: int = 6, *, noise: float = 0.1, seed: int = 0) -> Network:
    """Return Moré and Wu's cubic lattice, which has no anchors.

    Its pairs are the points whose numbers differ by at most side².

    Examples:
        >>> lattice(3).positions.shape
        (27, 3)
    """
    require_count("side", side, 2, 25)
    positions = np.indices((side,) * 3).reshape(3, -1).T.astype(float)
    first, step = np.indices((side**3, side**2)).reshape(2, -1)
    pairs = np.c_[first, first + step + 1][first + step + 1 < side**3]
    distance = _measured(positions, pairs, noise, np.random.default_rng(seed))
    return Network(
        Problem(pairs, distance, lower=1.0, upper=pair_lengths(positions, *pairs.T).max()),
        positions,
    )

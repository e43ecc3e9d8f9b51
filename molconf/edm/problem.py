"""What is known about the distances between some points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from molconf import _limits
from molconf._errors import InputError, listing, require_range
from molconf._memory import remembered
from molconf.edm.matrices import aligned, pairs_of_matrices
from molconf.numerics.arrays import Flags, Floats, Indices, pair_lengths

_LARGEST = 1e60  # the solvers take fourth powers of lengths
_SHARE_OF_UPPER = 0.8  # the best guess for a pair that has an upper limit only


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Pairs of points, each with a distance, bounds, or both.

    A missing value is NaN; zero is a distance. A pair may be given more than once.

    Args:
        pairs: Point numbers from 0, of shape (pairs, 2).
        distance, lower, upper, weight: One value for each pair, or one for all.
        size: The number of points, if more than the pairs mention.
        labels: A name for each point.
        anchors: Known positions, by point number.
        radio_range: Measured pairs are closer than this, and all others farther.
        source, lines: The file and the line of each pair, for messages.
        implied: For each pair, whether molconf added it from a residue's ideal geometry.

    >>> Problem([[0, 1], [1, 2], [0, 2]], distance=[3, 4, 5])
    Problem(3 points, 3 pairs)
    """

    pairs: Indices
    distance: Floats
    lower: Floats
    upper: Floats
    weight: Floats
    size: int
    labels: Sequence[str]
    anchors: dict[int, Floats]
    radio_range: float | None
    source: str | None
    lines: Indices | None
    implied: Flags | None

    def __init__(
        self,
        pairs: ArrayLike,
        distance: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        size: int | None = None,
        labels: Sequence[Any] | None = None,
        anchors: dict[int, Any] | None = None,
        radio_range: float | None = None,
        source: str | None = None,
        lines: ArrayLike | None = None,
        implied: ArrayLike | None = None,
    ) -> None:
        ends = _as_pairs(pairs, source)
        if size is None:
            size = int(ends.max()) + 1 if labels is None else len(labels)
        _limits.require_at_most(size, _limits.POINTS, "Points", "Split the problem.")
        self.__dict__.update(
            pairs=ends,
            distance=_column("distance", distance, len(ends), np.nan),
            lower=_column("lower", lower, len(ends), 0.0),
            upper=_column("upper", upper, len(ends), np.inf),
            weight=_column("weight", weight, len(ends), 1.0),
            size=size,
            labels=tuple(map(str, range(size) if labels is None else labels)),
            anchors={int(k): np.array(xyz, float) for k, xyz in (anchors or {}).items()},
            radio_range=radio_range,
            source=source,
            lines=None if lines is None else np.array(lines, np.int64),
            implied=None if implied is None else np.array(implied, bool),
        )
        self._check_points()
        self._check_values()

    @classmethod
    def from_matrix(
        cls,
        distance: Any = None,
        *,
        lower: Any = None,
        upper: Any = None,
        weight: Any = None,
        labels: Sequence[Any] | None = None,
        source: str | None = None,
    ) -> "Problem":
        """Read square matrices: dense, masked, SciPy sparse or DataFrames, full or triangular.

        NaN, masked and (if sparse) unstored entries are missing. Slight asymmetry is averaged,
        with a warning.
        """
        supplied = {"distance": distance, "lower": lower, "upper": upper, "weight": weight}
        supplied, labels = aligned(supplied, labels)
        size, pairs, columns = pairs_of_matrices(supplied, labels, source)
        return cls(pairs, size=size, labels=labels, source=source, **columns)

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some of the constructor's arguments changed."""
        current = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return Problem(**(current | changes))

    def select(self, chosen: Flags | Indices) -> "Problem":
        """Return a problem on the same points with the `chosen` pairs,
        which are flags or indices.
        """
        columns = ("pairs", "distance", "lower", "upper", "weight", "lines", "implied")
        supplied = [name for name in columns if getattr(self, name) is not None]
        return self.replace(**{name: getattr(self, name)[chosen] for name in supplied})

    @cached_property
    def target(self) -> Floats:
        """The best guess for each pair: its distance, else a value that its bounds allow."""
        middle = np.where(
            self.lower > 0, (self.lower + self.upper) / 2, _SHARE_OF_UPPER * self.upper
        )
        guess = np.where(np.isfinite(self.upper), middle, self.lower)
        return np.where(np.isnan(self.distance), guess, self.distance)

    def lengths(self, coordinates: Floats) -> Floats:
        """Return the length of each pair, for `coordinates` of shape (points, dim)."""
        return pair_lengths(np.asarray(coordinates), *self.pairs.T)

    def violations(self, coordinates: Floats) -> Floats:
        """Return how far each pair lies outside its bounds, for `coordinates` (points, dim)."""
        lengths = self.lengths(coordinates)
        return np.abs(lengths - np.clip(lengths, self.lower, self.upper))

    def describe(self, pair: int) -> str:
        """Name a pair, with its file and line if they are known."""
        first, second = (self.labels[end] for end in self.pairs[pair])
        if self.implied is not None and self.implied[pair]:
            return f"molconf's ideal residue geometry, pair {first} – {second}"
        place = [self.source] if self.source else []
        place += [] if self.lines is None else [f"line {self.lines[pair]}"]
        return ", ".join([*place, f"pair {first} – {second}"])

    def _check_points(self) -> None:
        if len(self.labels) != self.size:
            raise InputError(f"There are {len(self.labels)} labels for {self.size} points.")
        numbers = [self.pairs.min(), self.pairs.max(), *self.anchors]
        if min(numbers) < 0 or max(numbers) >= self.size:
            raise InputError(f"Pairs and anchors must use point numbers 0 to {self.size - 1}.")
        positions = list(self.anchors.values())
        if len({xyz.shape for xyz in positions}) > 1 or not np.isfinite(positions).all():
            raise InputError("Every anchor needs the same number of finite coordinates.")
        if self.radio_range is not None:
            require_range("radio_range", self.radio_range, 1 / _LARGEST, _LARGEST)

    def _check_values(self) -> None:
        longest = np.fmax(np.abs(self.distance), np.abs(self.lower))
        refuse_pairs(
            self,
            (longest > _LARGEST) & np.isfinite(longest),
            lambda k: f"{longest[k]:g} is too large to be squared safely. Rescale the lengths.",
        )
        refuse_pairs(
            self,
            self.pairs[:, 0] == self.pairs[:, 1],
            lambda k: "a point is paired with itself. Remove the pair.",
        )
        refuse_pairs(
            self,
            np.isinf(self.distance) | np.isinf(self.lower) | np.isinf(self.weight),
            lambda k: "a value is infinite. Leave it out if it is not known.",
        )
        refuse_pairs(
            self, self.lower < 0, lambda k: f"the lower bound {self.lower[k]:g} is negative. Use 0."
        )
        refuse_pairs(
            self,
            self.lower > self.upper,
            lambda k: (
                f"the lower bound {self.lower[k]:g} is above the upper bound "
                f"{self.upper[k]:g}. Swap or correct them."
            ),
        )
        refuse_pairs(
            self,
            np.isnan(self.distance) & (self.lower == 0) & np.isinf(self.upper),
            lambda k: (
                "there is no distance and no bound (blank or NaN). Give one, or remove the pair."
            ),
        )

    def __repr__(self) -> str:
        return f"Problem({self.size} points, {len(self.pairs)} pairs)"


def _as_pairs(pairs: ArrayLike, source: str | None) -> Indices:
    array = np.asarray(pairs)
    if array.size == 0:
        raise InputError(f"{source or 'The problem'} has no pairs. Give at least one distance.")
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind not in "iu":
        raise InputError(
            f"pairs must be whole numbers of shape (pairs, 2); got {array.dtype} of shape "
            f"{array.shape}. For a distance matrix use Problem.from_matrix."
        )
    _limits.require_at_most(len(array), _limits.PAIRS, "Pairs", "Keep each point's nearest.")
    ends = np.array(array, np.int64, order="C")
    ends.flags.writeable = False
    return ends


def _column(name: str, values: ArrayLike | None, count: int, missing: float) -> Floats:
    array = np.asarray(missing if values is None else values, float)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} needs one value for each of {count} pairs; got {array.shape}.")
    column = np.full(count, np.where(np.isnan(array), missing, array))
    column.flags.writeable = False
    return column


def problem_from_points(
    points: Floats, labels: Sequence[str], source: str | None = None
) -> Problem:
    """Return a problem with all the distances among `points`, of shape (points, dim)."""
    _limits.require_at_most(
        len(points),
        _limits.DENSE_POINTS,
        "Points to take all distances of",
        "Give pairs instead.",
    )
    first, second = np.triu_indices(len(points), 1)
    return Problem(
        np.c_[first, second], pair_lengths(points, first, second), labels=labels, source=source
    )


@remembered
def binding_pairs(problem: Problem) -> Flags:
    """Return the pairs that hold points together, which a lower limit alone does not."""
    return (problem.weight != 0) & (np.isfinite(problem.upper) | ~np.isnan(problem.distance))


@remembered
def unit_of(problem: Problem) -> float:
    """Return a typical length of a problem.

    Solvers work in this unit, so that no constant depends on the scale.
    """
    positive = problem.target[binding_pairs(problem) & (problem.target > 0)]
    return float(np.median(positive)) if len(positive) else 1.0


def parts_of(problem: Problem) -> Indices:
    """Return for each point the number of its connected part. Anchors count as connected."""
    anchored = np.array(list(problem.anchors), np.int64)
    ends = np.r_[problem.pairs[binding_pairs(problem)], np.c_[anchored[:-1], anchored[1:]]]
    links = sparse.coo_array((np.ones(len(ends)), ends.T), shape=(problem.size, problem.size))
    return connected_components(links, directed=False)[1]


def require_connected(problem: Problem) -> None:
    """Refuse pairs that leave the points in several parts, and name those."""
    beside_first = problem.pairs[binding_pairs(problem) & (problem.pairs[:, 0] == 0), 1]
    if len(np.unique(beside_first)) == problem.size - 1:  # as in any full matrix
        return
    parts = parts_of(problem)
    if parts.max() == 0:
        return
    sizes = np.bincount(parts)
    described = [
        f"[{sizes[part]:,}:"
        f" {listing((problem.labels[k] for k in np.flatnonzero(parts == part).tolist()), 3)}]"
        for part in np.argsort(-sizes, kind="stable")[:5]
    ]
    raise InputError(
        f"{problem.source or 'The problem'}: the pairs leave {len(sizes)} parts with no distance "
        f"between them. Sizes and members: {', '.join(described)}. "
        "Add pairs that join the parts, or solve each part alone."
    )


def require_positive(problem: Problem, method: str) -> None:
    """Refuse negative distances and weights, which this method cannot take."""
    remedy = f"which {method} cannot use. Correct it, or use the method smacof."
    refuse_pairs(
        problem, problem.target < 0, lambda k: f"the distance is {problem.target[k]:g}, {remedy}"
    )
    refuse_pairs(
        problem, problem.weight < 0, lambda k: f"the weight is {problem.weight[k]:g}, {remedy}"
    )


def refuse_pairs(problem: Problem, bad: Flags, explain: Callable[[int], str]) -> None:
    """If any pair is `bad`, raise an error that names the first and explains it."""
    if bad.any():
        first = int(bad.argmax())
        others = f" {bad.sum() - 1:,} more pairs have this fault." if bad.sum() > 1 else ""
        raise InputError(f"{problem.describe(first)}: {explain(first)}{others}")

"""SQREDM and PREEEDM run to convergence, on the papers' penalised models.

Both minimise f(D) + ρ·g(D) over a box of squared distances D, where g is half the squared distance
from the cone of rank-r distance matrices. A point of that cone is Zᵢⱼ = |xᵢ − xⱼ|² + eᵢ + eⱼ, and
for a given Z the best D has the papers' closed form, entry by entry. What is left,

    F(x, e) = Σ pairs [W·loss(√Dᵢⱼ − δᵢⱼ) + ρ/2·(Dᵢⱼ − Zᵢⱼ)²] + ρ·Σ points eᵢ²,

is half the papers' objective and is smooth, with the slope ρ·(Zᵢⱼ − Dᵢⱼ) in each entry. The
published iteration follows that slope in short steps; here L-BFGS does. Lengths are in units of a
typical pair, and a pair that is given twice counts twice.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from molconf.edm.refinement.clusters import ROUND, Clusters, has_soft_motions
from molconf.edm.result import Stop, Trace
from molconf.edm.solvers.cubic import better_of_two, largest_roots
from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Flags, Floats, Records, joined, pair_keys, pair_lengths, records
from molconf.numerics.compiling import inlined, kernel
from molconf.numerics.lbfgs import Energy, minimise
from molconf.numerics.springs import SPRING, shared_among_threads
from molconf.numerics.vectors import add_to, dot, load

# ρ, beside weights that make the loss a χ². A larger one holds the box better and needs more steps.
PENALTY = 3000.0
TOLERANCE = 1e-5  # of the objective, gained in the last few steps
_EXACT = 1e-14  # of χ² a pair; below this, what is left is rounding
_CHUNK = 256  # entries whose cubics are solved together
_NEAR = 0.05  # units; an offset that cannot matter beyond this length is too slight to follow
_GROSS_MISS = 0.6  # in the problem's unit; a smaller miss may be noise
_GROSS_MEDIANS = 8.0  # in median misses; a gross miss exceeds this too


@inlined
def _clipped(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@kernel
def _add_entries(
    xyz: Floats,
    offsets: Floats,
    entries: Records,
    penalty: float,
    absolute: bool,
    forces: Floats,
    pulls: Floats,
) -> float:
    """A point fills one or more rows of four columns. Its slopes go to `forces` and `pulls`."""
    rows = len(xyz) // len(offsets)
    total = 0.0
    softness = 1 / penalty
    work = zeros((4, _CHUNK), np.float64)
    cones = work[0]
    linear = work[1]
    constant = work[2]
    roots = work[3]
    for begin in range(0, len(entries), _CHUNK):
        count = min(_CHUNK, len(entries) - begin)
        for k in range(count):
            entry = entries[begin + k]
            i = np.uint64(entry.first)
            j = np.uint64(entry.second)
            gap = load(xyz, entry.first * rows) - load(xyz, entry.second * rows)
            cone = dot(gap, gap) + offsets[i] + offsets[j]
            pull = entry.weight * softness
            for row in range(1, rows):
                gap = load(xyz, entry.first * rows + row) - load(xyz, entry.second * rows + row)
                cone += dot(gap, gap)
            cones[k] = cone
            linear[k] = cone - pull
            constant[k] = pull * entry.target
            roots[k] = max(entry.target, entry.lower)
            if absolute:
                kink = _clipped(entry.target, entry.lower, entry.upper)
                linear[k] = cone
                constant[k] = np.copysign(pull / 2, kink * kink - cone)
        largest_roots(linear, constant, roots[:count])
        for k in range(count):
            entry = entries[begin + k]
            cone = cones[k]
            length = _clipped(roots[k], entry.lower, entry.upper)
            loss = (length - entry.target) ** 2
            if absolute:
                kink = _clipped(entry.target, entry.lower, entry.upper)
                length = better_of_two(length, kink, cone, entry.weight * softness, entry.target)
                loss = abs(length - entry.target)
            slope = penalty * (cone - length * length)
            total += entry.weight * loss + slope * slope * (softness / 2)
            pulls[np.uint64(entry.first)] += slope
            pulls[np.uint64(entry.second)] += slope
            for row in range(rows):
                first = entry.first * rows + row
                second = entry.second * rows + row
                force = (load(xyz, first) - load(xyz, second)) * (2 * slope)
                add_to(forces, first, force)
                add_to(forces, second, force * -1.0)
    return total


class PenalisedModel:
    """One solver's model of some pairs, and the point that it has reached.

    Args:
        springs: The pairs, with weights that are inverse variances.
        absolute: PREEEDM's absolute errors, in place of SQREDM's squared ones.
        centred: The last point is a sphere's centre, and its entries of D share one value.
        walls: Gives the limits on other pairs that matter near some points, as of a radio range.
    """

    def __init__(
        self,
        springs: Records,
        start: Floats,
        absolute: bool = False,
        walls: Callable[[Floats], Records] = lambda points: records(SPRING, 0),
        penalty: float = PENALTY,
        centred: bool = False,
    ) -> None:
        size, self._dim = start.shape
        self._springs = springs
        self._absolute = absolute
        self._walls = walls
        self._penalty = penalty
        self._released = np.zeros(len(springs), bool)
        rim = np.arange(size - 1 if centred else 0)
        self._spokes = records(SPRING, len(rim), first=rim, second=size - 1)
        width = -(-self._dim // 4) * 4
        self._variables = np.zeros(size * (width + 1))
        self.points, self.offsets = self._parts(self._variables, size)
        self.points[:, : self._dim] = start

    @staticmethod
    def _parts(variables: Floats, size: int) -> tuple[Floats, Floats]:
        return variables[:-size].reshape(size, -1), variables[-size:]

    def entries(self) -> Records:
        """Return the entries of D that need not equal those of Z, near the present point."""
        measured = self._springs
        if self._absolute:
            self._released = self._gross_errors()
            measured = measured[~self._released]
            measured["weight"] = 2 * np.sqrt(measured["weight"])
        return joined(measured, self._walls(self.points), self._negative_entries())

    def objective(self, entries: Records) -> Energy:
        """F over these entries, as a function of the points and offsets."""
        size = len(self.points)
        penalty = self._penalty
        # Pairs that sit out pay a fixed price, or a wrong shape would gain by shedding them.
        price = 2 * _GROSS_MISS * np.sqrt(self._springs["weight"][self._released]).sum()

        def add(variables: Floats, some: Records, gradient: Floats) -> float:
            xyz, forces = (flat[:-size].reshape(-1, 4) for flat in (variables, gradient))
            offsets = variables[-size:]
            pulls = gradient[-size:]
            return _add_entries(xyz, offsets, some, penalty, self._absolute, forces, pulls)

        of_pairs = shared_among_threads(add, entries, self._variables)

        def value(variables: Floats, gradient: Floats) -> float:
            total = of_pairs(variables, gradient)
            offsets = variables[-size:]
            if len(spokes := self._spokes):
                spokes["lower"] = spokes["upper"] = self._radius(variables)
                total += add(variables, spokes, gradient)
            gradient[-size:] += 2 * penalty * offsets
            return total + price + penalty * float(offsets @ offsets)

        return value

    def _radius(self, variables: Floats) -> float:
        """Return the radius as the mean of the entries of Z that must all equal it."""
        points, offsets = self._parts(variables, len(self.points))
        squares = ((points[:-1] - points[-1]) ** 2).sum(1) + offsets[:-1] + offsets[-1]
        return float(np.sqrt(max(squares.mean(), 0.0)))

    def settle_offsets(self) -> None:
        """Fit the offsets to the points as they lie, so that a solution resumes at its value."""
        entries = self.entries()
        mobility = self._curvatures(entries)[1]
        mobility[: self.points.size] = 0.0
        minimise(self.objective(entries), self._variables, mobility, 20, 1e-4)

    def solve(self, limit: int, tolerance: float = TOLERANCE) -> Trace:
        """Step until the objective stops falling, or `limit` times."""
        history: list[float] = []
        stop = Stop.ITERATION_LIMIT
        entries = self.entries()
        while len(history) < limit and stop != Stop.CONVERGED:
            values = self._descend(entries, steps := min(limit - len(history), ROUND), tolerance)
            history += np.minimum.accumulate(values).tolist()
            entries, before = self.entries(), entries
            settled = len(values) < steps or history[-1] < _EXACT * len(entries)
            if settled and (entries is before or self._same_value(entries, history[-1], tolerance)):
                stop = Stop.CONVERGED
        return Trace(self.points[:, : self._dim].copy(), np.array(history), stop)

    def _same_value(self, entries: Records, value: float, tolerance: float) -> bool:
        renewed = self.objective(entries)(self._variables, np.zeros_like(self._variables))
        return abs(renewed - value) <= 10 * tolerance * value + _EXACT * len(entries)

    def _descend(self, entries: Records, steps: int, tolerance: float) -> list[float]:
        """Descend for one round with fixed entries and preconditioner, giving each value on the
        way.
        """
        values = []
        objective = self.objective(entries)

        def recorded(variables: Floats, gradient: Floats) -> float:
            values.append(objective(variables, gradient))
            return values[-1]

        if len(self._spokes):
            self._spokes["lower"] = self._radius(self._variables)
        stiff, mobility = self._curvatures(joined(entries, self._spokes))
        if steps >= ROUND / 2 and has_soft_motions(self.points, stiff):
            clusters = Clusters(self.points, stiff, np.ones(len(self.points), bool))
            clusters.minimise(recorded, self._variables, mobility, steps, tolerance)
        else:
            minimise(recorded, self._variables, mobility, steps, tolerance)
        return values

    def _curvatures(self, entries: Records) -> tuple[Records, Floats]:
        """Return each entry as a spring of about its stiffness, and each variable's inverse
        curvature.
        """
        size = len(self.points)
        first = entries["first"]
        second = entries["second"]
        wall = (
            2
            * self._penalty
            * np.maximum(np.maximum(entries["target"], entries["lower"]), 0.1) ** 2
        )
        weight = entries["weight"] ** 2 / 4 if self._absolute else entries["weight"]
        share = np.maximum(weight / (weight + wall), 0.2)  # of the penalty, as the loss yields too
        stiff = records(SPRING, len(entries), first=first, second=second, weight=share * wall)
        mobility = np.empty_like(self._variables)
        of_points, of_offsets = self._parts(mobility, size)

        def by_point(values: Floats) -> Floats:
            return np.add(*(np.bincount(end, values, size) for end in (first, second)), dtype=float)

        of_points[:] = 0.5 / np.maximum(by_point(stiff["weight"]), 1e-9)[:, None]
        of_offsets[:] = 1 / (3 * self._penalty * (2 + by_point(share)))
        return stiff, mobility

    def _gross_errors(self) -> Flags:
        """A box holds a false pair as firmly as a true one, so those far outside theirs sit out."""
        springs = self._springs
        lengths = pair_lengths(self.points, springs["first"], springs["second"])
        misses = np.abs(lengths - springs["target"]) * (springs["weight"] > 0)
        bounded = np.isfinite(springs["upper"])
        outside = np.abs(lengths - np.clip(lengths, springs["lower"], springs["upper"]))
        return np.where(bounded, outside, misses) > max(
            _GROSS_MISS, _GROSS_MEDIANS * np.median(misses)
        )

    def _negative_entries(self) -> Records:
        """Unmeasured entries are at least zero, which only a negative offset can break."""
        size = len(self.points)
        springs = self._springs
        if not len(low := np.flatnonzero(self.offsets < -(_NEAR**2) / 2)):
            return records(SPRING, 0)
        tree = cKDTree(self.points, balanced_tree=False, compact_nodes=False)
        near = tree.query_ball_point(self.points[low], (-2 * self.offsets[low]) ** 0.5)
        pairs = np.c_[np.repeat(low, list(map(len, near))), np.concatenate(near)]
        keys = np.unique(pair_keys(pairs[pairs[:, 0] != pairs[:, 1]], size))
        if len(keys):
            is_low = np.bincount(low, minlength=size) > 0
            rows = np.flatnonzero(is_low[springs["first"]] | is_low[springs["second"]])
            measured = np.c_[springs["first"][rows], springs["second"][rows]]
            keys = keys[~np.isin(keys, pair_keys(measured, size))]
        return records(SPRING, len(keys), first=keys // size, second=keys % size, upper=np.inf)

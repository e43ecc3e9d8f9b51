"""Solve a problem whose pairs may be false, and find those that are."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from molconf.edm.problem import unit_of
from molconf.edm.refinement.crowding import unmeasured_cost
from molconf.edm.refinement.minimisation import minimise_springs
from molconf.edm.refinement.refine import Candidate, Refiner
from molconf.edm.refinement.repair import Repairer
from molconf.edm.search import outliers
from molconf.edm.starts.order import starts
from molconf.numerics.arrays import Flags, Floats, Indices

_LEAST_SUPPORT = (0.45, 0.35, 0.5, 0.25, 0.55, 0.4, 0.0, 0.3, 0.5)  # to join each start in turn
_PLAUSIBLE_SUPPORT = 0.35  # a pair with more support is used
_SURE_SUPPORT = 0.5  # a pair with this much counts in full
_NEAR = 2.0  # times its stated length; a pair that lies farther apart needs support to be active
_FIRST_INVERSE_SCALE = 1 / 50
_INVERSE_SCALE = 1 / 30
_REINSTATED = 3
_WORK = 18_000  # pairs × further starts


class Screened(NamedTuple):
    """A solution of the pairs that are `kept`, which make up the refiner's problem."""

    refiner: Refiner
    best: Candidate
    kept: Flags


class Screen:
    """Tells false pairs from true ones, by their neighbours and then by a fit."""

    def __init__(self, whole: Refiner, rng: np.random.Generator) -> None:
        self._whole = whole
        self._problem = whole.problem
        self._dim = whole.dim
        self._rng = rng
        self._support = outliers.support_of(whole.problem, whole.graph)

    def on_supported_pairs(self, least: float = _LEAST_SUPPORT[0]) -> Refiner:
        return self._soft(self._support >= least)

    def _soft(self, chosen: Flags) -> Refiner:
        """Return a refiner of these pairs, under a loss that levels off."""
        problem = self._problem
        refiner = Refiner(
            problem.select(outliers.with_bridges(problem, chosen, -self._support)), self._dim
        )
        refiner.springs["inverse_scale"] = _FIRST_INVERSE_SCALE
        return refiner

    def reject_outliers(self, refiner: Refiner, best: Candidate) -> Screened:
        """Set the false pairs aside.

        A misplaced part makes true pairs look false, so small problems start again.
        """
        chosen = self._without_misfits(refiner, best)
        noise = outliers.noise_level(self._shape(*chosen[:2]), self._whole.springs)
        more = 0 if chosen.kept.all() else _WORK // len(self._whole.springs)
        for least in _LEAST_SUPPORT[1 : 1 + more]:
            refiner = self.on_supported_pairs(least)
            origins = starts(refiner.graph, refiner.springs, self._dim, self._rng, False)
            origin = next(islice(origins, int(self._rng.integers(3)), None)) * unit_of(
                refiner.problem
            )
            rival = self._without_misfits(refiner, refiner.descend(origin, self._rng))
            if (rival.kept == chosen.kept).all() and rival.refiner.alike(rival.best, chosen.best):
                break
            chosen = min(chosen, rival, key=lambda screened: self._cost(screened, noise))
        contacts = outliers.lost_contacts(self._problem, self._shape(*chosen[:2]), chosen.kept)
        for contact in islice(contacts, _REINSTATED):
            if not chosen.kept[contact].all():
                # By fit alone: an interface may be measured more thinly than the parts it joins.
                rival = self._reinstate(chosen, contact)
                chosen = min(chosen, rival, key=lambda screened: self._misfit(screened, noise))
        return chosen

    def _reinstate(self, screened: Screened, contact: Indices) -> Screened:
        """Solve with the contact, from here and from afar: the part it holds may be mirrored."""
        active = screened.kept.copy()
        active[contact] = True
        refiner = Refiner(self._problem.select(active), self._dim)
        rng = self._rng
        here = screened.best.xyz[:, : self._dim] * unit_of(screened.refiner.problem)
        afar = next(starts(refiner.graph, refiner.springs, self._dim, rng, False))
        ends = [refiner.descend(origin, rng) for origin in (here, afar * unit_of(refiner.problem))]
        return self._without_misfits(refiner, min(ends, key=lambda end: end.energy))

    def _shape(self, refiner: Refiner, best: Candidate) -> Floats:
        """Return the candidate in the whole problem's unit."""
        return best.xyz * unit_of(refiner.problem) / unit_of(self._problem)

    def _misfit(self, screened: Screened, noise: float) -> float:
        credit = np.clip(self._support / _SURE_SUPPORT, 0.3, 1.0)
        return outliers.capped_misfit(self._problem, self._shape(*screened[:2]), noise, credit)

    def _cost(self, screened: Screened, noise: float) -> float:
        """Parts that follow false pairs end up inside others, which the fit alone does not show."""
        xyz = self._shape(*screened[:2])
        problem = self._problem
        crowding = unmeasured_cost(xyz * unit_of(problem), problem.pairs, problem.target)
        return self._misfit(screened, noise) + crowding

    def _without_misfits(self, refiner: Refiner, best: Candidate) -> Screened:
        """Fit the plausible pairs, then solve without the misfits; twice."""
        problem = self._problem
        dim = self._dim
        support = self._support
        for last in (False, True):
            xyz = self._shape(refiner, best)
            near = problem.lengths(xyz) < _NEAR * np.maximum(problem.target / unit_of(problem), 1.0)
            active = self._soft(near | (support > _PLAUSIBLE_SUPPORT))
            xyz *= (scale := unit_of(problem) / unit_of(active.problem))
            for _ in range(3):  # the scale of the noise shrinks as false pairs let go
                active.springs["inverse_scale"] = _INVERSE_SCALE / outliers.noise_level(
                    xyz, active.springs
                )
                minimise_springs(xyz, active.springs, 40, 1e-3)
            xyz /= scale
            if dim <= 3:
                springs = self._whole.springs
                weak = np.diff(refiner.graph.starts) <= 2 * dim
                springs["inverse_scale"] = active.springs["inverse_scale"][0]
                Repairer(xyz, self._whole.graph, springs, dim, self._rng).centre(
                    np.flatnonzero(weak)
                )
            kept = outliers.fitting(problem, xyz)
            # At first, well-supported misfits stay, so that repair can move a part to meet them.
            refiner = (
                Refiner(problem.select(kept), dim)
                if last
                else self._soft(kept | (support > _SURE_SUPPORT))
            )
            best = refiner.descend(xyz[:, :dim] * unit_of(problem), self._rng)
        return Screened(refiner, best, kept)

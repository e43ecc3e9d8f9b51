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
_PLAUSIBLE, _SURE = 0.35, 0.5  # support
_NEAR = 2.0  # times its stated length; a pair that lies farther apart needs support to be heard
_FIRST_GIVE, _GIVE = 1 / 50, 1 / 30
_APPEALS = 3
_WORK = 18_000  # pairs × further starts


class Verdict(NamedTuple):
    """A solution of the pairs that are `kept`, which make up the refiner's problem."""

    refiner: Refiner
    best: Candidate
    kept: Flags


class Screen:
    def __init__(self, whole: Refiner, rng: np.random.Generator) -> None:
        self._whole, self._problem, self._dim, self._rng = whole, whole.problem, whole.dim, rng
        self._support = outliers.support_of(whole.problem, whole.graph)

    def on_supported_pairs(self, least: float = _LEAST_SUPPORT[0]) -> Refiner:
        return self._lenient(self._support >= least)

    def _lenient(self, chosen: Flags) -> Refiner:
        """A refiner of these pairs, under a loss that levels off."""
        problem = self._problem
        refiner = Refiner(
            problem.select(outliers.with_bridges(problem, chosen, -self._support)), self._dim
        )
        refiner.springs["give"] = _FIRST_GIVE
        return refiner

    def sift(self, refiner: Refiner, best: Candidate) -> Verdict:
        """A misplaced part defends itself by accusing true pairs, so small problems start again."""
        chosen = self._verdict(refiner, best)
        noise = outliers.noise_level(self._shape(*chosen[:2]), self._whole.springs)
        more = 0 if chosen.kept.all() else _WORK // len(self._whole.springs)
        for least in _LEAST_SUPPORT[1 : 1 + more]:
            refiner = self.on_supported_pairs(least)
            origins = starts(refiner.graph, refiner.springs, self._dim, self._rng, False)
            origin = next(islice(origins, int(self._rng.integers(3)), None)) * unit_of(
                refiner.problem
            )
            rival = self._verdict(refiner, refiner.descend(origin, self._rng))
            if (rival.kept == chosen.kept).all() and rival.refiner.alike(rival.best, chosen.best):
                break
            chosen = min(chosen, rival, key=lambda verdict: self._cost(verdict, noise))
        contacts = outliers.lost_contacts(self._problem, self._shape(*chosen[:2]), chosen.kept)
        for contact in islice(contacts, _APPEALS):
            if not chosen.kept[contact].all():
                # By fit alone: an interface may be measured more thinly than the parts it joins.
                rival = self._appeal(chosen, contact)
                chosen = min(chosen, rival, key=lambda verdict: self._misfit(verdict, noise))
        return chosen

    def _appeal(self, verdict: Verdict, contact: Indices) -> Verdict:
        """Solve with the contact, from here and from afar: the part it holds may be mirrored."""
        heard = verdict.kept.copy()
        heard[contact] = True
        refiner, rng = Refiner(self._problem.select(heard), self._dim), self._rng
        here = verdict.best.xyz[:, : self._dim] * unit_of(verdict.refiner.problem)
        afar = next(starts(refiner.graph, refiner.springs, self._dim, rng, False))
        ends = [refiner.descend(origin, rng) for origin in (here, afar * unit_of(refiner.problem))]
        return self._verdict(refiner, min(ends, key=lambda end: end.energy))

    def _shape(self, refiner: Refiner, best: Candidate) -> Floats:
        """The candidate in the whole problem's unit."""
        return best.xyz * unit_of(refiner.problem) / unit_of(self._problem)

    def _misfit(self, verdict: Verdict, noise: float) -> float:
        credit = np.clip(self._support / _SURE, 0.3, 1.0)
        return outliers.capped_misfit(self._problem, self._shape(*verdict[:2]), noise, credit)

    def _cost(self, verdict: Verdict, noise: float) -> float:
        """Parts that follow false pairs end up inside others, which the fit alone does not show."""
        xyz, problem = self._shape(*verdict[:2]), self._problem
        crowding = unmeasured_cost(xyz * unit_of(problem), problem.pairs, problem.target)
        return self._misfit(verdict, noise) + crowding

    def _verdict(self, refiner: Refiner, best: Candidate) -> Verdict:
        """Hear the plausible pairs, then solve without the misfits; twice."""
        problem, dim, support = self._problem, self._dim, self._support
        for last in (False, True):
            xyz = self._shape(refiner, best)
            near = problem.lengths(xyz) < _NEAR * np.maximum(problem.target / unit_of(problem), 1.0)
            heard = self._lenient(near | (support > _PLAUSIBLE))
            xyz *= (scale := unit_of(problem) / unit_of(heard.problem))
            for _ in range(3):  # the scale of the noise shrinks as false pairs let go
                heard.springs["give"] = _GIVE / outliers.noise_level(xyz, heard.springs)
                minimise_springs(xyz, heard.springs, 40, 1e-3)
            xyz /= scale
            if dim <= 3:
                springs, weak = self._whole.springs, np.diff(refiner.graph.starts) <= 2 * dim
                springs["give"] = heard.springs["give"][0]
                Repairer(xyz, self._whole.graph, springs, dim, self._rng).centre(
                    np.flatnonzero(weak)
                )
            kept = outliers.fitting(problem, xyz)
            # At first, well-supported misfits stay, so that repair can move a part to meet them.
            refiner = (
                Refiner(problem.select(kept), dim)
                if last
                else self._lenient(kept | (support > _SURE))
            )
            best = refiner.descend(xyz[:, :dim] * unit_of(problem), self._rng)
        return Verdict(refiner, best, kept)

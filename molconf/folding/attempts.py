"""Which annealing attempts to make next, judging by the energies so far."""

from itertools import cycle, islice
from typing import NamedTuple

from molconf.numerics.arrays import Floats

_ROUND = 10  # attempts between looks at the energies
_FAMILIES = 6
_MARGIN = 0.27  # of the best energy, counted from that of a molecule with no strain
_UNSTRAINED = -2.5  # for each residue


class Attempt(NamedTuple):
    """A model. Its `family` is the fresh start from which it descends."""

    xyz: Floats
    energy: float
    family: int


class Plan(NamedTuple):
    """Reheat `parent`; or start afresh, with the hand of `guide` if there is one."""

    family: int
    parent: Floats | None = None
    guide: Floats | None = None


def near_the_best(done: list[Attempt], residues: int) -> list[Attempt]:
    """The attempts that count as converged, best first."""
    ranked = sorted(done, key=lambda attempt: attempt.energy)
    margin = _MARGIN * max(ranked[0].energy - _UNSTRAINED * residues, residues)
    return [attempt for attempt in ranked if attempt.energy <= ranked[0].energy + margin]


def next_round(done: list[Attempt], count: int, residues: int) -> list[Plan]:
    """Nothing, once `count` models have converged with some to spare, or the effort is spent."""
    if not done:
        return [Plan(family) for family in range(_ROUND)]
    good, most = near_the_best(done, residues), 2 * count + 2 * _ROUND
    lacking = max(count - len(good), count + count // 5 - len(done))
    size = max(min(lacking + lacking % 2, _ROUND, most - len(done)), 0)
    # Fresh starts sample most fairly. Where most get stuck, the best of each family is reheated.
    fresh = size if 2 * len(good) > len(done) else size // 2 * (len(done) < count + _ROUND)
    heads: dict[int, Attempt] = {}
    for attempt in sorted(done, key=lambda attempt: attempt.energy):
        heads.setdefault(attempt.family, attempt)
    parents = islice(cycle(list(heads.values())[:_FAMILIES]), size - fresh)
    guides = enumerate(islice(cycle(good), fresh), len(done))
    return [Plan(family, guide=guide.xyz) for family, guide in guides] + [
        Plan(parent.family, parent=parent.xyz) for parent in parents
    ]

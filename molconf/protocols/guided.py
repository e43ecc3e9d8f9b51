"""Assign peaks from a start model, and fall back on independent runs if the peaks refuse it."""

from dataclasses import replace

from molconf.annealing.sampling import Sampler
from molconf.protocols.consensus import find_consensus
from molconf.protocols.cycles import PARENTS, Cycle, adjust_fold, find_first_fold, with_choice
from molconf.protocols.stages import Run
from molconf.protocols.starting import from_start
from molconf.validation.assignment import share_confirmed
from molconf.validation.core import distance_between

_CONFIRMED = 0.85  # of the clear long-range NOEs, which a start must meet to be followed
_WITHIN = 2.0  # Å by which it may miss them
_LOOSE = 3.0  # Å from the fold that the peaks give by themselves


def follow_start(cycle: Cycle, run: Run) -> Cycle:
    """One fold from scratch is made all the same, so that the start cannot hide the error."""
    start = run.start
    assert start is not None
    unguided = replace(cycle, first=find_first_fold(cycle, run).first)
    run.progress("Following the start model", 0.2)
    weights = cycle.filter
    choice = weights.select(weights.by_start(start.coordinates, start.trust), either_subunit=True)
    guided = with_choice(unguided, choice)
    sampler = Sampler(guided.active, soft=True)
    trials = run.anneal(*(from_start(sampler, start, run.generator()) for _ in range(2)))
    guided = replace(guided, trials=trials[:PARENTS])
    confirmed = share_confirmed(cycle.active, start.coordinates, _WITHIN)
    if confirmed < _CONFIRMED:
        return find_consensus(unguided, run, [adjust_fold(guided, run)])
    assert unguided.first is not None
    apart = distance_between(
        cycle.other_restraints.molecule, guided.all_models, unguided.first.best(PARENTS)
    )
    return replace(guided, follows_start=True, gentle=apart > _LOOSE)

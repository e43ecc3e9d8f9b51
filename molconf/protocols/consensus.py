"""Fold the peaks in independent runs, and do more of them for as long as they disagree.

After Buchner and Güntert, Structure 23, 425 (2015).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from molconf.noesy.filtering import Tolerance
from molconf.numerics.threads import in_parallel
from molconf.protocols.cycles import (
    Cycle,
    adjust_fold,
    find_first_fold,
    merit_of,
    probabilities_by,
    search_again,
    with_choice,
    with_shifts_from_fold,
)
from molconf.protocols.oligomers import has_open_interface
from molconf.protocols.stages import Run, run_stages
from molconf.validation.core import distance_between, restrained_trace

AGREEING = 1.5  # Å between the mean cores of two runs
_MOST_ROUNDS = 5
_ATOM_RUNS = 26_000  # atoms × runs, which two cores do in about four minutes
_INTERFACE_COST = 1.8  # times as long, for a run that must find how subunits meet
_SHARED = Tolerance(slack=1.5, prior_weight=0.3, either_subunit=True)
_RIVALS = 3
_RESTRAINED_SHARE = 0.8  # they are held less firmly than the core


def fold_twice(cycle: Cycle, run: Run) -> list[Cycle]:
    """Fold twice from scratch, side by side, sharing nothing but the cycle's assignments."""
    twin_runs = [replace(run, seeds=seeds) for seeds in run.seeds.spawn(2)]
    first = list(in_parallel(lambda one: find_first_fold(cycle, one), twin_runs))
    stages = (adjust_fold,) if _apart(*first) < AGREEING else (search_again, adjust_fold)
    return list(in_parallel(lambda pair: run_stages(stages, *pair), zip(first, twin_runs)))


def find_consensus(cycle: Cycle, run: Run, earlier: Sequence[Cycle] = ()) -> Cycle:
    """Fold in rounds of two independent runs, until the best two agree.

    Each further round begins from the assignments that the best runs so far share. `earlier` runs
    compete with the new ones.
    """
    cost = len(cycle.other_restraints.molecule) * (
        _INTERFACE_COST if has_open_interface(cycle.active) else 1
    )
    runs = list(earlier)
    most = max(_ATOM_RUNS / cost, 2)
    for number in range(_MOST_ROUNDS):
        run.progress(
            f"Independent runs {len(runs) + 1} and {len(runs) + 2}", 0.5 - 0.45 * 0.5**number
        )
        runs += fold_twice(cycle, run)
        cycle = replace(cycle, first=runs[-1].first)
        runs.sort(key=partial(merit_of, by=cycle.filter), reverse=True)
        apart = [_apart(runs[0], other) for other in runs[1:]]
        last = number + 1 == _MOST_ROUNDS or len(runs) + 2 > most
        if apart[0] < AGREEING or last or run.must_stop("the independent runs"):
            break
        cycle = _with_shared_assignments(runs[:_RIVALS])
    agreeing = [runs[0], *(other for other, gap in zip(runs[1:2], apart) if gap < AGREEING)]
    return replace(
        runs[0],
        filter=cycle.filter,
        first=cycle.first,
        trials=[trial for agreeing_run in agreeing for trial in agreeing_run.trials],
        withheld=np.concatenate([agreeing_run.withheld for agreeing_run in agreeing]),
        rivals=[rival.all_models for rival in runs[1 : 1 + len(runs) // 2]],
    ).adding(independent_runs=len(runs))


def _apart(first: Cycle, second: Cycle) -> float:
    """The ordered core may be only half of the fold, so the other restrained residues count too."""
    between = partial(
        distance_between, first.other_restraints.molecule, first.all_models, second.all_models
    )
    return max(between(), _RESTRAINED_SHARE * between(restrained_trace(first.active)))


def _with_shared_assignments(runs: Sequence[Cycle]) -> Cycle:
    cycle = with_shifts_from_fold(runs[0])
    shared = np.mean(
        [probabilities_by(earlier_run, cycle.filter, _SHARED) for earlier_run in runs], axis=0
    )
    return with_choice(cycle, cycle.filter.select(shared, _SHARED.either_subunit))

"""PREEEDM (Zhou, Xiu and Qi, 2020): least absolute errors, which a few false pairs barely move."""

from collections.abc import Iterator

import numpy as np

from molconf.edm.solvers.cubic import absolute_step
from molconf.edm.solvers.penalty import Entries, Iterate
from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Floats
from molconf.numerics.compiling import kernel

_RANK_TOLERANCE = 1e-2


@kernel
def _best_entries(projected: Floats, entries: Entries, penalty: float) -> Floats:
    best = zeros(len(projected), np.float64)
    for k in range(len(best)):
        beta = entries.weight[k] / penalty
        target = entries.target[k]
        best[k] = absolute_step(projected[k], beta, target, entries.lower[k], entries.upper[k])
    return best


def preeedm(iterate: Iterate, fixed_penalty: float | None = None) -> Iterator[tuple[float, bool]]:
    """Yield after each step the penalised objective, and whether the stopping rule is met."""
    entries = iterate.entries
    measured = max(2 * int(np.count_nonzero(entries.target)), 2)
    penalty = fixed_penalty or measured * (entries.target.max() or 1.0) / len(iterate.points) ** 1.5
    tolerance = 1e-4 * np.log(measured)
    misfit = np.inf
    while True:
        before = misfit + penalty * iterate.gap
        projected = iterate.projected(entries.first, entries.second)
        squares = _best_entries(projected, entries, penalty)
        iterate.advance(squares - projected)
        misfit = 2 * float(entries.weight @ np.abs(np.sqrt(squares) - entries.target))
        value = misfit + penalty * iterate.gap
        progress = 1 - (1 + penalty + value) / (1 + penalty + before)
        yield value, progress <= tolerance and iterate.relative_gap <= _RANK_TOLERANCE
        if fixed_penalty is None:
            if iterate.relative_gap > _RANK_TOLERANCE and progress <= 0.2 * tolerance:
                penalty *= 1.25
            elif progress > tolerance and iterate.relative_gap <= 0.2 * _RANK_TOLERANCE:
                penalty *= 0.75

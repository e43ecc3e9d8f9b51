"""SQREDM (Zhou, Xiu and Qi, 2018): least squares on distances, over a box of squared distances."""

from collections.abc import Iterator

import numpy as np

from molconf.edm.solvers.cubic import squared_step
from molconf.edm.solvers.penalty import Entries, Iterate
from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Floats
from molconf.numerics.compiling import kernel

_RANK_TOLERANCE = 1e-3


@kernel
def _best_entries(projected: Floats, entries: Entries, penalty: float) -> Floats:
    best = zeros(len(projected), np.float64)
    for k in range(len(best)):
        pull = entries.weight[k] / penalty
        omega = projected[k] - pull
        alpha = pull * entries.target[k]
        best[k] = squared_step(omega, alpha, entries.lower[k], entries.upper[k])
    return best


def sqredm(iterate: Iterate, fixed_penalty: float | None = None) -> Iterator[tuple[float, bool]]:
    """Yield after each step the penalised objective, and whether the stopping rule is met."""
    entries = iterate.entries
    penalty: float = fixed_penalty or len(iterate.points) ** 0.5
    before = np.inf
    while True:
        projected = iterate.projected(entries.first, entries.second)
        squares = _best_entries(projected, entries, penalty)
        iterate.advance(squares - projected)
        misfit = 2 * float(entries.weight @ (np.sqrt(squares) - entries.target) ** 2)
        value = misfit + penalty * iterate.gap
        progress = 1 - (1 + value) / (1 + before)
        yield value, progress <= 1e-5 * penalty and iterate.relative_gap <= _RANK_TOLERANCE
        before = value

"""SMACOF (de Leeuw): stress by majorisation, with safeguarded accelerations."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from molconf._errors import InputError
from molconf.edm.result import Stop, Trace
from molconf.edm.solvers.extrapolation import extrapolated
from molconf.edm.solvers.stress import Stress
from molconf.numerics.arrays import Floats
from molconf.numerics.threads import stop_if_abandoned

ACCELERATIONS = ("none", "relaxed", "optimal", "extrapolated", "newton")
WEIGHTINGS = ("unit", "sammon", "elastic")
_MEMORY = 6
_NEWTON_DAMPING = 0.999  # keeps the system regular along rotations


class _State(NamedTuple):
    points: Floats
    value: float
    image: Floats  # the Guttman transform of the points
    pulls: Floats


def _state(stress: Stress, points: Floats) -> _State:
    return _State(points, *stress.transform(points))


def _rescaled(stress: Stress, state: _State) -> _State:
    """Return the best multiple of the points. The transform is the same for every multiple."""
    fit = float((state.points * state.pulls).sum())
    square = state.value - stress.total + 2 * fit
    if not stress.plain or fit <= 0 or state.value < 1e-8 * stress.total:
        return state
    return state._replace(
        points=state.points * (fit / square), value=state.value - (square - fit) ** 2 / square
    )


def _proposal(stress: Stress, acceleration: str, recent: list[_State]) -> Floats:
    state = recent[-1]
    step = state.image - state.points
    if stress.can_shift:  # long steps would multiply the centre's rounding error without limit
        step -= step.mean(0)
    if acceleration == "relaxed":
        return state.points + 2 * step
    if acceleration == "optimal":  # the lowest point of a parabola along the step
        one, two = (stress.value_and_pulls(state.points + k * step)[0] for k in (1, 2))
        bend = state.value - 2 * one + two
        return state.points + step * (
            np.clip(0.5 + (state.value - one) / bend, 1, 50) if bend > 0 else 2
        )
    if acceleration == "newton":
        return state.points + _newton_step(stress, state)
    return extrapolated([old.points for old in recent], [old.image for old in recent])


def _newton_step(stress: Stress, state: _State) -> Floats:
    """Solve (I − H)·step = transform − points, taking the derivative H by differences."""
    shape = state.points.shape
    reach = 1e-7 * np.linalg.norm(state.points)

    def multiply(direction: Floats) -> Floats:
        size = reach / (np.linalg.norm(direction) or 1.0)
        moved = stress.transform(state.points + size * direction.reshape(shape))[1]
        return direction - _NEWTON_DAMPING * (moved - state.image).ravel() / size

    operator = LinearOperator((state.points.size,) * 2, multiply, dtype=float)
    step = (state.image - state.points).ravel()
    return gmres(operator, step, rtol=1e-3, restart=30, maxiter=1)[0].reshape(shape)


def iterates(stress: Stress, start: Floats, acceleration: str) -> Iterator[tuple[Floats, float]]:
    """Points and their stress, without end. A step that would raise the stress is not taken."""
    # The first transform also brings the start under any restrictions.
    recent = [_state(stress, stress.transform(start)[1])]
    while True:
        state = recent[-1]
        yield state.points, state.value
        stop_if_abandoned()
        bold = None
        if acceleration != "none":
            bold = _state(stress, _proposal(stress, acceleration, recent))
            bold = bold if acceleration == "extrapolated" else _rescaled(stress, bold)
        if bold is None or not bold.value < state.value:
            # Extrapolation heads for saddles too. A relaxed step leaves them, and cannot ascend.
            factor = 1.9 if acceleration == "extrapolated" else 1.0
            recent = []
            bold = _state(stress, state.points + factor * (state.image - state.points))
        recent = [*recent[1 - _MEMORY :], bold]


def smacof(
    stress: Stress,
    start: Floats,
    acceleration: str,
    limit: int,
    tolerance: float,
    negligible: float = 1e-24,
) -> Trace:
    """Stop when three steps gain under `tolerance` of the stress, or `negligible` of Σ w δ²."""
    history: list[float] = []
    for points, value in islice(iterates(stress, start, acceleration), limit):
        history.append(value)
        if value < -1e9 * stress.total:
            raise InputError(
                "The negative weights outweigh the others, so stress has no minimum. Weaken them."
            )
        least = tolerance * abs(value) + negligible * stress.total
        if len(history) > 3 and history[-4] - value <= least:
            return Trace(points, np.array(history), Stop.CONVERGED)
    return Trace(points, np.array(history), Stop.ITERATION_LIMIT)

"""Limited-memory BFGS that hands control back for every evaluation.

So the same code serves a loop inside a kernel and a loop in Python, where Ctrl-C is heard and
an evaluation may use threads. SciPy's version can do neither, and its step costs more than
evaluating a molecule does.
"""

from collections.abc import Callable

import numpy as np

from molconf.numerics.allocation import zeros
from molconf.numerics.arrays import Floats, Records
from molconf.numerics.compiling import inlined, kernel
from molconf.numerics.threads import stop_if_abandoned
from molconf.numerics.vectors import dot, load_flat, vector

_MEMORY = 6
_WINDOW = 8  # progress is judged over this many steps
_STATE = np.dtype(
    [
        ("accepted", "i8"),
        ("energy", "f8"),
        ("slope", "f8"),
        ("step", "f8"),
        ("scale", "f8"),
        ("curvature", "f8", _MEMORY),
        ("share", "f8", _MEMORY),
        ("recent", "f8", _WINDOW),
    ],
    align=True,
)

Workspace = tuple[Records, Floats, np.ndarray]
Energy = Callable[[Floats, Floats], float]  # fills in the gradient, its second argument


@kernel
def workspace(size: int) -> Workspace:
    """Return the state and the history for a search in so many variables."""
    # Single precision halves the memory traffic, and the history only steers.
    history = zeros((2 * _MEMORY, size), np.float32)
    return zeros(1, _STATE), zeros((3, size), np.float64), history


@inlined
def _inner(first: np.ndarray, second: Floats) -> float:
    even = odd = vector(0.0, 0.0, 0.0, 0.0)  # two sums, since each addition waits for the last
    whole = len(first) - len(first) % 8
    for k in range(0, whole, 8):
        even = even + load_flat(first, k) * load_flat(second, k)
        odd = odd + load_flat(first, k + 4) * load_flat(second, k + 4)
    total = dot(even + odd, vector(1.0, 1.0, 1.0, 1.0))
    for k in range(whole, len(first)):
        total += first[k] * second[k]
    return total


@inlined
def _add_multiple(total: Floats, factor: float, term: np.ndarray) -> None:
    for k in range(len(total)):
        total[k] += factor * term[k]


@inlined
def _remember(work: Workspace, x: Floats, gradient: Floats, mobility: Floats) -> None:
    state = work[0][0]
    origin = work[1][0]
    last_gradient = work[1][1]
    slot = state.accepted % _MEMORY
    moves = work[2][2 * slot]
    changes = work[2][2 * slot + 1]
    along = across = 0.0
    for k in range(len(x)):
        move = x[k] - origin[k]
        change = gradient[k] - last_gradient[k]
        moves[k] = move
        changes[k] = change
        along += move * change
        across += change * change * mobility[k]
    usable = along > 1e-10 * across > 0
    state.curvature[slot] = 1 / along if usable else 0.0
    state.scale = along / across if usable else 2 * state.scale


@inlined
def _choose_direction(work: Workspace, gradient: Floats, mobility: Floats) -> None:
    state = work[0][0]
    direction = work[1][2]
    history = work[2]
    for k in range(len(direction)):
        direction[k] = -gradient[k]
    known = min(state.accepted, _MEMORY)
    for age in range(known):
        slot = (state.accepted - age) % _MEMORY
        state.share[slot] = state.curvature[slot] * _inner(history[2 * slot], direction)
        _add_multiple(direction, -state.share[slot], history[2 * slot + 1])
    for k in range(len(direction)):
        direction[k] *= state.scale * mobility[k]
    for age in range(known - 1, -1, -1):
        slot = (state.accepted - age) % _MEMORY
        excess = state.curvature[slot] * _inner(history[2 * slot + 1], direction)
        _add_multiple(direction, state.share[slot] - excess, history[2 * slot])


@kernel
def advance(
    work: Workspace,
    x: Floats,
    energy: float,
    gradient: Floats,
    mobility: Floats,
    tolerance: float,
    last: bool,
) -> bool:
    """Given the energy and gradient at `x`, move `x` to the next point to try.

    `mobility` estimates the inverse of the Hessian's diagonal; zero holds a coordinate still.
    Returns true when done, with `x` at the lowest point found.
    """
    state = work[0][0]
    origin = work[1][0]
    last_gradient = work[1][1]
    direction = work[1][2]
    if state.step == 0:
        state.scale = 1.0
    elif energy <= state.energy + 1e-4 * state.step * state.slope:
        state.accepted += 1
        _remember(work, x, gradient, mobility)
    else:
        bend = energy - state.energy - state.step * state.slope
        shrink = -0.5 * state.step * state.slope / bend
        state.step *= min(shrink, 0.5) if shrink > 0.1 else 0.1
        last = last or state.step < 1e-10
        for k in range(len(x)):
            x[k] = origin[k] + (0.0 if last else state.step) * direction[k]
        return last
    gain = state.recent[state.accepted % _WINDOW] - energy
    state.energy = state.recent[state.accepted % _WINDOW] = energy
    if last or (state.accepted >= _WINDOW and gain <= tolerance * abs(energy)):
        return True
    _choose_direction(work, gradient, mobility)
    state.slope = _inner(gradient, direction)
    state.step = 1.0
    if not state.slope < -1e-24:
        return True
    for k in range(len(x)):
        origin[k] = x[k]
        last_gradient[k] = gradient[k]
        x[k] += direction[k]
    return False


def minimise(
    energy: Energy, points: Floats, mobility: Floats, steps: int, tolerance: float
) -> float:
    """Lower the energy by moving `points` in place, and return what is left."""
    work = workspace(points.size)
    gradient = np.zeros_like(points)
    x = points.reshape(-1)
    slopes = gradient.reshape(-1)
    scales = mobility.reshape(-1)
    for step in range(steps):
        stop_if_abandoned()
        value = energy(points, gradient)
        if advance(work, x, value, slopes, scales, tolerance, step == steps - 1):
            break
    return float(work[0][0]["energy"])

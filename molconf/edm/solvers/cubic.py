"""The one-dimensional problems that SQREDM and PREEEDM solve for each entry, in closed form."""

import numpy as np

from molconf.numerics.arrays import Floats
from molconf.numerics.compiling import inlined, kernel


@inlined
def _largest_root(linear: float, constant: float) -> float:
    """Return the largest real root of y³ − linear·y − constant."""
    u = constant / 2
    v = linear / 3
    discriminant = u * u - v * v * v
    if discriminant < 0:
        cosine = min(max(u / (v * np.sqrt(v)), -1.0), 1.0)
        return 2 * np.sqrt(v) * np.cos(np.arccos(cosine) / 3)
    a = np.cbrt(abs(u) + np.sqrt(discriminant))
    # Cardano's a + v/a cancels for negative v; this form of the same sum does not.
    return constant / (a * a - v + (v / a) ** 2) if a > 0 else 0.0


@inlined
def _halley_step(y: float, linear: float, constant: float) -> float:
    value = y * (y * y - linear) - constant
    slope = 3 * y * y - linear
    return value * slope / (slope * slope - 3 * y * value)


@inlined
def largest_roots(linear: Floats, constant: Floats, roots: Floats) -> None:
    """Replace each guess in `roots` by `_largest_root`.

    From a near guess, Halley's steps give the closed form's value to the last digits. They
    vectorise, which its cube roots and cosines do not, so only the other entries pay for those.
    """
    for k in range(len(roots)):
        p = linear[k]
        q = constant[k]
        y = roots[k]
        y -= _halley_step(y, p, q)
        y -= _halley_step(y, p, q)
        step = _halley_step(y, p, q)
        found = (abs(step) < 1e-5 * y) & (2.9 * y * y > p)  # only the largest root rises there
        roots[k] = y - step if found else -1.0
    for k in range(len(roots)):
        if roots[k] < 0:
            roots[k] = _largest_root(linear[k], constant[k])


@inlined
def better_of_two(length: float, kink: float, omega: float, beta: float, target: float) -> float:
    """Of two lengths, the one with the lower ½(length² − omega)² + beta·|length − target|."""
    gain = (kink * kink - length * length) * ((kink * kink + length * length) / 2 - omega)
    gain += beta * (abs(kink - target) - abs(length - target))
    return length if gain > 0 else kink


@kernel
def squared_step(omega: float, alpha: float, lower: float, upper: float) -> float:
    """Minimise ½(x − omega)² − 2·alpha·√x over [lower, upper]."""
    return min(max(max(_largest_root(omega, alpha), 0.0) ** 2, lower), upper)


@kernel
def absolute_step(omega: float, beta: float, target: float, lower: float, upper: float) -> float:
    """Minimise ½(x − omega)² + beta·|√x − target| over [lower, upper]."""
    kink = min(max(target * target, lower), upper)
    if omega <= kink:
        return squared_step(omega, beta / 2, lower, kink)
    # Above the kink the function need not be convex, so its stationary point may lose.
    above = squared_step(omega, -beta / 2, kink, upper)
    wins = better_of_two(np.sqrt(above), np.sqrt(kink), omega, beta, target) > np.sqrt(kink)
    return above if wins else kink

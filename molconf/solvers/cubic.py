"""The one-dimensional problems that SQREDM and PREEEDM solve for each entry, in closed form."""

import numpy as np

from molconf.numerics.compiling import kernel


@kernel
def _largest_root(linear: float, constant: float) -> float:
    """The largest real root of y³ − linear·y − constant."""
    u, v = constant / 2, linear / 3
    discriminant = u * u - v * v * v
    if discriminant < 0:
        return 2 * np.sqrt(v) * np.cos(np.arccos(min(max(u / v**1.5, -1.0), 1.0)) / 3)
    a = np.cbrt(abs(u) + np.sqrt(discriminant))
    # Cardano's a + v/a cancels for negative v; this form of the same sum does not.
    return constant / (a * a - v + (v / a) ** 2) if a > 0 else 0.0


@kernel
def squared_step(omega: float, alpha: float, lower: float, upper: float) -> float:
    """Minimise ½(x − omega)² − 2·alpha·√x over [lower, upper]."""
    return min(max(max(_largest_root(omega, alpha), 0.0) ** 2, lower), upper)


@kernel
def absolute_step(omega: float, beta: float, target: float, lower: float, upper: float) -> float:
    """Minimise ½(x − omega)² + beta·|√x − target| over [lower, upper]."""
    kink = min(max(target * target, lower), upper)
    below = squared_step(omega, beta / 2, lower, kink)
    above = min(max(max(_largest_root(omega, -beta / 2), 0.0) ** 2, kink), upper)
    # Above the kink the function need not be convex, so its stationary point may lose.
    gain = (below - above) * ((below + above) / 2 - omega)
    gain += beta * (abs(np.sqrt(below) - target) - abs(np.sqrt(above) - target))
    return above if gain > 0 else below

"""The eleven M-estimators of Mandanas and Kotropoulos, each as its weight φ′(x)/x."""

from collections.abc import Callable

import numpy as np

from molconf.numerics.arrays import Floats

_TINY = 1e-9

# Each takes the residuals' size and a kernel size a (for lp, the power p).
WEIGHTS: dict[str, Callable[[Floats, float], Floats]] = {
    "l2": lambda x, a: np.ones_like(x),
    "l1": lambda x, a: 1 / np.maximum(x, _TINY),
    "lp": lambda x, p: np.maximum(x, _TINY) ** (p - 2),
    "l1-l2": lambda x, a: 1 / np.sqrt(1 + x**2 / 2),
    "log-cosh": lambda x, a: a * np.tanh(a * np.maximum(x, _TINY)) / np.maximum(x, _TINY),
    "huber": lambda x, a: a / np.maximum(x, a),
    "fair": lambda x, a: 1 / (1 + x / a),
    "welsch": lambda x, a: np.exp(-((x / a) ** 2)),
    "cauchy": lambda x, a: 1 / (1 + (x / a) ** 2),
    "geman-mcclure": lambda x, a: 1 / (1 + x**2) ** 2,
    "tukey": lambda x, a: np.maximum(1 - (x / a) ** 2, 0) ** 2,
}
_SIZED = ("huber", "fair", "welsch", "cauchy", "tukey")
MULTIPLICATIVE_ONLY = ("l1", "lp")  # φ″(0) is infinite, so the additive form does not exist


def weighing(name: str, parameter: float | None, width: float) -> Callable[[Floats], Floats]:
    """Return the weights for residuals.

    An estimator with no size of its own sees them over `width`.
    """
    if name in _SIZED:
        return lambda sizes: WEIGHTS[name](sizes, parameter or width)
    return lambda sizes: WEIGHTS[name](sizes / width, parameter or (1.5 if name == "lp" else 1.0))

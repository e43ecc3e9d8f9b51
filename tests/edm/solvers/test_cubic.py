from itertools import product

import numpy as np
import pytest

from molconf.edm.solvers.cubic import absolute_step, squared_step

MAGNITUDES = [1e-9, 1e-4, 0.03, 1.0, 40.0, 1e6]
OMEGAS = [0.0, *MAGNITUDES, *(-value for value in MAGNITUDES)]
BOXES = [(0.0, np.inf), (0.01, 4.0)]


def assert_lowest(function, found, lower, upper):
    grid = np.clip(
        np.r_[0, np.geomspace(1e-36, 1e8, 40_000), found * 0.9999, found * 1.0001], lower, upper
    )
    assert lower <= found <= upper
    assert function(found) <= function(grid).min() + 1e-11 * abs(function(found)) + 1e-40


@pytest.mark.parametrize("box", BOXES)
def test_the_squared_step_is_the_brute_force_minimum(box):
    for omega, alpha in product(OMEGAS, [0.0, *MAGNITUDES]):
        found = squared_step(omega, alpha, *box)
        assert_lowest(lambda x, w=omega, a=alpha: x * (x / 2 - w) - 2 * a * np.sqrt(x), found, *box)


@pytest.mark.parametrize("box", BOXES)
def test_the_absolute_step_is_the_brute_force_minimum(box):
    for omega, beta, target in product(OMEGAS, MAGNITUDES, [0.0, 1e-3, 0.5, 30.0]):

        def function(x, omega=omega, beta=beta, target=target):
            return x * (x / 2 - omega) + beta * np.abs(np.sqrt(x) - target)

        assert_lowest(function, absolute_step(omega, beta, target, *box), *box)

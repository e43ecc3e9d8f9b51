import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import molconf
from helpers import cloud
from molconf.edm.superposition import ordered_core


def test_rmsd_agrees_with_scipy():
    first, second = (cloud(30, seed=seed) for seed in (0, 1))
    _, root_sum = Rotation.align_vectors(first - first.mean(0), second - second.mean(0))
    assert molconf.rmsd(first, second) == pytest.approx(root_sum / np.sqrt(30))


def test_superposition_reflects_only_when_asked():
    points = cloud(30)
    image = points * [-1, 1, 1]
    assert molconf.rmsd(image, points) > 0.5
    assert molconf.rmsd(image, points, mirror=True) < 1e-9


def test_the_core_leaves_out_a_moving_tail():
    models = np.array([cloud(40)] * 5)
    models[:, 32:] += np.random.default_rng(0).normal(0, 3, (5, 8, 3))
    assert np.flatnonzero(~ordered_core(models, 0.5)).tolist() == list(range(32, 40))

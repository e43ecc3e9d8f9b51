import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.utils.estimator_checks import parametrize_with_checks

import molconf
from helpers import cloud
from molconf.sklearn import DistanceEmbedding

POINTS = cloud(30, 2)
MATRIX = squareform(pdist(POINTS))
MISSING = squareform(np.random.default_rng(0).random(435) < 0.3)


@parametrize_with_checks([DistanceEmbedding(), DistanceEmbedding(metric="precomputed")])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("matrix", "more"),
    [
        (np.where(MISSING, np.nan, MATRIX), {}),
        (np.ma.array(MATRIX + 9 * MISSING, mask=MISSING), {}),
        (sparse.csr_array(np.where(MISSING, 0, MATRIX)), {}),
        (MATRIX + 9 * MISSING, {"weight": 1.0 - MISSING}),
    ],
)
def test_every_way_to_leave_a_pair_out(matrix, more):
    found = DistanceEmbedding(metric="precomputed").fit_transform(matrix, **more)
    assert molconf.rmsd(found, POINTS, mirror=True) < 1e-3


def test_bounds_overrule_distances():
    estimator = DistanceEmbedding(method="sqredm", metric="precomputed")
    found = estimator.fit_transform(1.3 * MATRIX, upper=1.1 * MATRIX)
    assert (pdist(found) / pdist(POINTS)).max() < 1.12

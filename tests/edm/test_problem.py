import numpy as np
import pytest
from scipy import sparse

import molconf
from molconf import InputError, InputWarning, Problem

TRIANGLE = [[0, 1], [1, 2], [0, 2]]
MATRIX = np.array([[0, 3, 5], [3, 0, 4], [5, 4, 0]], float)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"lower": [1, 5, 1], "upper": 4},
            "pair 1 – 2: the lower bound 5 is above the upper bound 4",
        ),
        ({"distance": [1, np.nan, 1]}, "pair 1 – 2: there is no distance and no bound"),
        ({"distance": [1, np.inf, 1]}, "infinite"),
        ({"distance": [1, 2]}, "one value for each of 3 pairs"),
        ({"distance": 1, "size": 2}, "point numbers 0 to 1"),
        ({"distance": 1, "anchors": {0: [0, np.nan]}}, "finite coordinates"),
        ({"distance": 1, "size": 10**9}, "over the limit"),
    ],
)
def test_faults_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(TRIANGLE, **arguments)


def test_a_problem_is_frozen_and_owns_its_data():
    distance = np.array([3.0, 4, 5])
    problem = Problem(TRIANGLE, distance)
    distance[0] = 9
    assert problem.distance[0] == 3
    with pytest.raises(ValueError, match="read-only"):
        problem.distance[0] = 1
    with pytest.raises(AttributeError):
        problem.size = 5


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        MATRIX.tolist(),
        np.where(np.tri(3), MATRIX, np.nan),
        np.ma.array(MATRIX, mask=np.tri(3)),
        sparse.csr_array(np.triu(MATRIX)),
        sparse.coo_matrix(MATRIX),
    ],
)
def test_every_kind_of_matrix_gives_the_same_pairs(matrix):
    problem = Problem.from_matrix(matrix)
    assert problem.pairs.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert problem.distance.tolist() == [3, 5, 4]


def test_zero_is_a_distance():
    stored = sparse.coo_array(([0.0, 2.0], ([0, 1], [1, 2])), (3, 3))
    assert Problem.from_matrix(stored).distance.tolist() == [0, 2]
    assert Problem.from_matrix([[0, 0], [0, 0]]).distance.tolist() == [0]


def test_slight_asymmetry_is_averaged_and_named():
    matrix = MATRIX.copy()
    matrix[0, 1] = 3.2
    with pytest.warns(InputWarning, match=r"1 pair: a – b \(3.2 and 3\)"):
        assert Problem.from_matrix(matrix, labels="abc").distance[0] == pytest.approx(3.1)
    with pytest.raises(InputError, match="leave one triangle blank"):
        Problem.from_matrix(np.triu(MATRIX))


def test_the_parts_of_a_disconnected_graph_are_named():
    with pytest.raises(InputError, match=r"2 parts.*\[3: a, b, c\], \[2: d, e\]"):
        molconf.embed(Problem([*TRIANGLE, [3, 4]], 1.0, labels="abcde"))

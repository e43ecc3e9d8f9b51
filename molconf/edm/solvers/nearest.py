"""The nearest Euclidean distance matrix of low rank, under linear equalities (Bai, Qi and Xiu).

Semismooth Newton-CG solves the convex problem's dual, inside a majorised penalty on the rank.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from molconf.numerics.arrays import Floats
from molconf.numerics.threads import stop_if_abandoned

_NEWTON_STEPS = 100
_GRADIENT = 1e-9


class Equalities(NamedTuple):
    """`operator @ Y.ravel() = values`; each row is a symmetric matrix.

    `null` holds orthonormal columns that the Gram matrix must send to zero, the constant among
    them. Naming them keeps the feasible set's interior, without which Newton's method crawls.
    """

    operator: sparse.csr_array
    values: Floats
    null: Floats


def _off(null: Floats, matrix: Floats) -> Floats:
    """P M P, where P projects off the columns of `null`."""
    half = matrix - null @ (null.T @ matrix)
    return half - (half @ null) @ null.T


class _Projection:
    """The projection of a matrix on the cone of those that are conditionally positive."""

    def __init__(self, matrix: Floats, null: Floats) -> None:
        self._null = null
        self.values, self.vectors = np.linalg.eigh(-_off(null, matrix))
        positive = self.values > 0
        self.matrix = (
            matrix
            + (self.vectors[:, positive] * self.values[positive]) @ self.vectors[:, positive].T
        )

    def derivative(self, change: Floats) -> Floats:
        """Works with the few eigenvalues that are not positive, so it costs O(n²·rank)."""
        few = self.values <= 0
        centred = _off(self._null, change)
        low = -self.values[few, None]
        high = np.maximum(self.values, 0)
        shares = np.where(few, 0.5, low / (low + high + 1e-300))
        half = self.vectors[:, few] @ (
            (shares * (self.vectors[:, few].T @ centred @ self.vectors)) @ self.vectors.T
        )
        return change - centred + half + half.T


class NearestEdm:
    """Solves min ½‖Y − D‖² over EDMs that meet the equalities, starting from its last answer."""

    def __init__(self, equalities: Equalities) -> None:
        # Orthonormal rows make the dual well conditioned.
        gram = (equalities.operator @ equalities.operator.T).toarray()
        values, vectors = np.linalg.eigh(gram)
        independent = values > 1e-10 * values[-1]
        self._mix = (vectors[:, independent] / np.sqrt(values[independent])).T
        self._operator = equalities.operator
        self._adjoint = equalities.operator.T.tocsr()
        self._goal = self._mix @ -equalities.values
        self._dual = np.zeros(len(self._mix))
        self._null = equalities.null
        self.unmet = float(np.linalg.norm(vectors[:, ~independent].T @ equalities.values))

    def _apply(self, matrix: Floats) -> Floats:
        return self._mix @ (self._operator @ matrix.ravel())

    def _spread(self, dual: Floats, shape: tuple[int, ...]) -> Floats:
        return (self._adjoint @ (dual @ self._mix)).reshape(shape)

    def solve(self, squares: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the nearest matrix, and the eigenvalues and vectors of its Gram matrix, largest
        first.
        """

        def evaluate(dual: Floats) -> tuple[float, _Projection]:
            projection = _Projection(self._spread(dual, squares.shape) - squares, self._null)
            return 0.5 * float((projection.matrix**2).sum()) - float(self._goal @ dual), projection

        value, projection = evaluate(self._dual)
        for _ in range(_NEWTON_STEPS):
            stop_if_abandoned()
            gradient = self._apply(projection.matrix) - self._goal
            norm = float(np.linalg.norm(gradient))
            if norm <= _GRADIENT * len(squares):
                break

            def curve(
                direction: Floats, at: _Projection = projection, damping: float = min(1e-6, norm)
            ) -> Floats:
                return (
                    self._apply(at.derivative(self._spread(direction, squares.shape)))
                    + damping * direction
                )

            hessian = LinearOperator((len(gradient),) * 2, curve, dtype=float)
            step = cg(hessian, -gradient, rtol=min(1e-2, max(norm, 1e-6)), maxiter=200)[0]
            for length in 0.5 ** np.arange(30):
                trial = evaluate(self._dual + length * step)
                if trial[0] <= value + 1e-4 * length * (gradient @ step) + 1e-13 * abs(value):
                    break
            self._dual = self._dual + length * step
            value, projection = trial
        self.residual = norm
        return -projection.matrix, np.maximum(-projection.values, 0) / 2, projection.vectors

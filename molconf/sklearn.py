"""A scikit-learn estimator. It needs the extra `molconf[sklearn]`."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from molconf import _limits
from molconf._errors import warn
from molconf.edm.problem import Problem
from molconf.edm.search.pipeline import embed
from molconf.numerics.arrays import Floats

__all__ = ["DistanceEmbedding"]


class DistanceEmbedding(TransformerMixin, BaseEstimator):
    """Coordinates from distances, by any method of `molconf.embed`.

    Args:
        metric: A metric of `scipy.spatial.distance.pdist`, or "precomputed" for a square matrix
            in which NaN, masked and (if sparse) unstored entries are missing.

    Attributes:
        embedding_, stress_, n_iter_: The coordinates, their raw stress, and the iterations.
        result_: The whole `molconf.Result`.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        method: str = "smacof",
        metric: str = "euclidean",
        max_iter: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.metric = metric
        self.max_iter = max_iter
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        precomputed = self.metric == "precomputed"
        tags.input_tags.pairwise = tags.input_tags.allow_nan = tags.input_tags.positive_only = (
            precomputed
        )
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags

    def fit(
        self, X: Any, y: Any = None, *, weight: Any = None, lower: Any = None, upper: Any = None
    ) -> "DistanceEmbedding":
        """`weight`, `lower` and `upper` are square matrices. Bounds need sqredm or preeedm."""
        precomputed = self.metric == "precomputed"
        if np.ma.isMaskedArray(X):
            X = np.ma.filled(X.astype(float), np.nan)
        X = validate_data(
            self,
            X,
            accept_sparse="csr",
            dtype=np.float64,
            ensure_min_samples=2,
            ensure_all_finite="allow-nan" if precomputed else True,
        )
        if precomputed and (X < 0).sum():
            raise ValueError(
                "Negative values in data: a precomputed distance cannot be below zero."
            )
        if not precomputed:
            _limits.require_at_most(
                X.shape[0],
                _limits.DENSE_POINTS,
                "Samples",
                'Give a sparse neighbour graph with metric="precomputed".',
            )
            X = squareform(pdist(X.toarray() if sparse.issparse(X) else X, self.metric))
        problem = Problem.from_matrix(X, weight=weight, lower=lower, upper=upper)
        seed = int(check_random_state(self.random_state).randint(2**31))
        self.result_ = embed(
            problem, self.n_components, self.method, seed, max_iterations=self.max_iter
        )
        for note in self.result_.notes:
            warn(note)
        self.embedding_ = self.result_.coordinates
        self.stress_ = self.result_.objective
        self.n_iter_ = max(self.result_.iterations, 1)
        return self

    def fit_transform(self, X: Any, y: Any = None, **matrices: Any) -> Floats:
        return self.fit(X, y, **matrices).embedding_

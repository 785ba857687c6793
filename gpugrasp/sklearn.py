"""A scikit-learn estimator for k-medoids, which needs the extra `sklearn`."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpugrasp.backends import BackendName
from gpugrasp.data.distances import EARTH_KILOMETRES, Metric, Points, checked_metric
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError, check_choice, check_integer, require
from gpugrasp.lazy import is_sparse
from gpugrasp.problems.location.problem import PMedian
from gpugrasp.runs.single import solve

require("sklearn", "sklearn", "gpugrasp.sklearn")

from sklearn import base, metrics  # noqa: E402
from sklearn.utils import check_array, check_random_state  # noqa: E402
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data  # noqa: E402

__all__ = ["KMedoids"]

# These metrics take a scale from the data, which must be that of the training set.
_SCALED = ("seuclidean", "mahalanobis")
_SPARSE_METRICS = ("euclidean", "l2", "manhattan", "cityblock", "l1", "cosine")
_ROUNDING = 1e-6  # Rounding may put a distance this far below 0, relative to the largest one.


class KMedoids(
    base.ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    base.TransformerMixin,  # type: ignore[misc]
    base.ClusterMixin,  # type: ignore[misc]
    base.BaseEstimator,  # type: ignore[misc]
):
    """Chooses samples as centres, to minimise the sum of each sample's distance to its nearest.

    Parameters
    ----------
    n_clusters
        The number of medoids.
    metric
        A metric of SciPy's `cdist`, "haversine" for radians, or "great-circle" for degrees. With
        "precomputed", X holds the distances from its samples to the training samples.
    method, init, max_iter
        These are accepted so that scripts for scikit-learn-extra run. They have no effect, since
        the search makes many starts of its own, and each ends where no swap improves it.
    rounds
        The number of rounds to search. With many clusters, more rounds find better medoids.
    time_limit
        The time limit, in seconds. A fit that it cuts short cannot be repeated exactly.
    random_state
        A seed or a `RandomState`, for a fit that can be repeated.
    backend
        The back end on which the search runs, as for `gpugrasp.solve`.

    Attributes
    ----------
    medoid_indices_
        The medoids' indices in the training set.
    cluster_centers_
        The medoids' rows of X, or None for precomputed distances.
    labels_
        Each training sample's cluster.
    inertia_
        The weighted sum of the distances to the nearest medoid.
    n_iter_
        The number of rounds that were run.

    Examples
    --------
    >>> KMedoids(2).fit([[0], [1], [2], [10], [11], [12]]).medoid_indices_.tolist()
    [1, 4]
    """

    def __init__(
        self,
        n_clusters: int = 8,
        metric: Metric = "euclidean",
        method: str = "pam",
        init: Any = "heuristic",
        max_iter: int = 300,
        *,
        rounds: int | None = 4,
        time_limit: float | None = None,
        random_state: Any = None,
        backend: BackendName = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.method = method
        self.init = init
        self.max_iter = max_iter
        self.rounds = rounds
        self.time_limit = time_limit
        self.random_state = random_state
        self.backend = backend

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.sparse = self.metric in _SPARSE_METRICS
        tags.input_tags.positive_only = self.metric == "precomputed"
        return tags

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Finds the medoids.

        Parameters
        ----------
        X
            A row for each sample, or the square matrix of their distances.
        y
            It is ignored.
        sample_weight
            A factor on each sample's distance. A sample of weight 0 does not become a medoid.
        """
        check_integer("n_clusters", self.n_clusters or 0, 1)
        check_choice("method", self.method, ("pam", "alternate"))
        samples = self._checked(X, reset=True)
        weights = _weights(sample_weight, samples.shape[0])
        if np.count_nonzero(weights) < self.n_clusters:
            raise InputError(
                f"n_samples={np.count_nonzero(weights)} with a weight above zero should be at "
                f"least n_clusters={self.n_clusters}"
            )
        chosen, problem = self._problem(samples, weights)
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        result = solve(
            problem,
            rounds=self.rounds,
            time_limit=self.time_limit,
            seed=seed,
            backend=self.backend,
            handle_signals=False,
        )
        self.medoid_indices_: NDArray[np.int64] = chosen[result.solution]
        self.cluster_centers_ = (
            None if self.metric == "precomputed" else samples[self.medoid_indices_]
        )
        self._n_features_out = self.n_clusters
        self.n_iter_ = result.rounds
        distances = self._distances(samples)
        self.labels_ = distances.argmin(axis=1)
        self.labels_[self.medoid_indices_] = np.arange(self.n_clusters)  # Medoids may coincide.
        self.inertia_ = float(weights @ distances.min(axis=1))
        return self

    def _problem(self, samples: Any, weights: Any) -> tuple[Any, PMedian]:
        """Returns the indices of the candidate medoids, and the p-median instance on them."""
        chosen = np.flatnonzero(weights)
        if self.metric == "precomputed":
            if samples.shape[0] != samples.shape[1]:
                raise InputError(f"precomputed distances must be square, not {samples.shape}")
            costs = samples if weights.all() else samples[np.ix_(chosen, chosen)]
            return chosen, PMedian(costs, self.n_clusters, demand=weights[chosen])
        self._scaling = None
        self._metric = "great-circle" if self.metric == "haversine" else checked_metric(self.metric)
        keys = samples
        if is_sparse(samples):
            check_memory(len(chosen), len(chosen), 24, "distances")
            # A few projections sort the rows and tell them apart, as their entries would.
            keys = samples @ np.random.default_rng(0).random((samples.shape[1], 4))
        # Equal samples are merged and all are sorted, so that neither their order matters, nor
        # whether one is repeated or weighted.
        _, first, same = np.unique(keys[chosen], axis=0, return_index=True, return_inverse=True)
        demand = weights[chosen]
        if len(first) >= self.n_clusters:
            demand = np.bincount(same.ravel(), demand)
            chosen = chosen[first]
        if is_sparse(samples):
            costs = metrics.pairwise_distances(samples[chosen], metric=self.metric)
            return chosen, PMedian(costs, self.n_clusters, demand=demand)
        if self._metric in _SCALED:
            spread = np.atleast_2d(np.cov(samples.T))
            spread = np.diag(spread.diagonal()) if self._metric == "seuclidean" else spread
            self._scaling = _whitening(spread)
            self._metric = "euclidean"

        return chosen, PMedian.from_points(
            self._scaled(samples[chosen]), self.n_clusters, metric=self._metric, demand=demand
        )

    def _scaled(self, samples: Any) -> Any:
        if self.metric == "haversine":
            return np.degrees(samples)
        return samples if self._scaling is None else samples @ self._scaling

    def _checked(self, X: ArrayLike, reset: bool) -> Any:
        precomputed = self.metric == "precomputed"
        sparse = ["csr"] if self.metric in _SPARSE_METRICS else False
        samples = validate_data(self, X, reset=reset, dtype=np.float64, accept_sparse=sparse)
        if not precomputed or samples.min() >= 0:
            return samples
        if samples.min() < -_ROUNDING * samples.max():
            check_non_negative(samples, "X in KMedoids")
        return np.maximum(samples, 0)

    def _distances(self, samples: Any) -> NDArray[np.float64]:
        if self.cluster_centers_ is None:
            return np.asarray(samples[:, self.medoid_indices_])
        if is_sparse(samples) or is_sparse(self.cluster_centers_):
            return np.asarray(
                metrics.pairwise_distances(samples, self.cluster_centers_, self.metric)
            )
        points, medoids = (
            Points.of(self._scaled(each), self._metric, "none", "X")[0]
            for each in (samples, self.cluster_centers_)
        )
        return points.matrix(medoids) / (EARTH_KILOMETRES if self.metric == "haversine" else 1)

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        """Returns each sample's distance to each medoid.

        Parameters
        ----------
        X
            A row for each sample, of its features or of its distances to the training samples.
        """
        return self._distances_of_new(X)

    def _distances_of_new(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        return self._distances(self._checked(X, reset=False))

    def predict(self, X: ArrayLike) -> NDArray[np.int64]:
        """Returns the cluster of each sample's nearest medoid.

        Parameters
        ----------
        X
            The samples, as for `transform`.
        """
        return np.asarray(self._distances_of_new(X).argmin(axis=1))

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Returns the negated sum of the distances to the nearest medoid, so higher is better.

        Parameters
        ----------
        X
            The samples, as for `transform`.
        y
            It is ignored.
        sample_weight
            A factor on each sample's distance.
        """
        nearest = self._distances_of_new(X).min(axis=1)
        return -float(_weights(sample_weight, len(nearest)) @ nearest)


def _whitening(covariance: Any) -> Any:
    """Returns a matrix that scales samples to unit variance, and drops constant directions."""
    deviations = np.sqrt(covariance.diagonal())
    factors = np.divide(1, deviations, out=np.zeros(len(deviations)), where=deviations > 0)
    variances, directions = np.linalg.eigh(covariance * factors * factors[:, None])
    varying = variances > 1e-12
    return factors[:, None] * directions * varying / np.sqrt(np.where(varying, variances, 1))


def _weights(given: ArrayLike | None, count: int) -> Any:
    """Matches weights to samples by position, as scikit-learn does everywhere."""
    if given is None or isinstance(given, int | float):
        given = np.full(count, 1.0 if given is None else given)
    weights = check_array(
        given,
        ensure_2d=False,
        dtype=np.float64,
        ensure_non_negative=True,
        input_name="sample_weight",
    )
    if weights.shape != (count,):
        raise InputError(f"sample_weight has shape {weights.shape}, but there are {count} samples")
    return weights

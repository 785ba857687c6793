import itertools

import kmedoids
import numpy as np
import pytest
import scipy
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances
from sklearn.utils.estimator_checks import check_estimator

from gpugrasp.sklearn import KMedoids

POINTS = np.random.default_rng(0).normal(size=(40, 3)) * [1, 5, 20]


def test_it_passes_scikit_learns_checks():
    check_estimator(KMedoids())


def test_on_the_digits_it_is_no_worse_than_fasterpams_best_of_five():
    digits = load_digits().data
    distances = cdist(digits, digits)
    rival = min(kmedoids.fasterpam(distances, 10, random_state=s, n_cpu=1).loss for s in range(5))
    assert KMedoids(10, random_state=0).fit(digits).inertia_ <= rival * (1 + 1e-12)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine", "mahalanobis"])
def test_precomputed_distances_and_weights_give_the_optimum(metric):
    scale = {"VI": np.linalg.inv(np.cov(POINTS.T))} if metric == "mahalanobis" else {}
    distances, weights = np.abs(cdist(POINTS, POINTS, metric, **scale)), np.arange(40) % 4
    allowed = distances[:, weights > 0]
    least = min(weights @ np.minimum(a, b) for a in allowed.T for b in allowed.T)
    for model, given in (
        (KMedoids(2, metric=metric), POINTS),
        (KMedoids(2, metric="precomputed"), distances),
    ):
        model.set_params(random_state=0).fit(given, sample_weight=weights)
        assert model.inertia_ == pytest.approx(least)
        assert np.allclose(model.transform(given[:5]), distances[:5, model.medoid_indices_])
        assert np.array_equal(model.predict(given), model.labels_)


@pytest.mark.parametrize("metric", ["haversine", "cosine", "manhattan"])
def test_the_inputs_and_arguments_of_scikit_learn_extra(metric):
    samples = np.random.default_rng(2).random((12, 2))
    apart = pairwise_distances(samples, metric=metric)
    least = min(apart[:, pair].min(axis=1).sum() for pair in itertools.combinations(range(12), 2))
    given = samples if metric == "haversine" else scipy.sparse.csr_array(samples)
    model = KMedoids(2, metric, "pam", "k-medoids++", 300, random_state=0).fit(given)
    assert model.inertia_ == pytest.approx(least)
    assert model.transform(samples) == pytest.approx(apart[:, model.medoid_indices_], abs=1e-9)
    rounded = KMedoids(2, "precomputed", random_state=0).fit(apart - 1e-16)
    assert rounded.inertia_ == pytest.approx(least)


@pytest.mark.parametrize("metric", ["seuclidean", "mahalanobis"])
def test_a_feature_that_never_varies_changes_nothing(metric):
    samples = np.random.default_rng(3).random((12, 2))
    fits = [KMedoids(2, metric, random_state=0).fit(x) for x in (samples, np.c_[samples, [4] * 12])]
    assert fits[0].inertia_ == pytest.approx(fits[1].inertia_)

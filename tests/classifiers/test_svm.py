import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.datasets import make_blobs
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel

from imgts import SVMClassifier

X, Y = make_blobs(300, 4, cluster_std=4, random_state=0)


def test_equals_kernel_ridge_on_one_hot_targets():
    svm = SVMClassifier(C=5, gamma=0.02).fit(X[:200], Y[:200])
    K = rbf_kernel(X, X[:200], gamma=0.02) + 1
    ridge = KernelRidge(1 / 5, kernel="precomputed").fit(K[:200], np.eye(3)[Y[:200]])
    expected = softmax(svm.slope_ * ridge.predict(K[200:]), axis=1)
    assert_allclose(svm.predict_proba(X[200:]), expected, atol=1e-8)


def test_fewer_support_vectors_come_close_to_all(monkeypatch):
    monkeypatch.setattr("imgts.classifiers._svm.BLOCK", 64)
    exact, reduced = (SVMClassifier(gamma=0.005, max_support=n).fit(X, Y) for n in (300, 120))
    assert len(reduced.support_vectors_) == 120
    assert np.abs(reduced.predict_proba(X) - exact.predict_proba(X)).mean() < 0.01


def test_a_rare_class_keeps_its_support_vectors():
    rare = np.array([[90.0] * 4, [91.0] * 4])
    svm = SVMClassifier(max_support=12).fit(np.r_[X, rare], np.r_[Y, 3, 3])
    assert (svm.support_vectors_[:, 0] > 50).sum() == 2
    assert_array_equal(svm.predict(rare), [3, 3])


def test_repeated_rows_and_constant_features_are_no_obstacle():
    svm = SVMClassifier(max_support=10).fit(np.repeat([[0, 7], [1, 7]], 20, 0), [0] * 20 + [1] * 20)
    assert_array_equal(svm.predict([[0.1, 7], [0.9, 7]]), [0, 1])
    assert_allclose(SVMClassifier().fit([[1], [1]], [0, 1]).predict_proba([[1]]), 0.5)


def test_the_unit_and_level_of_the_features_do_not_matter():
    moved = (1000 * X + 1e6).astype(np.float32)
    expected = SVMClassifier().fit(X, Y).predict_proba(X)
    assert_allclose(SVMClassifier().fit(moved, Y).predict_proba(moved), expected, atol=2e-3)


def test_class_weight_moves_the_boundary():
    plain, weighted = (SVMClassifier(class_weight=w).fit(X, Y) for w in (None, {0: 20}))
    assert (weighted.predict(X) == 0).sum() > (plain.predict(X) == 0).sum()


@pytest.mark.parametrize("params", [{"C": 0}, {"gamma": "scale"}, {"max_support": 0}])
def test_bad_parameters(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        SVMClassifier(**params).fit(X, Y)

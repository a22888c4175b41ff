import numpy as np
from numpy.testing import assert_allclose

from imgts import ExpertFeatures


def test_features_match_a_calculation_by_hand():
    X = [[[0, 0, 2, 2]], [[5, 5, 5, 5]]]
    features = ExpertFeatures(length=4, rate=2).fit_transform(X, ["a", "b"])
    # mean, deviation, entropy, maximum, minimum, area over 2 s, error against a, against b
    assert_allclose(features, [[1, 1, 1, 2, 0, 2, 0, 17], [5, 0, 0, 5, 5, 10, 17, 0]], atol=1e-6)


def test_a_longer_repetition_differs_only_in_area():
    short, long = ExpertFeatures().fit_transform(
        [np.full((1, 37), 9.81), np.full((1, 111), 9.81)], [0, 1]
    )
    assert_allclose(long[5], 3 * short[5], rtol=1e-6)
    assert_allclose(np.delete(long, 5), np.delete(short, 5), atol=1e-6)
    assert short[2] == 0


def test_training_features_do_not_give_the_label_away():
    X, y = np.random.default_rng(0).normal(size=(6, 2, 20)), [0, 1, 2] * 2
    step = ExpertFeatures()
    assert_allclose(step.fit_transform(X, y)[::-1], step.transform(X[::-1]))

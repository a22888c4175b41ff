"""An RBF support vector machine with probabilities."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted, validate_data

from imgts._core.validation import encode_labels


class SVMClassifier(ClassifierMixin, BaseEstimator):
    """An RBF support vector machine whose ``predict`` agrees with its ``predict_proba``."""

    def __init__(self, C: float = 1.0, *, gamma: float | str = "scale") -> None:
        self.C = C
        self.gamma = gamma

    def fit(self, X: Any, y: Any) -> Self:
        X = validate_data(self, X)
        self.classes_, codes = encode_labels(self, X, y)
        self.svc_ = SVC(C=self.C, gamma=self.gamma).fit(X, codes)
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        scores = self.svc_.decision_function(validate_data(self, X, reset=False))
        return softmax(2 * (np.c_[-scores, scores] if scores.ndim == 1 else scores), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

"""A least-squares support vector machine, fitted and evaluated by matrix products."""

from typing import Any, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.validation import check_is_fitted, validate_data
from torch import Tensor

from imgts._core.errors import check_integer, check_number
from imgts._core.networks import as_tensor
from imgts._core.validation import encode_labels

BLOCK = 2048  # rows of the kernel matrix in memory at a time
# Scores aim at 1 for the right class and 0 for the others. Of the slopes that turn them into
# probabilities, this one has the least log loss on the benchmark suite's validation subjects.
SLOPE = 11.0


class SVMClassifier(ClassifierMixin, BaseEstimator):
    """An RBF support vector machine with probabilities, whose cost is linear in the windows.

    It is the least-squares form, one class against the rest. With few examples that is more
    accurate than :class:`sklearn.svm.SVC`, and ``predict`` always agrees with ``predict_proba``.

    Parameters
    ----------
    C : float, default=30.0
        The penalty on errors. Less gives a smoother boundary.
    gamma : float or "auto", default="auto"
        The kernel is exp(−gamma · ‖a − b‖²). ``"auto"`` is 0.5 over the features' total variance.
    max_support : int, default=3000
        The most support vectors. A larger training set still counts in full, but the boundary is
        built on this many of its rows, spread evenly over the classes.
    class_weight : dict or "balanced", optional

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
    support_vectors_ : ndarray of shape (support, features)
        Less ``mean_``, the mean of the training set.
    dual_coef_ : ndarray of shape (support, classes)
    gamma_ : float
    slope_ : float
        The probabilities are the softmax of the scores times this.

    References
    ----------
    J. Suykens and J. Vandewalle, "Least squares support vector machine classifiers", 1999.
    Y.-J. Lee and O. Mangasarian, "RSVM: reduced support vector machines", 2001.

    Examples
    --------
    >>> SVMClassifier().fit([[-1], [1]], ["sit", "run"]).predict([[0.8]]).tolist()
    ['run']
    """

    def __init__(
        self,
        C: float = 30.0,
        *,
        gamma: float | str = "auto",
        max_support: int = 3000,
        class_weight: Any = None,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.max_support = max_support
        self.class_weight = class_weight

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on features of shape (windows, features)."""
        check_number("C", self.C, 1e-9, 1e9)
        check_integer("max_support", self.max_support)
        if self.gamma != "auto":
            check_number("gamma, unless it is 'auto',", self.gamma)
        X = validate_data(self, X, dtype=(np.float64, np.float32))
        self.classes_, codes = encode_labels(self, X, y)
        rows = _spread_over_classes(codes, self.max_support)
        self.mean_ = X.mean(axis=0, dtype=np.float64).astype(X.dtype)
        self.support_vectors_ = X[rows] - self.mean_
        self.squared_norms_ = np.square(self.support_vectors_).sum(axis=1)
        variance = float(self.squared_norms_.mean()) or 1.0
        self.gamma_ = 0.5 / variance if self.gamma == "auto" else float(self.gamma)
        self.slope_ = SLOPE

        targets = torch.eye(len(self.classes_), dtype=torch.float64)[codes]
        weights = as_tensor(compute_sample_weight(self.class_weight, self.classes_[codes]))
        solve = self._solve_exactly if len(rows) == len(X) else self._solve_reduced
        self.dual_coef_ = solve(X, rows, targets, self.C * weights).numpy()
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Class probabilities, of shape (windows, classes)."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=self.mean_.dtype, reset=False)
        alpha = as_tensor(self.dual_coef_)
        scores = [self._kernel(X[i : i + BLOCK]) @ alpha for i in range(0, len(X), BLOCK)]
        return (self.slope_ * torch.cat(scores)).softmax(dim=1).numpy()

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each window."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _kernel(self, X: np.ndarray) -> Tensor:
        """K(X, support vectors) + 1, in float64. The constant stands for the bias."""
        a, b = as_tensor(X - self.mean_), as_tensor(self.support_vectors_)
        distances = torch.addmm(as_tensor(self.squared_norms_), a, b.T, alpha=-2)
        distances += a.square().sum(dim=1, keepdim=True)
        return distances.clamp_(min=0).mul_(-self.gamma_).exp_().double().add_(1)

    def _solve_exactly(self, X: np.ndarray, rows: np.ndarray, Y: Tensor, C: Tensor) -> Tensor:
        """(C K + I) α = C Y."""
        system = C[:, None] * self._kernel(X)
        system.diagonal().add_(1)
        return torch.linalg.solve(system, C[:, None] * Y)

    def _solve_reduced(self, X: np.ndarray, rows: np.ndarray, Y: Tensor, C: Tensor) -> Tensor:
        """(Kᵀ C K + K_support) α = Kᵀ C Y, summed block by block."""
        system = self._kernel(X[rows])
        system.diagonal().add_(1e-4)  # repeated windows would make it singular
        right = Y.new_zeros(len(rows), Y.shape[1])
        for start in range(0, len(X), BLOCK):
            block = slice(start, start + BLOCK)
            root = C[block, None].sqrt()
            K = self._kernel(X[block]).mul_(root)
            right.addmm_(K.T, root * Y[block])
            A = K.numpy()  # NumPy sees that Aᵀ A is symmetric, and computes only half
            system += torch.from_numpy(A.T @ A)
        return torch.linalg.solve(system, right)


def _spread_over_classes(codes: np.ndarray, count: int) -> np.ndarray:
    """At most ``count`` rows, in order: the classes take turns, so a rare one keeps all its own."""
    turn = np.empty(len(codes))
    for code in range(codes.max() + 1):
        members = np.flatnonzero(codes == code)
        # Multiples of the golden ratio cover a class's recordings evenly, with no seed to choose.
        turn[members[np.argsort(np.arange(len(members)) * 0.6180339887 % 1)]] = range(len(members))
    return np.sort(np.argsort(turn, kind="stable")[:count])

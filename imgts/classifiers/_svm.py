"""A least-squares support vector machine, fitted and evaluated by matrix products."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data
from torch import Tensor

from imgts._core.errors import check_integer, check_number
from imgts._core.networks import as_tensor
from imgts._core.onednn import add_products
from imgts._core.validation import check_sample_weight, encode_labels, weigh_classes

BLOCK = 2048  # rows of the kernel matrix in memory at a time
# Scores aim at 1 for the right class and 0 for the others. Of the slopes that turn them into
# probabilities, this one has the least log loss on the benchmark suite's validation subjects.
SLOPE = 11.0
# The training set is fitted almost exactly, so a heavier penalty alone hardly moves a boundary.
# A class's scores are therefore multiplied by its weight to this power. On validation subjects,
# a higher one costs the common classes more than a rare one gains.
LIFT = 0.45


class SVMClassifier(ClassifierMixin, BaseEstimator):
    """An RBF support vector machine with probabilities, whose cost is linear in the windows.

    It is the least-squares form, one class against the rest. With few examples that is more
    accurate than :class:`sklearn.svm.SVC`, and ``predict`` always agrees with ``predict_proba``.

    Parameters
    ----------
    C : float, default=30.0
        The penalty on errors. Less gives a smoother boundary.
    gamma : float, "auto" or "scale", default="auto"
        The kernel is exp(−gamma · ‖a − b‖²). ``"auto"`` is 0.5 over the sum of the features'
        variances. ``"scale"`` is 1 / (features × ``X.var()``), as in ``SVC``.
    max_support : int, default=3000
        The most support vectors. A larger training set still counts in full, but the boundary is
        built on this many of its rows, spread evenly over the classes.
    class_weight : dict or "balanced", optional
        A weight for each label; ``"balanced"`` is the inverse of each class's share. It multiplies
        the penalty on the class's errors and, to the power of 0.45, the class's scores.
    balance : float, default=0.0
        A milder help for rare classes: each class's scores are multiplied by its balanced weight
        to this power. With ``class_weight="balanced"`` the larger of the two powers applies.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        The labels, sorted.
    support_vectors_ : ndarray of shape (support, features)
        Less ``mean_``, the mean of the training set.
    dual_coef_ : ndarray of shape (support, classes)
        What each support vector's kernel adds to each class's score.
    gamma_ : float
        The kernel's coefficient, resolved.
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

    balance = 0.0  # for pickles from before this parameter

    def __init__(
        self,
        C: float = 30.0,
        *,
        gamma: float | str = "auto",
        max_support: int = 3000,
        class_weight: Any = None,
        balance: float = 0.0,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.max_support = max_support
        self.class_weight = class_weight
        self.balance = balance

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Solve for the support vectors' coefficients.

        Parameters
        ----------
        X : array-like of shape (windows, features)
            The training set.
        y : array-like of shape (windows,)
            Its labels.
        sample_weight : array-like of shape (windows,), optional
            A weight of 2 counts a window twice, and 0 leaves it out.

        Returns
        -------
        self
        """
        check_number("C", self.C, 1e-9, 1e9)
        check_integer("max_support", self.max_support)
        check_number("balance", self.balance, 0, 1)
        if self.gamma not in ("auto", "scale"):
            check_number("gamma, unless it is 'auto' or 'scale',", self.gamma)
        X = validate_data(self, X, dtype=(np.float64, np.float32))
        self.classes_, codes = encode_labels(self, X, y)
        weights = check_sample_weight(sample_weight, len(X))
        if not (counts := weights > 0).all():
            X, weights = X[counts], weights[counts]
            self.classes_, codes = encode_labels(self, X, self.classes_[codes[counts]])
        rows = _spread_over_classes(codes, self.max_support)
        self.mean_ = (np.einsum("i,ij->j", weights, X) / weights.sum()).astype(X.dtype)
        self.support_vectors_ = X[rows] - self.mean_
        self.squared_norms_ = np.square(self.support_vectors_).sum(axis=1)
        self.gamma_ = self._resolve_gamma(X, weights, rows)
        self.slope_ = SLOPE

        class_weights = weigh_classes(self.class_weight, self.classes_, codes, weights)
        targets = torch.eye(len(self.classes_), dtype=torch.float64)[codes]
        solve = self._solve_exactly if len(rows) == len(X) else self._solve_reduced
        alpha = solve(X, rows, targets, as_tensor(self.C * weights * class_weights[codes]))
        self.dual_coef_ = alpha.numpy() * self._lift(class_weights, codes, weights)
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Score each class: near 1 for a window's own, and near 0 for the others.

        Parameters
        ----------
        X : array-like of shape (windows, features)
            The windows' features.

        Returns
        -------
        ndarray of shape (windows, classes), or (windows,) for two classes
            With two, it is the second's score less the first's, as in ``SVC``.
        """
        scores = self._in_blocks(self._scores, X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict_proba(self, X: Any) -> np.ndarray:
        """Estimate each class's probability.

        Parameters
        ----------
        X : array-like of shape (windows, features)
            The windows' features.

        Returns
        -------
        ndarray of shape (windows, classes)
        """
        return self._in_blocks(self._probabilities, X)

    def predict(self, X: Any) -> np.ndarray:
        """Choose the most probable class.

        Parameters
        ----------
        X : array-like of shape (windows, features)
            The windows' features.

        Returns
        -------
        ndarray of shape (windows,)
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _as_function(self, example: np.ndarray) -> Callable[[Tensor], Tensor]:
        """``predict_proba`` on float32 tensors."""
        return lambda X: self._probabilities(X, torch.float32)

    def _in_blocks(self, function: Callable[[Tensor], Tensor], X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, dtype=self.mean_.dtype, reset=False)
        blocks = (as_tensor(X[start : start + BLOCK]) for start in range(0, len(X), BLOCK))
        return torch.cat([function(block) for block in blocks]).numpy()

    def _probabilities(self, X: Tensor, dtype: torch.dtype = torch.float64) -> Tensor:
        return (self.slope_ * self._scores(X, dtype)).softmax(dim=1)

    def _scores(self, X: Tensor, dtype: torch.dtype = torch.float64) -> Tensor:
        return self._kernel(X, dtype) @ as_tensor(self.dual_coef_).to(dtype)

    def _kernel(self, X: Tensor, dtype: torch.dtype = torch.float64) -> Tensor:
        """K(X, support vectors) + 1, as ``dtype``. The constant stands for the bias."""
        mean, norms, support = (
            as_tensor(array).to(X.dtype)
            for array in (self.mean_, self.squared_norms_, self.support_vectors_)
        )
        centred = X - mean
        distances = add_products(norms, centred, support, alpha=-2)
        distances += centred.square_().sum(dim=1, keepdim=True)
        return distances.clamp_(min=0).mul_(-self.gamma_).exp_().to(dtype).add_(1)

    def _resolve_gamma(self, X: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> float:
        if self.gamma == "auto":
            return 0.5 / (float(np.average(self.squared_norms_, weights=weights[rows])) or 1.0)
        if self.gamma == "scale":
            level = self.mean_.mean(dtype=np.float64)
            spread = np.average([np.square(row - level).sum() for row in X], weights=weights)
            return 1 / (float(spread) or 1.0)
        return float(self.gamma)

    def _lift(
        self, class_weights: np.ndarray, codes: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """What each class's scores are multiplied by."""
        if self.class_weight == "balanced":
            return class_weights ** max(LIFT, self.balance)
        relative = class_weights / np.average(class_weights[codes], weights=weights)
        balanced = weigh_classes("balanced", self.classes_, codes, weights)
        return relative**LIFT * balanced**self.balance

    def _solve_exactly(self, X: np.ndarray, rows: np.ndarray, Y: Tensor, C: Tensor) -> Tensor:
        """(C K + I) α = C Y."""
        system = C[:, None] * self._kernel(as_tensor(X))
        system.diagonal().add_(1)
        return torch.linalg.solve(system, C[:, None] * Y)

    def _solve_reduced(self, X: np.ndarray, rows: np.ndarray, Y: Tensor, C: Tensor) -> Tensor:
        """(Kᵀ C K + K_support) α = Kᵀ C Y, summed block by block."""
        system = self._kernel(as_tensor(X[rows]))
        system.diagonal().add_(1e-4)  # repeated windows would make it singular
        right = Y.new_zeros(len(rows), Y.shape[1])
        for start in range(0, len(X), BLOCK):
            block = slice(start, start + BLOCK)
            root = C[block, None].sqrt()
            K = self._kernel(as_tensor(X[block])).mul_(root)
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

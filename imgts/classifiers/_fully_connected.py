"""The ViTGS paper's fully connected head."""

from typing import Any, Self

import numpy as np
import torch
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted, validate_data
from torch import nn

from imgts._core.devices import resolve_device, seeded
from imgts._core.training import Settings, train
from imgts._core.validation import encode_labels


class FullyConnectedClassifier(ClassifierMixin, BaseEstimator):
    """One linear layer and a softmax: the "FC" of the ViTGS paper's ablation.

    The paper does not say how it is trained. Ours is a common recipe for a ViT's head: SGD with
    momentum 0.9, weight decay 5e-5 and a cosine schedule.

    Parameters
    ----------
    epochs : int
    batch_size : int
    learning_rate : float
    device : str
        ``"auto"``, ``"cpu"``, ``"cuda"`` or ``"mps"``, for training.
    verbose : bool
        Show a progress bar.
    random_state : int, RandomState or None

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
    coef_ : ndarray of shape (classes, features)
    intercept_ : ndarray of shape (classes,)
    history_ : list of dict
        The loss after each epoch.

    Examples
    --------
    >>> head = FullyConnectedClassifier(random_state=0).fit([[-9], [9]], ["sit", "run"])
    >>> head.predict([[8]]).tolist()
    ['run']
    """

    def __init__(
        self,
        *,
        epochs: int = 50,
        batch_size: int = 32,
        learning_rate: float = 1e-3,
        device: str = "auto",
        verbose: bool = False,
        random_state: Any = None,
    ) -> None:
        self.epochs = epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.device = device
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Train on features of shape (windows, features)."""
        features = torch.tensor(validate_data(self, X, dtype=np.float32, order="C"))
        self.classes_, codes = encode_labels(self, features, y)
        settings = Settings(
            self.epochs, self.batch_size, self.learning_rate, "sgd", "cosine", weight_decay=5e-5
        )
        with seeded(self.random_state):
            layer = nn.Linear(features.shape[1], len(self.classes_))
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)  # the loss is convex, so a random start only adds noise
            self.history_ = train(
                layer,
                features.__getitem__,
                torch.tensor(codes),
                settings,
                device=resolve_device(self.device),
                verbose=self.verbose,
                description="Training the head",
            )
        self.coef_, self.intercept_ = layer.weight.detach().numpy(), layer.bias.detach().numpy()
        self.n_parameters_ = self.coef_.size + self.intercept_.size
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Class probabilities, of shape (windows, classes)."""
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float64, reset=False)
        return softmax(features @ self.coef_.T + self.intercept_, axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each window."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

"""The gated fusion step."""

from typing import Any, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data
from torch import Tensor, nn

from imgts._core.devices import resolve_device, seeded
from imgts._core.errors import check_choice
from imgts._core.training import Settings, train
from imgts._core.validation import encode_labels
from imgts.fusion._filters import filtered


class Gate(nn.Module):
    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__()
        self.gamma = nn.Parameter(torch.ones(shape))
        self.beta = nn.Parameter(torch.zeros(shape))

    def forward(self, C: Tensor) -> Tensor:
        g = nn.functional.layer_norm(filtered(C), C.shape[-1:])
        return (torch.tanh(self.gamma * g + self.beta) * C).flatten(1)


class GatedFusion(TransformerMixin, BaseEstimator):
    """Fuse (windows, encodings, features) into standardised (windows, encodings × features)."""

    def __init__(
        self,
        gate: str | None = "tanh",
        *,
        epochs: int = 50,
        device: str = "auto",
        verbose: bool = False,
        random_state: Any = None,
    ) -> None:
        self.gate = gate
        self.epochs = epochs
        self.device = device
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        check_choice("gate", self.gate, ("tanh", None))
        C = torch.tensor(validate_data(self, X, allow_nd=True, dtype=np.float32))
        if self.gate is not None:
            classes, codes = encode_labels(self, C, y)
            with seeded(self.random_state):
                gate = Gate(C.shape[1:])
                self.history_ = train(
                    nn.Sequential(gate, nn.Linear(C[0].numel(), len(classes))),
                    C.__getitem__,
                    torch.tensor(codes),
                    Settings(self.epochs, optimizer="sgd", schedule="cosine", weight_decay=5e-5),
                    device=resolve_device(self.device),
                )
            self.gamma_, self.beta_ = gate.gamma.detach().numpy(), gate.beta.detach().numpy()
        fused = self._fuse(C)
        self.mean_, self.scale_ = fused.mean(0), fused.std(0) + 1e-6
        return self

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        C = torch.tensor(validate_data(self, X, allow_nd=True, dtype=np.float32, reset=False))
        return (self._fuse(C) - self.mean_) / self.scale_

    def _fuse(self, C: Tensor) -> np.ndarray:
        if self.gate is not None:
            g = nn.functional.layer_norm(filtered(C), C.shape[-1:])
            C = torch.tanh(torch.tensor(self.gamma_) * g + torch.tensor(self.beta_)) * C
        return C.flatten(1).numpy()

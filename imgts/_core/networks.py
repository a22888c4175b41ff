"""Keeping a fitted network as plain arrays, so that it opens anywhere."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import nn

Weights = dict[str, np.ndarray]

# Beside the estimators rather than in them: pickles and model files then hold no torch object,
# and predicting leaves an estimator's state as it was.
_built: "WeakKeyDictionary[Any, tuple[Weights, nn.Module]]" = WeakKeyDictionary()


class NetworkState:
    """Mixin for an estimator whose fitted network is stored as ``weights_``."""

    weights_: Weights

    def _build_network(self) -> nn.Module:
        """Make the untrained network from the parameters and the fitted shapes."""
        raise NotImplementedError

    def _keep_network(self, network: nn.Module) -> None:
        """Store a trained network's weights and size."""
        self.weights_ = weights_of(network)
        self.n_parameters_ = sum(parameter.numel() for parameter in network.parameters())

    def _network(self) -> nn.Module:
        """The fitted network, in evaluation mode."""
        weights, network = _built.get(self, (None, None))
        if network is None or weights is not self.weights_:
            with torch.random.fork_rng(devices=()), torch.inference_mode(False):
                network = self._build_network()
                network.load_state_dict({k: torch.tensor(v) for k, v in self.weights_.items()})
            _built[self] = self.weights_, network.eval()
        return network


def weights_of(network: nn.Module) -> Weights:
    """Copy a network's parameters and buffers into arrays."""
    return {name: value.cpu().numpy().copy() for name, value in network.state_dict().items()}


def as_tensor(array: np.ndarray) -> torch.Tensor:
    """Share an array's memory, unless it is read-only or strided, which torch cannot take."""
    return torch.from_numpy(np.require(array, requirements=("C", "W")))

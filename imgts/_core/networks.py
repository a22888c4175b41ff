"""Keeping a fitted network as plain arrays, so that it opens anywhere, and running it again."""

import weakref
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from imgts._core.devices import seeded

Weights = dict[str, np.ndarray]
Network = TypeVar("Network", bound=nn.Module)

CPU = torch.device("cpu")

# Beside the estimators rather than in them: pickles and model files then hold no torch object,
# and predicting leaves an estimator's state as it was.
_frozen: dict[Hashable, Any] = {}


@contextmanager
def building() -> Iterator[None]:
    """Make a network whose weights are about to be loaded, without disturbing any generator."""
    with seeded(0), torch.inference_mode(False):
        yield


def restored(make: Callable[[], Network], weights: Weights) -> Network:
    """A new network from ``make``, with a copy of ``weights``, on the CPU."""
    with building():
        network = make()
        network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    return network


def frozen(
    make: Callable[[], Network],
    weights: Weights,
    device: torch.device = CPU,
    dtype: torch.dtype = torch.float32,
) -> Network:
    """Like :func:`restored`, but for prediction: in evaluation mode, and shared.

    Building a network takes longer than classifying a window, so it is kept for as long as
    ``weights`` are. Copy it before changing it.
    """
    first = next(iter(weights.values()))  # an array can be watched, where a dict cannot
    key = id(weights), id(first), device, dtype
    if (network := _frozen.get(key)) is None:
        with torch.inference_mode(False):
            network = restored(make, weights).to(device, dtype).eval().requires_grad_(False)
        _frozen[key] = network
        weakref.finalize(first, _frozen.pop, key, None)
    return network


def predict_logits(network: nn.Module, X: Tensor, batch_size: int, device: torch.device) -> Tensor:
    """Run ``network``, which is on ``device``, batch by batch; the result is on the CPU."""
    with torch.inference_mode():
        return torch.cat([network(batch.to(device)).cpu() for batch in X.split(batch_size)])


def weights_of(network: nn.Module) -> Weights:
    """Copy a network's parameters and buffers into arrays."""
    return {name: value.cpu().numpy().copy() for name, value in network.state_dict().items()}


def is_tracing() -> bool:
    """Whether operations are being recorded for export, which allows only torch's public ones."""
    return torch.compiler.is_compiling() or torch.jit.is_tracing()


def as_tensor(array: np.ndarray) -> Tensor:
    """Share an array's memory, unless it is read-only or strided, which torch cannot take."""
    return torch.from_numpy(np.require(array, requirements=("C", "W")))

"""The compact ViT's weights, which are always kept together with their architecture."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
import torch

from imgts._core.networks import Weights, weights_of
from imgts.vision.compact._network import CompactViT

SHIPPED = Path(__file__).with_name("weights.safetensors")
Architecture = dict[str, Any]

# By the identity of the weights, which the entry holds so that it cannot be used again.
_built: dict[tuple[int, torch.device, torch.dtype], tuple[Weights, CompactViT]] = {}
_MOST_BUILT = 8


def write_weights(path: Path, architecture: Architecture, network: CompactViT) -> None:
    """Store a network as ``weights=`` reads it."""
    metadata = {"architecture": json.dumps(architecture)}
    path.write_bytes(safetensors.numpy.save(halved(network), metadata))


def read_weights(path: str | os.PathLike[str] | None) -> tuple[Architecture, Weights]:
    """Read a file, or by default the one in the package, and check that every tensor fits."""
    try:
        with safetensors.safe_open(SHIPPED if path is None else Path(path), "numpy") as file:
            architecture = json.loads(file.metadata()["architecture"])
            weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        build(architecture, weights)
    except (
        OSError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
        safetensors.SafetensorError,
    ) as error:
        raise ValueError(
            f"{path or SHIPPED} cannot be read as the compact backbone's weights ({error}). Leave "
            "weights at None for those in the package, or name the backbone that the file is for."
        ) from error
    return architecture, weights


def halved(network: CompactViT) -> Weights:
    """A network's weights in float16."""
    return {name: value.astype(np.float16) for name, value in weights_of(network).items()}


def build(architecture: Architecture, weights: Weights) -> CompactViT:
    """A new network in float32, on the CPU."""
    with torch.random.fork_rng(devices=()), torch.inference_mode(False):
        network = CompactViT(**architecture)
        network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    return network


def frozen(
    architecture: Architecture, weights: Weights, device: torch.device, dtype: torch.dtype
) -> CompactViT:
    """A network to predict with. Building one takes longer than a window, so it is kept."""
    key = id(weights), device, dtype
    entry = _built.get(key)
    if entry is None:
        if len(_built) >= _MOST_BUILT:
            _built.clear()
        network = build(architecture, weights).to(device, dtype).requires_grad_(False)
        entry = _built[key] = weights, network
    return entry[1]

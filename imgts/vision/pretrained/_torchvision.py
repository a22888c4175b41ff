"""Networks from torchvision."""

import re
from collections import OrderedDict
from pathlib import Path
from typing import Any

import timm
import torch
from torch import nn
from torchvision import models

from imgts._core.errors import check_choice
from imgts.vision.pretrained._architecture import Architecture
from imgts.vision.pretrained._downloads import from_url
from imgts.vision.pretrained._weight_files import check_keys

# What torchvision sets for itself when it loads these two networks' published weights.
_INCEPTION = {"transform_input": True, "aux_logits": False, "init_weights": False}


def names() -> list[str]:
    return models.list_models(module=models)


def published_weights(name: str) -> Path:
    return from_url(_published(name).url)


def describe(name: str, config: dict[str, Any], image_size: int | None) -> Architecture:
    """Describe a network. No ``config`` comes with torchvision's weights."""
    model, published = name.partition(".")[0], _published(name)
    transform = published.transforms()
    size = int(image_size or transform.crop_size[0])
    arguments: dict[str, Any] = dict(_INCEPTION) if model in ("googlenet", "inception_v3") else {}
    if model.startswith("vit_"):
        arguments["image_size"] = size
    mean, std = tuple(transform.mean), tuple(transform.std)
    return Architecture("torchvision", f"{model}.{published.name}", arguments, mean, std, size)


def build(architecture: Architecture, weights: Path | None) -> nn.Module:
    """The network without its head; with no ``weights``, for the caller to fill."""
    network = models.get_model(architecture.name.partition(".")[0], **architecture.arguments)
    layers = network.named_modules()
    head = [name for name, layer in layers if isinstance(layer, nn.Linear | nn.Conv2d)][-1]
    network.set_submodule(head, nn.Identity())
    if weights is not None:
        missing, unexpected = network.load_state_dict(_read(weights, network), strict=False)
        check_keys(missing, unexpected, [head])
    return network


def stages(network: Any, image_size: int) -> list[str]:
    """The modules that end each block of a ViT, or each resolution of another network."""
    if isinstance(network, models.VisionTransformer):
        return [f"encoder.layers.{name}" for name, _ in network.encoder.layers.named_children()]
    body = next((name for name in ("features", "layers") if hasattr(network, name)), "")
    last_of_width: dict[int, str] = {}

    def note(name: str, output: torch.Tensor) -> None:
        if output.ndim == 4 and output.shape[2] > 1:
            last_of_width[output.shape[2]] = f"{body}.{name}".lstrip(".")

    handles = [
        child.register_forward_hook(lambda module, inputs, output, name=name: note(name, output))
        for name, child in network.get_submodule(body).named_children()
        if name != "avgpool"
    ]
    # At the usual size at least, so that the numbering does not depend on the size in use.
    size = max(image_size, 224)
    try:
        with torch.no_grad():
            network(torch.zeros(1, 3, size, size))
    finally:
        for handle in handles:
            handle.remove()
    return list(last_of_width.values())


def is_channels_last(network: nn.Module) -> bool:
    return isinstance(network, models.SwinTransformer)


def _published(name: str) -> Any:
    model, _, tag = name.partition(".")
    choices = models.get_model_weights(model).__members__
    check_choice(f"weights of {model}", tag or "DEFAULT", choices)
    return choices[tag or "DEFAULT"]


def _read(path: Path, network: nn.Module) -> Any:
    state: Any = OrderedDict(
        # The published DenseNets have layer names from before torch forbade dots in them.
        (re.sub(r"(denselayer\d+\.(?:norm|conv))\.([12])", r"\1\2", key), value)
        for key, value in timm.models.load_state_dict(str(path)).items()
    )
    if isinstance(network, models.VisionTransformer):
        resize = models.vision_transformer.interpolate_embeddings
        state = resize(network.image_size, network.patch_size, state)
    state._metadata = {"": {"version": network._version}}  # MnasNet insists; files may lack it
    return state

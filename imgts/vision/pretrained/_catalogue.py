"""From a backbone's name and a weights file to a loaded network, once in a process."""

import difflib
from pathlib import Path
from typing import Any

import torch
from torch import nn

from imgts.vision._defaults import VIT_B16
from imgts.vision.pretrained import _timm, _torchvision
from imgts.vision.pretrained._architecture import Architecture
from imgts.vision.pretrained._cache import Recent
from imgts.vision.pretrained._downloads import hub_config
from imgts.vision.pretrained._weight_files import config_beside, loading, local_weights

LIBRARIES: dict[str, Any] = {"timm": _timm, "torchvision": _torchvision}

# Room for two ViT-B/16s, or all of the paper's CNNs.
networks: Recent[nn.Module] = Recent(700_000_000)


def locate(backbone: str, weights: Any, image_size: int | None) -> tuple[Architecture, Path, str]:
    """Return the architecture, its weights file, and the name that finds published weights."""
    if backbone.startswith(_timm.HUB):
        path = find_weights(backbone, weights)
        beside = config_beside(path)
        config = beside or config_beside(hub_config(backbone.removeprefix(_timm.HUB)))
        if not config:
            raise ValueError(
                f"{backbone} is not a timm model: its config.json has no architecture."
            )
        return _timm.describe(_split(config["architecture"])[1], config, image_size), path, backbone
    library, name = _split(backbone)
    path = find_weights(backbone, weights)
    config = config_beside(path)
    described = config.get("architecture")
    if backbone == VIT_B16 and described not in (None, VIT_B16):
        library, name = _split(described)  # a timm folder needs no backbone named beside it
    elif described != name.partition(".")[0]:
        config = {}
    architecture = LIBRARIES[library].describe(name, config, image_size)
    return architecture, path, f"{library}:{architecture.name}"


def find_weights(backbone: str, weights: Any) -> Path:
    """The user's file, or else the published one."""
    if weights is not None:
        return local_weights(weights)
    library, name = ("timm", backbone) if backbone.startswith(_timm.HUB) else _split(backbone)
    return LIBRARIES[library].published_weights(name)


def network_key(architecture: Architecture, checksum: str) -> str:
    """What tells loaded networks apart. A CNN serves every image size."""
    return f"{architecture.library} {architecture.name} {architecture.arguments} {checksum}"


def load_network(architecture: Architecture, path: Path, checksum: str) -> nn.Module:
    """The network with the file's weights. It is shared, so copy it before changing it."""
    key = network_key(architecture, checksum)
    if (network := networks.get(key)) is None:
        with loading(path, architecture.name):
            network = build_network(architecture, path)
        networks.put(key, network, sum(value.nbytes for value in network.state_dict().values()))
    return network


def build_network(architecture: Architecture, path: Path | None) -> nn.Module:
    """A new network in evaluation mode. With no ``path``, its weights are yet to be loaded."""
    with torch.random.fork_rng(devices=()), torch.inference_mode(False):
        network = LIBRARIES[architecture.library].build(architecture, path)
    return network.eval().requires_grad_(False)


def _split(backbone: str) -> tuple[str, str]:
    """The library and its name for ``[library:]model[.tag]``. timm has the first claim."""
    prefix, _, name = backbone.rpartition(":")
    model = name.partition(".")[0]
    for library, module in LIBRARIES.items():
        if prefix in ("", library) and model in module.names():
            return library, name
    known = ["compact", *_timm.names(), *(f"torchvision:{n}" for n in _torchvision.names())]
    nearest = " or ".join(map(repr, difflib.get_close_matches(backbone.lower(), known, n=2)))
    raise ValueError(
        f"Unknown backbone {backbone!r}.{f' Did you mean {nearest}?' if nearest else ''} Use "
        "'compact', or a name from timm.list_models() or torchvision.models.list_models(). "
        "A file or folder goes in weights=."
    )

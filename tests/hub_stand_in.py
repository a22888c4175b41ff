"""RANDOM stand-ins for published weights, so that code which would download them runs offline.

They fill temporary Hugging Face and torch caches, so the real loading code runs, in new
processes too. Nothing can be learned from their accuracy.
"""

import json
from pathlib import Path
from urllib.parse import urlparse

import pytest

NARROW_VIT = {"embed_dim": 32, "num_heads": 1, "mlp_ratio": 1}
TIMM_CNNS = ("efficientnet_b0", "mobilenetv2_100", "resnet18")
TORCHVISION_CNNS = (
    *("alexnet", "efficientnet_b0", "googlenet", "mnasnet0_5"),
    *("mobilenet_v2", "resnet18", "shufflenet_v2_x0_5"),
)


@pytest.fixture
def hub_stand_in(_random_vit, monkeypatch):
    """Make ``ViTFeatures()`` find a random ViT: ViT-B/16's twelve layers, but 32 wide."""
    hub = str(_random_vit / "hub")
    monkeypatch.setenv("HF_HUB_CACHE", hub)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", hub)
    monkeypatch.setenv("TORCH_HOME", str(_random_vit / "torch"))
    return _random_vit


@pytest.fixture
def hub_stand_in_with_cnns(hub_stand_in, _random_cnns):
    """Add the paper's seven CNNs, random and at full size: give them a small ``image_size``."""
    return hub_stand_in


@pytest.fixture(scope="session")
def _random_vit(tmp_path_factory):
    root = tmp_path_factory.mktemp("random-weights")
    _publish_timm(root, "vit_base_patch16_224", NARROW_VIT)
    return root


@pytest.fixture(scope="session")
def _random_cnns(_random_vit):
    import torch
    from torchvision import models

    for name in TIMM_CNNS:
        _publish_timm(_random_vit, name, {})
    folder = _random_vit / "torch" / "hub" / "checkpoints"
    folder.mkdir(parents=True)
    for name in TORCHVISION_CNNS:
        arguments = {"init_weights": False, "aux_logits": False} if name == "googlenet" else {}
        network = _random_network(models.get_model, name, arguments)
        url = models.get_model_weights(name).DEFAULT.url
        torch.save(network.state_dict(), folder / Path(urlparse(url).path).name)


def _publish_timm(root, name, arguments):
    import timm
    from safetensors.torch import save_file

    network = _random_network(timm.create_model, name, arguments)
    repository = root / "hub" / f"models--{network.pretrained_cfg['hf_hub_id'].replace('/', '--')}"
    commit = "0" * 40
    snapshot = repository / "snapshots" / commit
    snapshot.mkdir(parents=True)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text(commit)
    save_file(network.state_dict(), snapshot / "model.safetensors")
    config = {"architecture": name, "model_args": arguments, "pretrained_cfg": {}}
    (snapshot / "config.json").write_text(json.dumps(config))


def _random_network(make, name, arguments):
    import torch

    with torch.random.fork_rng(devices=()), torch.no_grad():
        torch.manual_seed(0)
        network = make(name, **arguments)
        # With the initial batch statistics, a deep CNN's features fade to nothing.
        for layer in network.modules():
            if isinstance(layer, torch.nn.BatchNorm2d):
                layer.momentum = 1.0
        network.train()(torch.randn(4, 3, *[224 if name.startswith("vit") else 64] * 2))
    return network

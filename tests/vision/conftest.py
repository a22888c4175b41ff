import json

import numpy as np
import pytest
import timm
import torch
from safetensors.torch import save_file

from imgts import ImageEncoder
from imgts.vision.pretrained import _cache, _catalogue, _engine, _state

TINY = {"embed_dim": 32, "depth": 3, "num_heads": 2}


@pytest.fixture
def forget():
    """Drop all that the process remembers, as a new one would; also done before the test."""

    def forget():
        for store in (_cache.memory, _catalogue.networks, _state.engines):
            store.clear()

    forget()
    return forget


@pytest.fixture
def images_run(monkeypatch, forget):
    """The size of every batch that goes through a frozen backbone."""
    sizes, run = [], _engine.Engine.__call__

    def counted(engine, images):
        sizes.append(len(images))
        return run(engine, images)

    monkeypatch.setattr(_engine.Engine, "__call__", counted)
    return sizes


@pytest.fixture(scope="session")
def windows():
    return np.random.default_rng(0).normal(size=(4, 6, 40)).cumsum(axis=2)


@pytest.fixture(scope="session")
def stack(windows):
    """Four windows, three encodings and two sensors, at 32 pixels."""
    return ImageEncoder(image_size=32).fit_transform(windows)


@pytest.fixture(scope="session")
def as_input():
    """A stack as the plain batch that a library's own forward pass takes."""

    def as_input(stack, mean=0.5, std=0.5):
        images = torch.tensor(np.asarray(stack)).flatten(0, 2)
        return (images - torch.tensor(mean).view(-1, 1, 1)) / torch.tensor(std).view(-1, 1, 1)

    return as_input


@pytest.fixture
def tiny_vit():
    """A random ViT of three narrow layers, for 32 pixels."""
    with torch.random.fork_rng():
        torch.manual_seed(0)
        network = timm.create_model("vit_base_patch16_224", img_size=32, **TINY)
        for parameter in network.requires_grad_(False).parameters():
            parameter.add_(0.05 * torch.randn_like(parameter))  # no bias at 0 or gain at 1
    return network.eval()


@pytest.fixture
def save_folder(tmp_path):
    """Write a state dict of the tiny ViT as a timm model folder."""

    def save_folder(state, **settings):
        folder = tmp_path / "tiny"
        folder.mkdir(exist_ok=True)
        save_file(state, folder / "model.safetensors")
        config = {"architecture": "vit_base_patch16_224", "model_args": TINY}
        config["pretrained_cfg"] = {"input_size": [3, 32, 32], **settings}
        (folder / "config.json").write_text(json.dumps(config))
        return folder

    return save_folder


@pytest.fixture
def tiny_folder(tiny_vit, save_folder):
    return save_folder(tiny_vit.state_dict())

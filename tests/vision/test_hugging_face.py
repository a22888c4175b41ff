"""Checkpoints in the format of transformers, held to what transformers makes of them."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import torch
from huggingface_hub import try_to_load_from_cache
from numpy.testing import assert_allclose, assert_array_equal

import imgts
from imgts import ImageEncoder, ViTFeatures, make_model
from imgts._core.devices import cpu_has_avx2, seeded
from imgts.datasets import load_basic_motions

CONSTANTS = {"image_mean": [0.2, 0.4, 0.6], "image_std": [0.3, 0.2, 0.1]}


@pytest.fixture(scope="module")
def motions():
    windows = load_basic_motions().windows()
    return windows.X, np.asarray(windows.y), np.asarray(windows.is_test)


@pytest.fixture(params=["vit", "dinov2"])
def tiny(request, tmp_path):
    """A random network's folder, and its body."""
    import transformers

    sizes = {"hidden_size": 64, "num_hidden_layers": 2, "num_attention_heads": 1}
    config = transformers.AutoConfig.for_model(
        request.param, image_size=32, patch_size=8, intermediate_size=96, **sizes
    )
    with seeded(0):
        network = transformers.AutoModelForImageClassification.from_config(config).eval()
        for parameter in network.requires_grad_(False).parameters():
            parameter.add_(0.05 * torch.randn_like(parameter))
    network.save_pretrained(folder := tmp_path / "tiny")
    (folder / "preprocessor_config.json").write_text(json.dumps(CONSTANTS))
    return folder, network.base_model


def vectors(stack, *args, **params):
    step = ViTFeatures(*args, precision="float32", cache=False, **params)
    return step.fit_transform(stack).reshape(np.prod(stack.shape[:3]), -1)


@pytest.mark.parametrize("name", ["google/vit-base-patch16-224", "facebook/dinov2-small"])
def test_real_weights_give_the_features_of_transformers(name, real_hub, motions, forget):
    from transformers import AutoImageProcessor, AutoModel

    real_hub(name)
    stack = ImageEncoder().fit(motions[0][:, :3]).transform(motions[0][15:16, :3])
    least = {"float32": 0.999, "bfloat16": 0.99} | ({"int8": 0.99} if cpu_has_avx2() else {})
    given = [] if name.startswith("google") else [name]  # Google's is the default
    with warnings.catch_warnings(action="error", category=imgts.ImgtsWarning):  # no falling back
        ours = {p: ViTFeatures(*given, precision=p).fit_transform(stack)[0] for p in least}
    forget()

    folder = Path(try_to_load_from_cache(name, "config.json")).parent
    untouched = {"do_resize": False, "do_center_crop": False, "do_rescale": False}
    pixels = AutoImageProcessor.from_pretrained(folder)(
        list(np.asarray(stack)[0, :, 0]), return_tensors="pt", **untouched
    )
    with torch.no_grad():
        theirs = AutoModel.from_pretrained(folder)(**pixels).last_hidden_state[:, 0]
    assert_allclose(ours["float32"], theirs, atol=2e-3)
    for precision, features in ours.items():
        assert torch.cosine_similarity(torch.tensor(features), theirs).min() >= least[precision]


def test_real_weights_recognise_real_recordings_from_their_images_alone(real_hub, motions):
    real_hub("google/vit-base-patch16-224")
    X, y, is_test = motions
    model = make_model("vitgs", vit__statistics=False, vit__rotation=None)
    assert model.fit(X[~is_test, :3], y[~is_test]).score(X[is_test, :3], y[is_test]) >= 0.95


@pytest.mark.parametrize("size", [32, 48])
def test_a_folder_or_a_file_in_either_parameter(tiny, size, windows, as_input):
    folder, network = tiny
    stack = ImageEncoder(image_size=size).fit_transform(windows)
    resizing = {"interpolate_pos_encoding": True} if network.config.model_type == "vit" else {}
    tokens = network(as_input(stack, *CONSTANTS.values()), **resizing).last_hidden_state
    torch.save(network.state_dict(), folder / "in_memory.bin")
    for place in (folder, str(folder), folder / "model.safetensors", folder / "in_memory.bin"):
        assert_allclose(vectors(stack, place), tokens[:, 0], atol=1e-4)
    assert_allclose(vectors(stack, weights=folder, pool="mean"), tokens[:, 1:].mean(1), atol=1e-4)


def test_a_bare_file_says_what_was_assumed_and_a_tag_settles_it(tiny, stack, as_input, tmp_path):
    folder, network = tiny
    file = shutil.copy(folder / "model.safetensors", tmp_path / "bare.safetensors")
    with pytest.warns(imgts.ImgtsWarning, match=r"mean \[0\.\d+, .*NAME\.TAG"):
        vectors(stack, weights=file)
    with warnings.catch_warnings(action="error"):
        features = vectors(stack, "vit_base_patch16_224.dino", weights=file)
    pixels = as_input(stack, [0.485, 0.456, 0.406], [0.229, 0.224, 0.225])
    assert_allclose(features, network(pixels).last_hidden_state[:, 0], atol=1e-4)


def test_a_fine_tuned_early_block_outlives_its_folder(tiny, stack, forget, tmp_path):
    step = ViTFeatures(tiny[0], layer=1, epochs=2, random_state=0).fit(stack, [0, 1, 0, 1])
    expected = step.transform(stack)
    assert not np.allclose(expected, ViTFeatures(tiny[0], layer=1).fit_transform(stack), atol=1e-3)
    assert not any("blocks.1." in name for name in step.state_["weights"])
    imgts.save(step, tmp_path / "model.imgts")
    shutil.rmtree(tiny[0])
    forget()
    assert_array_equal(imgts.load(tmp_path / "model.imgts").transform(stack), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model_type": "resnet"}, "model_type is 'resnet'.*timm's name"),
        ({"num_hidden_layers": 3}, r"missing, such as 'blocks\.2"),
        ({"num_hidden_layers": 1}, r"unknown, such as 'blocks\.1"),
    ],
)
def test_a_checkpoint_must_match_its_configuration(tiny, stack, change, message):
    file = tiny[0] / "config.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        ViTFeatures(tiny[0]).fit(stack)


def test_the_default_is_googles_and_a_tag_is_timms(stack, hub_stand_in):
    tagged = "vit_base_patch16_224.augreg2_in21k_ft_in1k"
    assert "google/vit-base-patch16-224@" in ViTFeatures().fit(stack).state_["source"]
    assert ViTFeatures(tagged).fit(stack).state_["source"] == f"timm:{tagged}"

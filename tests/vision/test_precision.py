import os
import subprocess
import sys
import warnings

import pytest
import torch
from numpy.testing import assert_array_equal

from imgts import ViTFeatures
from imgts._core import onednn
from imgts._core.devices import cpu_has_bfloat16
from imgts._core.onednn import Int8Linear
from imgts.vision import _precision
from imgts.vision.pretrained import _engine, _state

needs_int8 = pytest.mark.skipif(not _precision.cpu_has_avx2(), reason="needs AVX2")


def worst_cosine(a, b):
    return torch.cosine_similarity(torch.as_tensor(a), torch.as_tensor(b), dim=-1).min()


@pytest.mark.parametrize(
    ("device", "has_bfloat16", "is_transformer", "expected"),
    [
        ("cpu", True, True, "bfloat16"),
        ("cpu", False, True, "float32"),
        ("cpu", True, False, "float32"),
        ("cuda", False, True, "float16"),
        ("mps", False, False, "float16"),
    ],
)
def test_auto(device, has_bfloat16, is_transformer, expected, monkeypatch):
    monkeypatch.setattr(_precision, "cpu_has_bfloat16", lambda: has_bfloat16)
    device = torch.device(device)
    assert _precision.resolve_precision("auto", device, is_transformer=is_transformer) == expected


@pytest.mark.parametrize(
    ("precision", "least"),
    [("bfloat16", 0.999), ("float16", 0.999), pytest.param("int8", 0.99, marks=needs_int8)],
)
def test_reduced_precisions_keep_the_features(precision, least, stack, tiny_folder):
    exact = ViTFeatures(weights=tiny_folder, precision="float32").fit_transform(stack)
    with warnings.catch_warnings(action="error"):
        rounded = ViTFeatures(weights=tiny_folder, precision=precision).fit_transform(stack)
    assert worst_cosine(exact, rounded) > least
    assert (exact != rounded).any()


@needs_int8
@pytest.mark.parametrize("has_bfloat16", [False, cpu_has_bfloat16()])
def test_int8_copes_with_the_outliers_of_trained_vits(
    has_bfloat16, stack, tiny_vit, save_folder, forget, monkeypatch
):
    monkeypatch.setattr(_engine, "cpu_has_bfloat16", lambda: has_bfloat16)
    first, second, _ = tiny_vit.blocks
    first.norm1.weight[0] *= 30  # a loud channel
    first.attn.qkv.weight[:, 0] /= 5
    first.norm2.bias[1] = 100  # a channel far from zero
    first.mlp.fc1.weight[:, 1] /= 100
    second.mlp.fc1.bias[2] = 300  # a huge activation after GELU
    second.mlp.fc2.weight[:, 2] /= 300
    folder = save_folder(tiny_vit.state_dict())
    with warnings.catch_warnings(action="error"):
        step = ViTFeatures(weights=folder, precision="int8").fit(stack)
    exact = ViTFeatures(weights=folder, precision="float32").fit_transform(stack)
    assert worst_cosine(step.transform(stack), exact) > 0.995
    engine = _state.engine_for(step.state_, None, torch.device("cpu"), "int8")
    in_int8 = [
        [isinstance(layer, Int8Linear) for layer in (b.attn.qkv, b.mlp.fc1, b.mlp.fc2)]
        for b in engine.network.network.blocks[:2]
    ]
    assert in_int8[0][:2] == [True, True] and in_int8[1] == [True, True, False]


@needs_int8
def test_int8_is_dropped_when_it_disagrees(stack, tiny_vit, save_folder):
    for block in tiny_vit.blocks:  # huge weights on a silent channel leave the rest no resolution
        block.norm2.weight[0] = block.norm2.bias[0] = 0
        block.mlp.fc1.weight[:, 0] = 1000
    folder = save_folder(tiny_vit.state_dict())
    with pytest.warns(UserWarning, match=r"int8 changes.*cosine 0\.\d+"):
        step = ViTFeatures(weights=folder, precision="int8").fit(stack)
    assert_array_equal(step.transform(stack), ViTFeatures(weights=folder).fit_transform(stack))


@needs_int8
def test_int8_never_runs_unchecked(stack, tiny_folder):
    step = ViTFeatures(weights=tiny_folder).fit(stack)
    expected = step.transform(stack)
    with pytest.warns(UserWarning, match="must be set before fit"):
        assert_array_equal(step.set_params(precision="int8").transform(stack), expected)


def test_int8_on_a_cpu_without_it(stack, tiny_folder, monkeypatch):
    monkeypatch.setattr(_precision, "cpu_has_avx2", lambda: False)
    with pytest.warns(UserWarning, match="AVX2"):
        features = ViTFeatures(weights=tiny_folder, precision="int8").fit_transform(stack)
    assert_array_equal(features, ViTFeatures(weights=tiny_folder).fit_transform(stack))


@needs_int8
@pytest.mark.parametrize("fault", ["missing", "wrong"])
@pytest.mark.parametrize(
    ("precision", "library", "operator"),
    [("float32", "mkldnn", "_linear_pointwise"), ("int8", "onednn", "qlinear_pointwise")],
)
def test_a_broken_private_operator_is_one_warning(
    fault, precision, library, operator, stack, tiny_folder, forget, monkeypatch, request
):
    def try_again():
        forget()
        onednn.can_pack.cache_clear()
        onednn.int8_limit.cache_clear()

    expected = ViTFeatures(weights=tiny_folder, precision="float32").fit_transform(stack)
    real = getattr(getattr(torch.ops, library), operator)
    broken = None if fault == "missing" else lambda *arguments: real(*arguments) // 2
    monkeypatch.setattr(getattr(torch.ops, library), operator, broken)
    request.addfinalizer(try_again)
    try_again()
    with pytest.warns(UserWarning, match=f"fast {precision} products") as caught:
        step = ViTFeatures(weights=tiny_folder, precision=precision, cache=False)
        features = step.fit(stack).transform(stack)
        step.set_params(layer=1).fit_transform(stack)
    assert len(caught) == 1
    assert worst_cosine(features, expected) > 0.999


@needs_int8
def test_int8_is_exact_on_a_cpu_whose_sums_could_overflow():
    script = (
        "import torch; from imgts._core.onednn import *;"
        "limit = int8_limit(torch.float32); q = torch.full((64, 256), 255, dtype=torch.uint8);"
        "layer = Int8Linear(torch.ones(64, 256), None, Grid(1.0, 0), torch.float32, limit);"
        "assert limit and (layer(q) / (255 * 256) - 1).abs().max() < 1e-4"
    )
    env = os.environ | {"ONEDNN_MAX_CPU_ISA": "AVX2"}
    subprocess.run([sys.executable, "-c", script], env=env, check=True)


def test_features_that_overflow_are_an_error(stack, tiny_vit, save_folder):
    tiny_vit.blocks[0].mlp.fc1.bias.fill_(1e6)
    step = ViTFeatures(weights=save_folder(tiny_vit.state_dict()), precision="float16")
    with pytest.raises(ValueError, match=r"not finite in float16.*precision='float32'"):
        step.fit_transform(stack)

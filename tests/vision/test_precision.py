import warnings

import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from torch import nn

from imgts import ViTFeatures
from imgts.vision import _precision
from imgts.vision.pretrained._linear import Int8Linear

needs_int8 = pytest.mark.skipif(not _precision.cpu_has_int8(), reason="needs VNNI or AMX")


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
@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_one_huge_token_costs_the_others_nothing(dtype):
    with torch.random.fork_rng(), torch.no_grad():
        torch.manual_seed(0)
        linear, x = nn.Linear(64, 48), torch.randn(2, 100, 64)
        x[0, 0] *= 1000
        x[0, 1] = 0
        y = Int8Linear(linear, dtype)(x).float()
        assert_allclose(y[:, 1:], linear(x)[:, 1:], atol=0.04)
        assert worst_cosine(y, linear(x)) > 0.999


@needs_int8
def test_int8_is_dropped_when_outliers_spoil_it(stack, tiny_vit, save_folder):
    for block in tiny_vit.blocks:  # as in trained ViTs: one channel dwarfs the rest of its token
        block.norm1.bias[0] = block.norm2.bias[0] = 500
        block.attn.qkv.weight[:, 0] = block.mlp.fc1.weight[:, 0] = 0
    folder = save_folder(tiny_vit.state_dict())
    with pytest.warns(UserWarning, match=r"int8 changes.*cosine 0\.\d+"):
        step = ViTFeatures(weights=folder, precision="int8").fit(stack)
    assert_array_equal(step.transform(stack), ViTFeatures(weights=folder).fit_transform(stack))


@needs_int8
def test_int8_never_runs_unchecked(stack, tiny_folder):
    step = ViTFeatures(weights=tiny_folder).fit(stack)
    expected = step.transform(stack)
    with pytest.warns(UserWarning, match="not checked"):
        assert_array_equal(step.set_params(precision="int8").transform(stack), expected)


def test_int8_on_a_cpu_without_it(stack, tiny_folder, monkeypatch):
    monkeypatch.setattr(_precision, "cpu_has_int8", lambda: False)
    with pytest.warns(UserWarning, match="VNNI or AMX"):
        features = ViTFeatures(weights=tiny_folder, precision="int8").fit_transform(stack)
    assert_array_equal(features, ViTFeatures(weights=tiny_folder).fit_transform(stack))


def test_features_that_overflow_are_an_error(stack, tiny_vit, save_folder):
    tiny_vit.blocks[0].mlp.fc1.bias.fill_(1e6)
    step = ViTFeatures(weights=save_folder(tiny_vit.state_dict()), precision="float16")
    with pytest.raises(ValueError, match=r"not finite in float16.*precision='float32'"):
        step.fit_transform(stack)

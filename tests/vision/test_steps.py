"""The statistics and the whitening after a pretrained backbone."""

import json

import numpy as np
import pytest
import timm
import torch
from numpy.testing import assert_allclose, assert_array_equal

from imgts import ImageEncoder, ViTFeatures, make_model
from imgts._core import progress
from imgts._core.augmentation import augmented
from imgts._core.devices import seeded
from imgts.vision import _extractor
from imgts.vision._whitening import condensed, learn_whitening, whiten


def step(folder, **params):
    return ViTFeatures(weights=folder, precision="float32", **params)


def test_statistics_follow_the_networks_own_features(stack, tiny_folder):
    plain = step(tiny_folder).fit_transform(stack)
    more = step(tiny_folder, statistics=True).fit_transform(stack)
    assert more.shape[2] > plain.shape[2]
    assert_array_equal(more[..., :64], plain)
    level = (stack.series[:, 0].mean(-1) - stack.channel_mean[0]) / stack.channel_deviation[0]
    assert np.abs(more[:, 0] - level[:, None]).max(0).min() < 1e-5


def test_wide_features_are_condensed_only_beside_the_statistics(stack, tiny_folder, monkeypatch):
    def features(statistics):
        return step(tiny_folder, statistics=statistics, rotation=10).fit_transform(stack)

    whole, n_sensors = features(True), stack.shape[2]
    monkeypatch.setattr(_extractor, "WIDTH_BESIDE_STATISTICS", 6)
    assert features(False).shape[2] == n_sensors * 32
    assert_array_equal(features(True)[..., n_sensors * 6 :], whole[..., n_sensors * 32 :])


def test_condensing_keeps_distances_and_evens_out_the_columns():
    with seeded(0):
        sources = torch.randn(200, 1, 8) * 2.0 ** -torch.arange(8)
        features = sources @ torch.randn(8, 40)
        centre, matrices = learn_whitening(features, torch.zeros_like(features))
        narrow = whiten(features, centre, condensed(features, centre, matrices, 8))[:, 0]
    wide = whiten(features, centre, matrices)[:, 0]
    assert narrow.shape == (200, 8)
    assert_allclose(torch.pdist(narrow), torch.pdist(wide), atol=0.02)
    assert narrow.std(0).max() < 8 * narrow.std(0).min()  # the sources' ratio is 128


def test_rotation_zero_alone_changes_nothing(stack, tiny_folder):
    features = step(tiny_folder, rotation=0).fit_transform(np.asarray(stack))
    assert_allclose(features, step(tiny_folder).fit_transform(stack), atol=1e-6)


def test_whitening_damps_the_direction_in_which_altered_windows_move(tiny_folder):
    X = torch.tensor(np.random.default_rng(0).normal(size=(12, 3, 40)).cumsum(2)).float()
    with seeded(1):
        altered = augmented(X, torch.tensor([[0, 1, 2]]), 10)
    encoder = ImageEncoder("gasf").fit(X.numpy())
    images = [encoder.transform(series.numpy()) for series in (X, altered)]

    plain, whitened = (step(tiny_folder, rotation=r).fit(images[0]) for r in (None, 10))
    before, after = (plain.transform(each)[:, 0] for each in images)
    drift = np.linalg.norm((after - before) / before.std(0), 2)
    before, after = (whitened.transform(each)[:, 0] for each in images)
    assert np.linalg.norm(after - before, 2) < drift / 2


@pytest.mark.parametrize("params", [{"statistics": True}, {"rotation": 10}])
def test_the_steps_need_the_series(params, stack, tiny_folder):
    with pytest.raises(ValueError, match="not as an array"):
        step(tiny_folder, **params).fit(np.asarray(stack))


@pytest.mark.parametrize("params", [{}, {"statistics": True, "rotation": 10, "layer": 2}])
def test_the_tensor_function_gives_what_transform_gives(params, stack, tiny_folder, monkeypatch):
    monkeypatch.setattr(_extractor, "WIDTH_BESIDE_STATISTICS", 6)
    fitted = step(tiny_folder, **params).fit(stack)
    features = fitted._as_function(stack[:1])(torch.tensor(stack.series))
    assert_allclose(features, fitted.transform(stack), atol=2e-3)


def test_long_work_gets_a_bar_unless_it_is_refused(stack, tiny_folder, monkeypatch):
    bars = []

    def bar(items, description, total, **options):
        bars.append((description, total))
        return items

    def describe(**params):
        return step(tiny_folder, batch_size=1, **params).fit_transform(stack)

    monkeypatch.setattr(progress, "tqdm", bar)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    monkeypatch.setattr(progress, "LONG_S", np.inf)
    quick = describe()
    monkeypatch.setattr(progress, "LONG_S", 0)
    describe(verbose=False)
    assert bars == []
    assert_array_equal(describe(), quick)
    assert bars == [("Describing images", len(stack) - 1)]
    monkeypatch.setattr("multiprocessing.parent_process", object)
    describe()
    assert len(bars) == 1


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("vit_base_patch16_224", {"depth": 4}, (96, 2, "mean")),
        ("vit_large_patch14_224", {"depth": 1}, (84, 1, "mean")),
        ("test_resnet", {}, (160, None, None)),
    ],
)
def test_vitgs_takes_any_backbone(name, arguments, expected, windows, tmp_path):
    arguments = arguments and arguments | {"embed_dim": 16, "num_heads": 1}
    with seeded(0):
        torch.save(timm.create_model(name, **arguments).state_dict(), tmp_path / "weights.pth")
    config = {"architecture": name, "model_args": arguments}
    (tmp_path / "config.json").write_text(json.dumps(config))
    model = make_model("vitgs", vit__backbone=name, vit__weights=tmp_path, vit__rotation=None)
    state = model.fit(windows, [0, 1, 0, 1])["vit"].state_
    assert (state["architecture"]["image_size"], state["layer"], state["pool"]) == expected
    model.set_params(vit__backbone="compact", vit__weights=None)
    assert model.fit(windows, [0, 1, 0, 1]).score(windows, [0, 1, 0, 1]) == 1


def test_a_pipeline_gives_named_columns(windows, tiny_folder):
    model = make_model("vitgs-paper", vit__weights=tiny_folder, fuse__epochs=1)[:-1]
    table = model.set_output(transform="pandas").fit_transform(windows, [0, 1, 0, 1])
    assert list(table.columns) == [f"gatedfusion{index}" for index in range(3 * 2 * 32)]

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyts.image import GramianAngularField
from sklearn.pipeline import make_pipeline

from imgts import ImageEncoder, ViTFeatures, make_model
from imgts._core.devices import seeded
from imgts.datasets import load_watch
from imgts.vision.compact._network import CompactViT
from imgts.vision.compact._weights import SHIPPED, read_weights, write_weights

RNG = np.random.default_rng(0)
X = RNG.normal(size=(8, 6, 50)).cumsum(axis=2)
Y = np.array(["a", "b"] * 4)


def features(X, y=None, encoder=None, **params):
    step = ViTFeatures("compact", **{"precision": "float32"} | params)
    return make_pipeline(encoder or ImageEncoder(), step).fit_transform(X, y)


def test_the_shipped_weights_are_small():
    assert SHIPPED.stat().st_size < 4_000_000


def test_pretraining_beats_random_weights_on_unseen_people(tmp_path):
    watch = load_watch().windows("2.56s", stride="5.12s")
    is_training = np.isin(watch.subjects, np.unique(watch.subjects)[:2])
    architecture, _ = read_weights(None)
    with seeded(0):
        write_weights(tmp_path / "random.safetensors", architecture, CompactViT(**architecture))
    shipped, untrained = (
        make_model("vitgs-compact", 0, vit__weights=weights, vit__statistics=False)
        .fit(watch.X[is_training], watch.y[is_training])
        .score(watch.X[~is_training], watch.y[~is_training])
        for weights in (None, tmp_path / "random.safetensors")
    )
    assert shipped > max(0.7, untrained + 0.02)


@pytest.mark.parametrize("shape", [(1, 1), (2, 5), (4, 128), (3, 3000)])
def test_any_channel_count_and_length(shape):
    result = features(RNG.normal(size=(4, *shape)))
    assert result.shape[:2] == (4, 3)
    assert np.isfinite(result).all()
    assert result.std(axis=0).max() > 0.1


def test_windows_of_unequal_length_are_stretched_to_one():
    ragged = [window[:, : 30 + 2 * index] for index, window in enumerate(X)]
    model = make_pipeline(ImageEncoder(), ViTFeatures("compact", precision="float32")).fit(ragged)
    assert_allclose(model.transform(ragged[2][None]), model.transform(ragged)[2:3], atol=1e-3)


def test_flat_and_enormous_windows_give_finite_features():
    model = make_pipeline(ImageEncoder(), ViTFeatures("compact")).fit(X)
    assert np.isfinite(model.transform(np.stack([0 * X[0], 1e30 * X[1]]))).all()
    assert np.isfinite(features(np.zeros((3, 3, 20)))).all()


def test_the_unit_of_a_sensor_does_not_matter():
    in_other_units = X * np.repeat([9.81, 0.017], 3)[:, None]
    network = {"encoder": ImageEncoder(("gasf", "rp"))}  # an MTF's bins jump at their edges
    assert_allclose(features(in_other_units, **network), features(X, **network), atol=0.02)


def test_an_encoding_does_not_depend_on_the_others():
    alone = features(X, encoder=ImageEncoder(("rp",)))
    assert_allclose(alone[:, 0], features(X)[:, 1], atol=1e-3)


def test_a_pyts_transformer_borrows_the_gasf_branch():
    theirs = features(X[:, :1], encoder=ImageEncoder([GramianAngularField(sample_range=None)]))
    ours = features(X[:, :1], encoder=ImageEncoder(["gasf"]))
    assert np.corrcoef(theirs.ravel(), ours.ravel())[0, 1] > 0.95


def test_bfloat16_keeps_the_features():
    a, b = (features(X, precision=p).reshape(8, -1) for p in ("float32", "bfloat16"))
    assert np.corrcoef(a, b).diagonal(8).min() > 0.999


def test_statistics_and_rotation_can_be_turned_off():
    assert features(X, statistics=False).shape == (8, 3, 2 * 96)
    assert not np.allclose(features(X, rotation=0), features(X), atol=0.01)


def test_channels_of_very_different_sizes_are_never_turned():
    unrelated = X[:, :3] * np.array([1, 1000, 1])[:, None]
    assert_array_equal(features(unrelated, rotation=0), features(unrelated, rotation=45))


def test_fine_tuning_learns_and_leaves_the_shipped_weights_alone():
    before = features(X)
    step = ViTFeatures("compact", epochs=12, random_state=0).fit(ImageEncoder().fit_transform(X), Y)
    assert step.history_[-1]["loss"] < step.history_[0]["loss"]
    name = "attention.query.weight"
    assert not np.array_equal(step.state_["weights"][name], read_weights(None)[1][name])
    assert_array_equal(features(X), before)


@pytest.mark.parametrize("content", [None, b"", b"not tensors"])
def test_other_weights_are_refused(content, tmp_path):
    path = tmp_path / "weights.safetensors"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(ValueError, match="Leave weights at None"):
        features(X, weights=path)


def test_the_pretraining_script_writes_weights_like_the_shipped_ones(tmp_path, monkeypatch):
    for name in ("watch_accel", "watch_gyro", "phone_accel"):  # synthetic, in WISDM's layout
        samples = RNG.normal(size=(3000, 3))
        np.savez(tmp_path / f"wisdm_{name}", samples=samples, offsets=[0, 1500, 3000], y=["a", "b"])
    folder, output = Path(__file__).parents[3] / "pretraining", tmp_path / "trial.safetensors"
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "argv", ["pretrain", str(tmp_path), "--steps=2", f"--output={output}"])
    with seeded(0):
        runpy.run_path(str(folder / "pretrain.py"), run_name="__main__")
    assert read_weights(output)[0] == read_weights(None)[0]
    assert np.isfinite(features(X, weights=output)).all()

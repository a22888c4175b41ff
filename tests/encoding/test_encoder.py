import pickle

import joblib
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import FunctionTransformer

from imgts import ImageEncoder
from imgts.encoding import ImageStack

X = np.random.default_rng(0).normal(size=(6, 6, 20)).astype(np.float32)
RAGGED = [window[:, : 5 + 3 * row] for row, window in enumerate(X)]


def stack_of(windows=X, **params):
    return ImageEncoder(image_size=8, **params).fit_transform(windows)


@pytest.mark.parametrize(("channels", "sensors"), [(1, 1), (3, 1), (4, 4), (6, 2)])
def test_channels_form_triples_where_they_can(channels, sensors):
    assert ImageEncoder().fit_transform(X[:, :channels]).shape == (6, 3, sensors, 3, 224, 224)


def test_a_sensor_is_three_planes_or_a_grey_image():
    mixed = np.asarray(stack_of(sensors=[(2, 1, 0), (5,)]))
    singles = np.asarray(stack_of(sensors=[(channel,) for channel in range(6)]))
    assert_allclose(mixed[:, :, 0], singles[:, :, 2::-1, 0], atol=1e-6)
    assert_allclose(mixed[:, :, 1], singles[:, :, 5], atol=1e-6)
    assert_array_equal(singles[:, :, :, 0], singles[:, :, :, 2])


def test_only_the_default_scaling_keeps_level_and_amplitude():
    pair = np.stack([X[0], 10 * X[0] + 9.81])
    assert np.abs(np.diff(stack_of(pair), axis=0)).mean() > 0.1
    assert_allclose(*stack_of(pair, scale="window"), atol=1e-4)


def test_the_dataset_scaling_is_learned_in_fit():
    encoder = ImageEncoder().fit([[[1, 3], [5, 5]]])
    stack = encoder.transform([[[2, 4], [5, 7]]])
    expected = [0.5, (np.tanh(1) + 1) / 2]
    assert_allclose(stack.scaled(torch.tensor(stack.series))[0], [expected, expected], atol=1e-6)


def test_window_scaling_of_flat_noisy_and_huge_values():
    series = torch.tensor([[[0, 0], [9.81, 9.810001], [-3e38, 3e38]]])
    assert_array_equal(stack_of(scale="window").scaled(series)[0], [[0, 0], [0, 0], [0, 1]])


def test_unequal_windows_are_drawn_as_each_would_be_alone():
    encoder = ImageEncoder(image_size=8).fit(RAGGED)
    assert_allclose(encoder.mean_, np.concatenate(RAGGED, axis=1).mean(axis=1), atol=1e-6)
    alone = [encoder.transform(window[np.newaxis])[0] for window in RAGGED]
    assert_array_equal(encoder.transform(RAGGED).images(torch.arange(6), 8), alone)


@pytest.mark.parametrize("windows", [X, RAGGED], ids=["array", "list"])
@pytest.mark.parametrize(
    "key",
    [
        *(2, -1, np.s_[1:4], np.s_[:0], [3, 0, 3], np.arange(6) % 2 == 0, np.s_[[1, 2], ...]),
        *(np.s_[1, 2, 0], np.s_[::2, 1], np.s_[[4, 1], [0, 2]], np.s_[..., 0], np.s_[1, :, [0, 1]]),
    ],
)
def test_indexing_follows_numpy(windows, key):
    stack = stack_of(windows)
    assert_array_equal(np.asarray(stack[key]), np.asarray(stack)[key], strict=True)


def test_splitting_and_pickling_draw_nothing():
    train, test = train_test_split(ImageEncoder().fit_transform(X), test_size=2, shuffle=False)
    assert isinstance(train, ImageStack) and len(train) == 4
    assert len(pickle.dumps(test)) < 2 * X.nbytes
    assert_array_equal(pickle.loads(pickle.dumps(test)).series, X[4:])


def test_the_hash_follows_the_content():
    stacks = [stack_of(), stack_of(np.asfortranarray(X)), stack_of(X + 1), stack_of(encodings="rp")]
    first, same, *others = map(joblib.hash, stacks)
    assert first == same and first not in others


def test_later_changes_to_the_input_leave_the_images_alone():
    windows = X.copy()
    stack = stack_of(windows)
    windows[:] = 0
    assert_array_equal(stack, stack_of())


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"encodings": ["gasf", "mft"]}, "Unknown encoding 'mft'. Did you mean 'mtf'"),
        ({"encodings": []}, "at least one"),
        ({"encodings": [FunctionTransformer]}, r"write FunctionTransformer\(\)"),
        ({"scale": "global"}, "Unknown scale"),
        ({"image_size": 0.5}, "image_size must be a whole number"),
        ({"sensors": [(0, 1)]}, "one or three channel"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        ImageEncoder(**params).fit(X)

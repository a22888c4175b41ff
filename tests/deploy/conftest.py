import numpy as np
import pytest

from imgts import Recording, RecordingClassifier, make_model
from imgts.recordings import IMU_CHANNELS

SWINGS = {"rest": (0.02, 0.3), "walk": (0.3, 1.8), "run": (0.9, 2.8)}  # amplitude and Hz


def _perform(*activities, seconds=10, rate=50, seed=0, **known):
    labels = np.repeat(activities, seconds * rate)
    amplitude, frequency = np.array([SWINGS[label] for label in labels]).T
    time = np.arange(len(labels)) / rate
    signals = amplitude * np.sin(2 * np.pi * frequency * time + np.arange(6)[:, None])
    signals += np.random.default_rng(seed).normal(0, 0.02, signals.shape)
    signals[2] += 1
    units = ("g",) * 3 + ("rad/s",) * 3
    return Recording(signals, IMU_CHANNELS, units, time, rate, labels, **known)


@pytest.fixture(scope="session")
def perform():
    """Makes a synthetic recording of the named activities, one after the other."""
    return _perform


@pytest.fixture(scope="session")
def recordings():
    return [_perform(*SWINGS, seed=seed, subject=f"s{seed}") for seed in (1, 2, 3)]


@pytest.fixture(scope="session")
def model(recordings):
    return RecordingClassifier(make_model("expert-knn"), "2s").fit(recordings)

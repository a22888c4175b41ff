import numpy as np
import pandas as pd
import pytest

from imgts.datasets import Dataset
from imgts.recordings import Recording

CHANNELS = ("acc_x", "acc_y", "acc_z")
SWINGS = {"run": 1.15, "sit": 0.85, "walk": 1.0}


def noisy_swing(rng, label, length):
    """Classes that overlap, so that models and folds get different scores."""
    time = np.arange(length) / 50
    wave = np.sin(9 * SWINGS[label] * time + rng.uniform(0, 6, (3, 1)))
    return (SWINGS[label] * rng.uniform(0.9, 1.1) * wave + rng.normal(0, 0.4, wave.shape)).astype(
        np.float32
    )


@pytest.fixture(scope="session")
def windows():
    """X, y and subjects: six subjects with five synthetic windows of each of three classes."""
    rng = np.random.default_rng(0)
    y, subjects = np.tile(list(SWINGS), 30), np.repeat([f"P{n}" for n in range(1, 7)], 15)
    X = np.stack([noisy_swing(rng, label, 64) for label in y])
    X.setflags(write=False)
    return X, y, subjects


@pytest.fixture(scope="session")
def dataset():
    """Continuous synthetic recordings: one of each class by each of six subjects."""
    rng = np.random.default_rng(1)
    return Dataset(
        tuple(
            Recording(
                signals := noisy_swing(rng, label, rng.integers(280, 360)),
                CHANNELS,
                units=("g",) * 3,
                rate=50,
                labels=np.full(signals.shape[1], label),
                subject=f"P{subject}",
                source=f"{label}/P{subject}.csv",
            )
            for subject in range(1, 7)
            for label in SWINGS
        )
    )


@pytest.fixture(scope="session")
def folder(dataset, tmp_path_factory):
    """The same recordings as CSV files, in a folder for each class."""
    root = tmp_path_factory.mktemp("data") / "swings"
    for recording in dataset.recordings:
        table = pd.DataFrame(recording.signals.T, columns=[f"{name} (g)" for name in CHANNELS])
        table.insert(0, "time (s)", np.arange(len(table)) / 50)
        (root / recording.source).parent.mkdir(parents=True, exist_ok=True)
        table.assign(subject=recording.subject).to_csv(root / recording.source, index=False)
    return root

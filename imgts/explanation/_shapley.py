"""Sharing a probability out among the parts of a window, as Shapley values.

Hiding one part at a time shows nothing when a model is sure, or when a movement repeats, since
the rest still decides. So the window is put back together from a reference, part by part and in
many orders, and each part earns what it adds when its turn comes.
"""

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np

from imgts._core.sensors import Sensors

Score = Callable[[np.ndarray], np.ndarray]
"""From a batch of windows, or of their features, to one label's probability for each."""

PIECES = 12


def share_moments(
    score: Score,
    window: np.ndarray,
    references: Iterable[np.ndarray],
    sensors: Sensors,
    rng: np.random.Generator,
) -> np.ndarray:
    """What each sample of each sensor adds, shaped (sensors, time). A round for each reference."""
    rounds = []
    for reference in references:
        parts = list(itertools.product(range(len(sensors)), _pieces(window.shape[1], rng)))
        order = [parts[index] for index in rng.permutation(len(parts))]
        # An order and its reverse err in opposite directions.
        rounds += [_restore(score, window, reference, sensors, way) for way in (order, order[::-1])]
    return np.mean(rounds, axis=0)


def share_branches(score: Score, features: np.ndarray, references: np.ndarray) -> np.ndarray:
    """What each row of (encodings, features) adds, in place of the references' same row."""
    count = len(features)
    subsets = np.array(list(itertools.product([False, True], repeat=count)))
    worth = np.array([score(np.where(s[:, None], features, references)).mean() for s in subsets])
    # Over all orders, a subset is reached by adding each member, and left by adding each other.
    sizes = subsets.sum(axis=1, keepdims=True)
    weight = np.array([1 / count / math.comb(count - 1, size) for size in range(count)] + [0])
    return worth @ np.where(subsets, weight[sizes - 1], -weight[sizes])


def _pieces(length: int, rng: np.random.Generator) -> list[slice]:
    """Cut at a random offset, so that the mean over rounds is finer than one piece."""
    size = math.ceil(length / PIECES)
    edges = np.unique([0, *range(rng.integers(size), length, size), length])
    return [slice(*ends) for ends in itertools.pairwise(edges)]


def _restore(
    score: Score,
    window: np.ndarray,
    reference: np.ndarray,
    sensors: Sensors,
    order: list[tuple[int, slice]],
) -> np.ndarray:
    stages = np.repeat(reference[np.newaxis], len(order) + 1, axis=0)
    for step, (sensor, piece) in enumerate(order, 1):
        channels = list(sensors[sensor])
        stages[step:, channels, piece] = window[channels, piece]
    shares = np.zeros((len(sensors), window.shape[1]))
    for gain, (sensor, piece) in zip(np.diff(score(stages)), order, strict=True):
        shares[sensor, piece] = gain / (piece.stop - piece.start)
    return shares

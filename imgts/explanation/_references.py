"""What stands in for the parts of a window that are hidden."""

from typing import Any

import numpy as np
from scipy.signal import periodogram
from scipy.stats import median_abs_deviation

from imgts.windows import WindowSet


def held_still(window: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each channel at its median with its own level of noise, as (count, channels, time).

    No sensor is ever quite flat. Against a flat line, plain noise would earn as much as movement.
    """
    noise = rng.normal(size=(count, *window.shape)) * _noise_level(window)[:, np.newaxis]
    return (np.median(window, axis=1, keepdims=True) + noise).astype(np.float32)


def drawn_from(
    background: Any, shape: tuple[int, ...], count: int, rng: np.random.Generator
) -> np.ndarray:
    """Some of the background's windows, as (count, channels, time)."""
    background = background.X if isinstance(background, WindowSet) else background
    rows = np.tile(rng.permutation(len(background)), count)[:count]
    chosen = [np.atleast_2d(background[row]) for row in rows]
    if not chosen or any(window.shape != shape for window in chosen):
        raise ValueError(f"background must hold windows of shape {shape}, like the one to explain.")
    return np.array(chosen, dtype=np.float32)


def _noise_level(window: np.ndarray) -> np.ndarray:
    """Each channel's deviation of white noise, by the lower of two estimates.

    The median over time ignores brief events, and the median over frequencies ignores rhythms.
    """
    if window.shape[1] < 4:
        return np.zeros(len(window))
    over_time = median_abs_deviation(np.diff(window, 2), axis=1, scale="normal") / np.sqrt(6)
    _, density = periodogram(window, window="hann")
    over_frequencies = np.sqrt(np.median(density, axis=1) / np.log(4))
    return np.minimum(over_time, over_frequencies)

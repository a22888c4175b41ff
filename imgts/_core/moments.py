"""Finding the window that shows a moment of a recording."""

from typing import Any

import numpy as np


def window_at(windows: Any, second: float) -> int:
    """The index, in one recording's ``WindowSet``, of the window most nearly centred on it."""
    starts = np.asarray(windows.start_s)
    ends = starts + np.array([window.shape[-1] for window in windows.X]) / (windows.rate or 1)
    # The last samples seldom fill a window, so a moment may lie a little outside all of them.
    distance = np.abs((starts + ends) / 2 - second)
    nearest = int(distance.argmin())
    if not distance[nearest] <= 1.5 * (ends - starts)[nearest]:
        raise ValueError(
            f"There is no window at {second:g}{' s' if windows.rate else ''}. Windows run from "
            f"{starts.min():g} to {ends.max():g}, except where the recording has gaps."
        )
    return nearest

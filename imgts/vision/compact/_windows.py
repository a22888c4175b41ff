"""The encoder's windows, as the compact backbone needs them."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from imgts.encoding import ImageStack
from imgts.encoding._resizing import shortened
from imgts.vision.compact._patches import LENGTH, own_scale

SHORTEST, LONGEST = 16, 1024
LARGEST_Z = 1e6  # keeps every square finite


class Reader:
    """Cuts batches of one length from a stack, and scales them for the network."""

    def __init__(self, stack: ImageStack, length: int) -> None:
        self.stack, self.length = stack, length
        self.planes = torch.tensor([sensor * (3 // len(sensor)) for sensor in stack.sensors])
        self._mean = torch.tensor(stack.channel_mean).unsqueeze(-1)
        self._deviation = torch.tensor(stack.channel_deviation).unsqueeze(-1)
        spreads = self._deviation[self.planes]  # (sensors, 3, 1)
        proportions = spreads / spreads.amax(1, keepdim=True)
        # Three channels whose spreads are tenfold apart are hardly the axes of one vector.
        is_vector = proportions.amin(1, keepdim=True) > 0.1
        self._proportions = proportions.where(is_vector, 1)
        self.vectors = self.planes[is_vector.flatten() & (self.planes[:, 0] != self.planes[:, 1])]

    def series(self, rows: Sequence[int]) -> Tensor:
        """Some windows as they were given, (rows, channels, length)."""
        windows = self.stack.series
        if isinstance(windows, list):
            return torch.cat([resampled(torch.tensor(windows[i])[None], self.length) for i in rows])
        return resampled(torch.from_numpy(windows[list(rows)]), self.length)

    def standardised(self, series: Tensor) -> Tensor:
        """In deviations from the training set's mean."""
        return ((series - self._mean) / self._deviation).clamp_(-LARGEST_Z, LARGEST_Z)

    def scaled(self, series: Tensor, device: torch.device) -> dict[str, Tensor]:
        """(rows × sensors, 3, LENGTH) in [0, 1], in each scale that a view can name."""
        series = resampled(series, LENGTH)
        axes = self.standardised(series)[:, self.planes] * self._proportions
        return {
            "encoder": self.stack.scaled(series)[:, self.planes].flatten(0, 1).to(device),
            "own": own_scale(axes, self._proportions).flatten(0, 1).to(device),
        }


def usual_length(stack: ImageStack) -> int:
    """The length that every window is brought to, so that its statistics mean one thing."""
    windows = stack.series if isinstance(stack.series, list) else stack.series[:1]
    return int(np.median([window.shape[-1] for window in windows]).clip(SHORTEST, LONGEST))


def resampled(series: Tensor, length: int) -> Tensor:
    """Average (batch, channels, time) down to ``length``, or interpolate it up."""
    if series.shape[-1] >= length:
        return shortened(series, length)
    return F.interpolate(series, length, mode="linear", align_corners=True)

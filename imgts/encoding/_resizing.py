"""Bringing series and images to a size."""

from torch import Tensor
from torch.nn import functional


def shortened(series: Tensor, length: int) -> Tensor:
    """Average (..., time) down to ``length`` steps, unless it is that short already."""
    if series.shape[-1] <= length:
        return series
    if series.shape[-1] % length == 0:  # the same, but faster
        return series.unflatten(-1, (length, -1)).mean(-1)
    rows = series.reshape(-1, series.shape[-1])
    return functional.adaptive_avg_pool1d(rows, length).view(*series.shape[:-1], length)


def resized(images: Tensor, size: int) -> Tensor:
    """Bring (..., height, width) to (..., size, size): bilinearly up, by averaging down."""
    if images.shape[-2:] == (size, size):
        return images
    planes = images.reshape(1, -1, *images.shape[-2:])
    mode = "area" if min(images.shape[-2:]) > size else "bilinear"
    return functional.interpolate(planes, size, mode=mode).view(*images.shape[:-2], size, size)

"""Gramian angular fields (Wang and Oates, 2015). Each value is an angle, φ = arccos s."""

from torch import Tensor


def gasf(s: Tensor) -> Tensor:
    """The summation field G[i, j] = cos(φᵢ + φⱼ): (..., n) in [0, 1] to (..., n, n) in [-1, 1]."""
    cos, sin = s, _sine(s)
    return _outer(cos, cos).sub_(_outer(sin, sin))


def gadf(s: Tensor) -> Tensor:
    """The difference field G[i, j] = sin(φᵢ − φⱼ): (..., n) in [0, 1] to (..., n, n) in [-1, 1]."""
    cos, sin = s, _sine(s)
    return _outer(sin, cos).sub_(_outer(cos, sin))


def _sine(cos: Tensor) -> Tensor:
    return ((1 - cos) * (1 + cos)).clamp(min=0).sqrt()


def _outer(rows: Tensor, columns: Tensor) -> Tensor:
    return rows.unsqueeze(-1) * columns.unsqueeze(-2)

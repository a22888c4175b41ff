"""Gramian angular fields (Wang and Oates, 2015). Each value s in [0, 1] is an angle, arccos s.

Both take the values of the rows and of the columns, in shapes that broadcast.
"""

from torch import Tensor


def gasf(s_i: Tensor, s_j: Tensor) -> Tensor:
    """The summation field G[i, j] = cos(φᵢ + φⱼ), in [-1, 1]."""
    return (s_i * s_j).sub_(_sine(s_i) * _sine(s_j))


def gadf(s_i: Tensor, s_j: Tensor) -> Tensor:
    """The difference field G[i, j] = sin(φᵢ − φⱼ), in [-1, 1]."""
    return (_sine(s_i) * s_j).sub_(s_i * _sine(s_j))


def _sine(cos: Tensor) -> Tensor:
    return ((1 - cos) * (1 + cos)).clamp(min=0).sqrt()

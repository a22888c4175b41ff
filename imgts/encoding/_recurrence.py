"""The recurrence plot (Eckmann, Kamphorst and Ruelle, 1987), without a threshold."""

from torch import Tensor


def recurrence_plot(s: Tensor) -> Tensor:
    """R[i, j] = a·(λ − |sᵢ − sⱼ|): (..., n) in [0, 1] to (..., n, n) in [0, 1].

    The paper leaves a and λ open. Ours are both 1, so equal values are white.
    """
    return 1 - (s.unsqueeze(-1) - s.unsqueeze(-2)).abs_()

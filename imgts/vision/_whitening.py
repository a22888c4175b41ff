"""Damping the directions in which features move when the activity stays the same.

An RBF machine on the result is nearly blind to those changes, as if it had been trained on many
altered copies of each window (Chapelle and Schölkopf, "Incorporating invariances in nonlinear
support vector machines", 2001). It needs no labels, and costs one small matrix product.
"""

import torch
from torch import Tensor

STRENGTH = 6.0
# Features are of order 1. One that varies less than this holds only rounding, as the mean of a
# z-normalised series does, and is set to zero.
NEGLIGIBLE = 2e-3


def learn_whitening(features: Tensor, changes: Tensor) -> tuple[Tensor, Tensor]:
    """The centre (blocks, features) and the matrices (blocks, features, features).

    ``features`` is (windows, blocks, features). ``changes`` has the same columns, and holds the
    differences between altered windows' features and their originals'.
    """
    deviation = features.std(0, correction=0)
    factor = deviation.reciprocal().where(deviation > NEGLIGIBLE, 0)
    D = (changes * factor).transpose(0, 1).double()
    variances, U = torch.linalg.eigh(D.mT @ D / len(changes))
    damping = (1 + STRENGTH * variances.clamp(min=0)).rsqrt()
    matrices = (U * damping.unsqueeze(1) @ U.mT).float()  # (I + STRENGTH · covariance)^(−1/2)
    return features.mean(0), factor.unsqueeze(2) * matrices * (factor > 0).unsqueeze(1)


def condensed(features: Tensor, centre: Tensor, matrices: Tensor, width: int) -> Tensor:
    """The ``matrices`` with only ``width`` columns: those in which whitened ``features`` vary most.

    The columns are mixed at random, by torch's generator. Each then varies about as much as any
    other, so standardising them does not inflate the weakest directions.
    """
    whitened = whiten(features, centre, matrices).transpose(0, 1)
    directions = torch.linalg.eigh(whitened.mT @ whitened).eigenvectors[..., -width:]
    return matrices @ (directions @ torch.linalg.qr(torch.randn(width, width)).Q)


def whiten(features: Tensor, centre: Tensor, matrices: Tensor) -> Tensor:
    """Apply them to (windows, blocks, features)."""
    return torch.bmm((features - centre).transpose(0, 1), matrices).transpose(0, 1)

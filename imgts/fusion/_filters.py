"""The two fixed filters of the ViTGS paper's gated fusion network.

The paper's filters are 2-D and its constants are not given. Ours: features are laid out as the
squarest map that holds them (24 × 32 for ViT-B/16), neighbourhoods are 3 × 3 with the edges
repeated, A = 1, σ_d = 1, and σ_r is the map's own deviation.
"""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

OFFSETS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1)]


def filtered(features: Tensor) -> Tensor:
    """g = bilateral(high-boost(C)), for each branch of (batch, encodings, features)."""
    size = features.shape[-1]
    rows = max(rows for rows in range(1, math.isqrt(size) + 1) if size % rows == 0)
    return bilateral(high_boost(features.unflatten(-1, (rows, -1)))).flatten(-2)


def high_boost(maps: Tensor, boost: float = 1.0) -> Tensor:
    """f = H ∗ C, where H has 8 + A at its centre and −1 around it. (batch, encodings, h, w)."""
    return (9 + boost) * maps - sum(_neighbours(maps))


def bilateral(maps: Tensor, sigma_d: float = 1.0) -> Tensor:
    """g(p) = Σ w(p, q) f(q) / Σ w(p, q), w = exp(−‖p − q‖² / 2σ_d² − (f(p) − f(q))² / 2σ_r²)."""
    sigma_r = maps.detach().std(dim=(-2, -1), keepdim=True, correction=0).clamp(min=1e-6)
    weighted, total = torch.zeros_like(maps), torch.zeros_like(maps)
    for (down, right), neighbour in zip(OFFSETS, _neighbours(maps), strict=True):
        distance = (down**2 + right**2) / sigma_d**2 + ((maps - neighbour) / sigma_r) ** 2
        weight = torch.exp(-distance / 2)
        weighted, total = weighted + weight * neighbour, total + weight
    return weighted / total


def _neighbours(maps: Tensor) -> list[Tensor]:
    height, width = maps.shape[-2:]
    padded = F.pad(maps, (1, 1, 1, 1), mode="replicate")
    return [padded[..., 1 + i : 1 + i + height, 1 + j : 1 + j + width] for i, j in OFFSETS]

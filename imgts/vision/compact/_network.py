"""The compact ViT."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from imgts._core.onednn import FastLinear
from imgts.vision.compact._patches import PATCH, PATCH_VALUES, View, Views, draw_patches

# A typical pixel of each encoding. Taking it off first keeps the contrast through bfloat16.
GREY = {"gasf": 0.28, "gadf": 0.5, "rp": 0.85, "mtf": 0.3}
CONTRAST = 8


class CompactViT(nn.Module):
    """One pre-norm transformer block that all encodings share, between each one's own two ends.

    ``branches`` gives each encoding's ``views`` and ``n_features`` as plain data, so that weights
    can be stored with their own layout.
    """

    def __init__(self, width: int, hidden: int, branches: dict[str, dict[str, Any]]) -> None:
        super().__init__()
        # The first weights, which pool no peaks, keep the rounding that stored models saw.
        self.attention = Attention(width, any("peaks" in spec for spec in branches.values()))
        self.mlp = nn.Sequential(nn.LayerNorm(width), FastLinear(width, hidden), nn.ReLU(True))
        self.branches = nn.ModuleDict(
            {name: Branch(width, hidden, GREY[name], **spec) for name, spec in branches.items()}
        )
        self.n_features: int = max(spec["n_features"] for spec in branches.values())

    def forward(self, scaled: dict[str, Tensor], encodings: tuple[Any, ...]) -> Tensor:
        """(batch, 3, time) in each scale, to (batch, encodings, features).

        Views larger than the series is long are left out; a branch lists its views from small
        to large. A branch with fewer features than the others is padded with zeros.
        """
        features = []
        for encoding in encodings:
            # A pyts transformer has no branch of its own, so it borrows one.
            branch: Any = self.branches[encoding if isinstance(encoding, str) else "gasf"]
            views = tuple(view for view in branch.views if view.size <= scaled["own"].shape[-1])
            tokens = branch.embed(draw_patches(encoding, views, scaled))
            summary = branch.summarise(self.mlp(self.attention(tokens).add_(tokens)))
            features.append(F.pad(summary, (0, self.n_features - summary.shape[1])))
        return torch.stack(features, 1).float()


class Attention(nn.Module):
    """Self-attention with one head, over (batch, patches, width).

    One head needs only two matrices: the keys' folds into the queries', the output's into the
    values'.
    """

    def __init__(self, width: int, float32_softmax: bool) -> None:
        super().__init__()
        self.float32_softmax = float32_softmax  # three times as fast on a CPU, for rows this short
        self.norm = nn.LayerNorm(width)
        self.query = FastLinear(width, width)
        self.value = FastLinear(width, width)

    def forward(self, tokens: Tensor) -> Tensor:
        x = self.norm(tokens)
        scores = (self.query(x) @ x.mT).mul_(x.shape[-1] ** -0.5)
        weights = (scores.float() if self.float32_softmax else scores).softmax(-1)
        return self.value(weights.to(scores.dtype) @ x)


class Branch(nn.Module):
    """What an encoding has to itself: its patch embedding, its pooling and its head.

    Unless ``peaks`` is 0, the maxima over that many first patches and over the rest are pooled too.
    They notice a brief event wherever it falls.
    """

    def __init__(
        self,
        width: int,
        hidden: int,
        grey: float,
        views: list[Any],
        n_features: int,
        peaks: int = 0,
    ) -> None:
        super().__init__()
        self.grey, self.peaks = grey, peaks
        self.views = tuple(View(scale, size, step, tuple(b)) for scale, size, step, b in views)
        pools = _starting_pools(self.views)
        self.embedding = FastLinear(PATCH_VALUES, width, bias=False)
        self.position = nn.Parameter(0.2 * torch.randn(pools.shape[1], width))
        self.pooling = nn.Parameter(pools)
        self.head = FastLinear((len(pools) + 2 * bool(peaks)) * hidden, n_features)

    def embed(self, patches: Tensor) -> Tensor:
        """(patches, batch, pixels) to (batch, patches, width)."""
        pixels = patches.sub_(self.grey).to(self.position.dtype).flatten(0, 1)
        tokens = self.embedding(pixels).unflatten(0, patches.shape[:2]).transpose(0, 1)
        position = self.position[: len(patches)].to(tokens.dtype)
        return torch.add(position, tokens.contiguous(), alpha=CONTRAST)

    def summarise(self, hidden: Tensor) -> Tensor:
        """(batch, patches, hidden) to (batch, features).

        ``head`` is the MLP's second layer. Pooling is linear, so it can come first, and the layer
        then runs once for an image instead of once for each patch.
        """
        pooling = self.pooling[:, : hidden.shape[1]].expand(len(hidden), -1, -1)
        pools = [torch.bmm(pooling, hidden).flatten(1)]
        if self.peaks:
            pools += [hidden[:, : self.peaks].amax(1), hidden[:, self.peaks :].amax(1)]
        return self.head(torch.cat(pools, 1))


def _starting_pools(views: Views) -> Tensor:
    """(pools, patches): each view's mean, and two cosines over time, which tell early from late."""
    member = torch.tensor([index for index, view in enumerate(views) for _ in view.corners()])
    time = [(i + j + PATCH) / 2 / view.size for view in views for i, j in view.corners()]
    cosines = torch.cos(torch.pi * torch.tensor([[1], [2]]) * torch.tensor(time))
    pools = torch.cat([F.one_hot(member).T.float(), cosines])
    return pools / pools.abs().sum(1, keepdim=True).clamp(min=1)

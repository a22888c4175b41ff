"""A ViT's large products in int8.

Scales are fixed in advance, so that rounding happens inside the layer norm or the product
before it. Finding them anew for every token costs all that int8 saves. They come from a few
made-up images rather than the user's, so that all folds of a search share their features.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from timm.layers import GELU, Mlp
from torch import Tensor, nn

from imgts._core.onednn import Grid, Int8Linear, int8_limit, rounded
from imgts.encoding import ImageEncoder
from imgts.vision.pretrained._networks import PlainViT

HEADROOM = 1.25
"""How far other images' activations may exceed those of the made-up ones."""
MAX_NOISE = 0.06
"""A layer stays in floating point if rounding would disturb its typical token by more."""
MAX_FIRST_NOISE = 0.04
"""The same in the first block, whose errors all the others magnify."""
GELU_MINIMUM = -0.17
N_LOUD = 64
"""The hidden units that an MLP may keep in floating point, so that the rest fit one grid."""
RECIPE = 2
"""Stored models keep theirs. The first rounds only inside a layer norm or a GELU."""


class Rounding(nn.Module):
    """Gives ``(x - centre) / steps + 128`` as uint8.

    Unsigned, because without AMX oneDNN has no fast kernel for signed input.
    """

    def __init__(self, centre: Tensor, steps: Tensor) -> None:
        super().__init__()
        self.gain, self.offset = 1 / steps, 128.5 - centre / steps  # truncation then rounds

    def forward(self, x: Tensor) -> Tensor:
        return torch.addcmul(self.offset, x.float(), self.gain).clamp_(0, 255).to(torch.uint8)


class RoundingNorm(nn.Module):
    """A layer norm with :class:`Rounding` folded into it."""

    def __init__(self, norm: nn.LayerNorm, centre: Tensor, steps: Tensor) -> None:
        super().__init__()
        self.gain, self.eps = norm.weight / steps, norm.eps
        self.offset = (norm.bias - centre) / steps + 128.5

    def forward(self, x: Tensor) -> Tensor:
        y = nn.functional.layer_norm(x, x.shape[-1:], self.gain, self.offset, self.eps)
        return y.clamp_(0, 255).to(torch.uint8)


class SplitMlp(nn.Module):
    """The sum of two MLPs on the same uint8 input: the quiet hidden units, and the loud ones."""

    def __init__(self, quiet: nn.Module, loud: nn.Module) -> None:
        super().__init__()
        self.quiet, self.loud = quiet, loud

    def forward(self, q: Tensor) -> Tensor:
        return self.quiet(q).add_(self.loud(q))


@dataclass(frozen=True)
class Activations:
    """What a linear layer was given, in brief."""

    centre: Tensor
    reach: Tensor
    """Each channel's mean, and its greatest distance from it."""
    spread: float
    """The typical token's root mean square about the centre."""
    peaks: Tensor
    """Each channel's greatest value."""
    max_noise: float = MAX_NOISE

    @classmethod
    def of(cls, x: Tensor) -> Self:
        tokens = x.flatten(0, -2)
        centred = tokens - (centre := tokens.mean(0))
        spread = centred.square().mean(1).sqrt().median().item()
        return cls(centre, centred.abs().amax(0), spread, tokens.amax(0))

    def tolerates(self, step: float) -> bool:
        return 0 < step / 12**0.5 <= self.max_noise * self.spread


def quantise(backbone: PlainViT, dtype: torch.dtype, recipe: int) -> None:
    """Replace the layers that int8 suits. The rest of the network multiplies in ``dtype``."""
    seen, limit = _observe(backbone), int8_limit(dtype)
    if recipe > 1:
        for layer in seen.keys() & set(backbone.network.blocks[0].modules()):
            seen[layer] = replace(seen[layer], max_noise=MAX_FIRST_NOISE)

    def after_norm(norm: Any, linear: Any, output: torch.dtype | Grid) -> tuple[Any, Any]:
        folds = isinstance(norm, nn.LayerNorm) and norm.bias is not None
        if folds and (found := _in_int8(linear, seen, output, limit)):
            return RoundingNorm(norm, seen[linear].centre, found[0]), found[1]
        return norm, linear

    def on_its_own(linear: Any) -> Any:
        found = recipe > 1 and _in_int8(linear, seen, torch.float32, limit)
        return nn.Sequential(Rounding(seen[linear].centre, found[0]), found[1]) if found else linear

    for block in backbone.network.blocks:
        attention, mlp = block.attn, block.mlp
        block.norm1, attention.qkv = after_norm(block.norm1, attention.qkv, dtype)
        attention.proj = on_its_own(attention.proj)
        if type(mlp) is not Mlp:
            continue
        hidden, norm, fc1 = _gelu_grid(mlp, seen), block.norm2, mlp.fc1
        block.norm2, mlp.fc1 = after_norm(norm, fc1, hidden or dtype)
        if mlp.fc1 is fc1:
            continue
        if hidden:
            bias = (
                _unbiased(mlp.fc2.weight, mlp.fc2.bias, seen[mlp.fc2], limit)
                if recipe > 1
                else mlp.fc2.bias
            )
            mlp.act = nn.Identity()
            mlp.add_module("fc2", Int8Linear(mlp.fc2.weight, bias, hidden, torch.float32, limit))
        elif recipe > 1 and (split := _split(mlp, fc1, seen, limit)):
            block.mlp = split
        else:
            mlp.fc2 = on_its_own(mlp.fc2)


def _split(mlp: Any, fc1: Any, seen: dict[nn.Module, Activations], limit: int) -> SplitMlp | None:
    """A few hidden units of a trained ViT reach hundreds of times the values of the others."""
    fc2 = mlp.fc2
    if fc2 not in seen or fc2.in_features <= 4 * N_LOUD:
        return None
    hidden = seen[fc2]
    loud, quiet = hidden.peaks.argsort(descending=True).tensor_split([N_LOUD])
    hidden = replace(hidden, centre=hidden.centre[quiet], peaks=hidden.peaks[quiet])
    if not (grid := _gelu_grid(mlp, {fc2: hidden})):
        return None

    def first(rows: Tensor, output: torch.dtype | Grid) -> nn.Module:
        found = _in_int8(fc1, seen, output, limit, rows)
        assert found is not None  # the whole layer suits int8
        return found[1]

    weight = fc2.weight[:, quiet]
    second = Int8Linear(
        weight, _unbiased(weight, fc2.bias, hidden, limit), grid, torch.float32, limit
    )
    exact = nn.Linear(N_LOUD, fc2.out_features, bias=False, device="meta")
    exact.weight = nn.Parameter(fc2.weight[:, loud], requires_grad=False)
    return SplitMlp(
        nn.Sequential(first(quiet, grid), second),
        nn.Sequential(first(loud, torch.float32), nn.GELU(), exact),
    )


def _in_int8(
    linear: Any,
    seen: dict[nn.Module, Activations],
    output: torch.dtype | Grid,
    limit: int,
    rows: Tensor | slice = slice(None),
) -> tuple[Tensor, Int8Linear] | None:
    """Each input channel's step, and the layer for centred input in those steps, if it suits."""
    if linear not in seen:
        return None
    given = seen[linear]
    # A trained ViT has a few loud channels. As in SmoothQuant (Xiao et al., 2023), the weights
    # take half of their excess, so that neither side loses much resolution.
    excess = (given.reach / given.reach.median()).clamp(min=1).sqrt()
    step = HEADROOM * (given.reach / excess).max().item() / 127
    if not given.tolerates(step):
        return None
    weight, bias = (linear.weight * excess)[rows], linear(given.centre)[rows]
    return step * excess, Int8Linear(weight, bias, Grid(step, 128), output, limit)


def _unbiased(weight: Tensor, bias: Tensor | None, given: Activations, limit: int) -> Tensor:
    """The bias with which the rounded weights give the true result for the mean input."""
    counts, steps = rounded(weight, limit)
    return nn.functional.linear(given.centre, weight, bias) - steps * (counts @ given.centre)


def _gelu_grid(mlp: Any, seen: dict[nn.Module, Activations]) -> Grid | None:
    is_gelu = type(mlp.act) in (GELU, nn.GELU) and getattr(mlp.act, "approximate", "none") == "none"
    if mlp.fc2 not in seen or not is_gelu or not isinstance(mlp.norm, nn.Identity):
        return None
    step = (HEADROOM * max(seen[mlp.fc2].peaks.max().item(), 0) - GELU_MINIMUM) / 255
    return Grid(step, round(-GELU_MINIMUM / step)) if seen[mlp.fc2].tolerates(step) else None


def _observe(backbone: PlainViT) -> dict[nn.Module, Activations]:
    seen: dict[nn.Module, Activations] = {}

    def note(layer: nn.Module, inputs: tuple[Tensor]) -> None:
        if inputs[0].ndim == 3:  # not the last block's lone class token
            seen[layer] = Activations.of(inputs[0])

    linears = [layer for layer in backbone.modules() if type(layer) is nn.Linear]
    handles = [layer.register_forward_pre_hook(note) for layer in linears]
    backbone(_made_up_images(backbone.network.patch_embed.img_size[0]))
    for handle in handles:
        handle.remove()
    return seen


def _made_up_images(size: int) -> Tensor:
    """Three encodings of a smooth three-axis sensor and of a rough single channel."""
    time = np.linspace(0, 1, 96)
    series = np.sin(2 * np.pi * np.outer([1, 2.5, 4, 90], time**2)) + time
    encoder = ImageEncoder(sensors=[(0, 1, 2), (3,)], scale="window")
    return encoder.fit_transform(series[np.newaxis]).images([0], size).flatten(0, 2)

"""Linear layers that call the oneDNN library inside torch.

These operators are private, and any release of torch may drop or change them. So each is tried
once, on a product whose answer is known, before a network depends on it.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from imgts._core.devices import cpu_has_avx2
from imgts._core.errors import warn
from imgts._core.networks import is_tracing

_USUAL_ROWS = 800  # the tokens in a default batch
_FEWEST_ROWS = 128  # that repay oneDNN's greater cost for each call


class PackedLinear(nn.Module):
    """A linear layer with its weights laid out for the CPU once, rather than in every call."""

    def __init__(self, weight: Tensor, bias: Tensor | None, dtype: torch.dtype) -> None:
        super().__init__()
        # The float32 originals, shared, for the layers that read them instead of calling.
        self.weight, self.bias, self.dtype = weight, bias, dtype
        self.packed = torch.ops.mkldnn._reorder_linear_weight(weight.to(dtype), _USUAL_ROWS)
        self.offset = None if bias is None else bias.to(dtype)

    def forward(self, x: Tensor) -> Tensor:
        linear = torch.ops.mkldnn._linear_pointwise
        return linear(x.to(self.dtype), self.packed, self.offset, "none", [], "")


class FastLinear(nn.Linear):
    """A layer that trains and exports as torch's does, and is packed once it is frozen."""

    def forward(self, input: Tensor) -> Tensor:
        if self.weight.requires_grad or not _gains(input):
            return super().forward(input)
        return self._packed(input.flatten(0, -2)).unflatten(0, input.shape[:-1])

    @functools.cached_property
    def _packed(self) -> PackedLinear:
        return PackedLinear(self.weight, self.bias, torch.float32)


def add_products(offset: Tensor, few: Tensor, many: Tensor, *, alpha: float) -> Tensor:
    """``offset + alpha * few @ many.T``. Only ``few`` is laid out, so ``many`` may be large."""
    if not _gains(few):
        return torch.addmm(offset, few, many.T, alpha=alpha)
    return PackedLinear(few, None, few.dtype)(many).T.mul_(alpha).add_(offset)


def _gains(x: Tensor) -> bool:
    """In float32 torch calls MKL, which on AMD's processors has as little as half of the speed."""
    if is_tracing() or x.requires_grad or not (x.is_cpu and x.dtype == torch.float32):
        return False
    return x.shape[:-1].numel() >= _FEWEST_ROWS and cpu_has_avx2() and can_pack(x.dtype)


class Grid(NamedTuple):
    """A uint8 value q stands for ``step * (q - zero)``."""

    step: float
    zero: int


def rounded(weight: Tensor, limit: int) -> tuple[Tensor, Tensor]:
    """Whole numbers from -limit to limit, and the step that they count in, for each row."""
    steps = weight.abs().amax(1).clamp(min=1e-30) / limit
    return (weight / steps.unsqueeze(1)).round(), steps


class Int8Linear(nn.Module):
    """A linear layer on uint8 input. With a grid as ``output``, it gives GELU's result on that."""

    def __init__(
        self,
        weight: Tensor,
        bias: Tensor | None,
        grid: Grid,
        output: torch.dtype | Grid,
        limit: int,
    ) -> None:
        super().__init__()
        counts, steps = rounded(weight, limit)
        packed = torch.ops.onednn.qlinear_prepack(counts.to(torch.int8), None)
        self.operands = (*grid, packed, steps, torch.zeros(len(steps), dtype=torch.long), bias)
        self.result: tuple[Any, ...] = (
            (*output, None, "gelu", [], "none")
            if isinstance(output, Grid)
            else (1.0, 0, output, "none", [], "")
        )

    def forward(self, q: Tensor) -> Tensor:
        return torch.ops.onednn.qlinear_pointwise(q, *self.operands, *self.result)


@functools.cache
def can_pack(dtype: torch.dtype) -> bool:
    """Whether :class:`PackedLinear` works."""
    x, weight, bias = _trial()
    expected = nn.functional.linear(x, weight, bias)
    works = _gives(expected, lambda: PackedLinear(weight, bias, dtype)(x))
    if not works:
        _warn_of_failure(str(dtype).removeprefix("torch."), "its public layers, which are slower")
    return works


@functools.cache
def int8_limit(dtype: torch.dtype) -> int:
    """The largest weight with which :class:`Int8Linear` is right, or 0 if it does not work.

    A CPU without VNNI adds pairs of products in 16 bits, which only 7-bit weights cannot overflow.
    """
    x, weight, bias = _trial()
    q, grid, after = (127 * x + 128).round(), Grid(1 / 127, 128), Grid(0.25, 1)
    expected = nn.functional.linear(grid.step * (q - grid.zero), weight, bias)
    activated = nn.functional.gelu(expected) / after.step + after.zero

    def product(output: torch.dtype | Grid, limit: int) -> Callable[[], Tensor]:
        return lambda: Int8Linear(weight, bias, grid, output, limit)(q.to(torch.uint8))

    for limit in (127, 63):
        answers: dict[torch.dtype | Grid, Tensor] = {torch.float32: expected, dtype: expected}
        answers[after] = activated
        if all(_gives(answer, product(output, limit)) for output, answer in answers.items()):
            return limit
    _warn_of_failure("int8", "precision='auto' instead")
    return 0


def _trial() -> tuple[Tensor, Tensor, Tensor]:
    """Input, weight and bias, with runs of extreme values that match, as overflow would need."""
    waves = torch.arange(1.0, 65).outer(torch.arange(256.0)).div(50).sin()
    return (3 * waves).clamp(-1, 1), waves.sign() / 4, waves[:, 1].contiguous()


def _gives(expected: Tensor, run: Callable[[], Tensor]) -> bool:
    try:
        with torch.no_grad():
            result = run()
        error = (result.float() - expected).abs().max()
        return result.shape == expected.shape and bool(error < 0.02 * expected.abs().max())
    except Exception:  # a changed operator can fail in any way
        return False


def _warn_of_failure(precision: str, instead: str) -> None:
    warn(
        f"The fast {precision} products of torch {torch.__version__} are missing or wrong on this "
        f"computer, so imgts uses {instead}. A newer imgts, or another torch, may restore them."
    )

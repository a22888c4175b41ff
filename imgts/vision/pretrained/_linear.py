"""Linear layers on the CPU's matrix instructions, through the oneDNN library inside torch.

Their weights are laid out for those instructions once, where ``nn.Linear`` would do it in
every call.
"""

import torch
from torch import Tensor, nn


class _Packed(nn.Module):
    def __init__(self, linear: nn.Linear) -> None:
        super().__init__()
        # The float32 originals, shared, for the layers that read them instead of calling.
        self.weight, self.bias = linear.weight, linear.bias


class Bfloat16Linear(_Packed):
    """``nn.Linear`` in bfloat16."""

    def __init__(self, linear: nn.Linear) -> None:
        super().__init__(linear)
        self.packed = torch.ops.mkldnn._reorder_linear_weight(linear.weight.bfloat16(), 800)
        self.offset = None if linear.bias is None else linear.bias.bfloat16()

    def forward(self, x: Tensor) -> Tensor:
        linear = torch.ops.mkldnn._linear_pointwise
        return linear(x.bfloat16(), self.packed, self.offset, "none", [], "")


class Int8Linear(_Packed):
    """``nn.Linear`` in int8, with a scale for each output feature and one for each token.

    A scale for each token keeps a ViT's few huge activations from flattening all the others,
    and keeps an image's features independent of its batch. Results come as ``dtype``.
    """

    def __init__(self, linear: nn.Linear, dtype: torch.dtype) -> None:
        super().__init__(linear)
        weights, steps = _quantised(linear.weight)
        self.packed = torch.ops.onednn.qlinear_prepack(weights, None)
        self.steps = steps.flatten()
        self.zeros = torch.zeros(linear.out_features, dtype=torch.long)
        self.offset = (self.zeros if linear.bias is None else linear.bias).to(dtype)

    def forward(self, x: Tensor) -> Tensor:
        dtype = self.offset.dtype
        tokens, steps = _quantised(x.reshape(-1, x.shape[-1]).to(dtype))
        # Unsigned around 128: without AMX, oneDNN has no fast kernel for signed inputs.
        unsigned = tokens.view(torch.uint8).bitwise_xor_(128)
        y = torch.ops.onednn.qlinear_pointwise(
            *(unsigned, 1.0, 128),
            *(self.packed, self.steps, self.zeros, None),
            *(1.0, 0, dtype, "none", [], ""),
        )
        return torch.addcmul(self.offset, y, steps, out=y).view(*x.shape[:-1], -1)


def _quantised(rows: Tensor) -> tuple[Tensor, Tensor]:
    """(n, width) as int8, and the (n, 1) steps that they count in."""
    scaled = rows.abs()
    # 126.5 rather than 127 leaves room for bfloat16 to round the step down.
    steps = scaled.amax(1, keepdim=True).div_(126.5).clamp_(min=1e-30)
    return torch.div(rows, steps, out=scaled).round_().to(torch.int8), steps

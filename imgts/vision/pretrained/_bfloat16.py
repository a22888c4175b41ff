"""Linear layers in bfloat16, through the oneDNN library inside torch."""

import torch
from torch import Tensor, nn

_USUAL_ROWS = 800  # the tokens in a default batch


class Bfloat16Linear(nn.Module):
    """``nn.Linear`` with its weights laid out for the CPU once, rather than in every call."""

    def __init__(self, linear: nn.Linear) -> None:
        super().__init__()
        # The float32 originals, shared, for the layers that read them instead of calling.
        self.weight, self.bias = linear.weight, linear.bias
        self.packed = torch.ops.mkldnn._reorder_linear_weight(linear.weight.bfloat16(), _USUAL_ROWS)
        self.offset = None if linear.bias is None else linear.bias.bfloat16()

    def forward(self, x: Tensor) -> Tensor:
        linear = torch.ops.mkldnn._linear_pointwise
        return linear(x.bfloat16(), self.packed, self.offset, "none", [], "")

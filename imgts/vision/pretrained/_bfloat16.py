"""Products in bfloat16, through the oneDNN library inside torch."""

import torch
from timm.models.vision_transformer import Attention
from torch import Tensor, nn

from imgts._core.devices import cpu_has_amx

_USUAL_ROWS = 800  # the tokens in a default batch


def speed_up(network: nn.Module) -> None:
    """Send a frozen network's products to oneDNN, in place."""
    for name, layer in list(network.named_modules()):
        if type(layer) is nn.Linear:
            network.set_submodule(name, Bfloat16Linear(layer))
        elif type(layer) is Attention and not cpu_has_amx():
            # Without AMX, torch's fused attention is no faster in bfloat16 than in float32.
            layer.fused_attn = False  # type: ignore[misc]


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

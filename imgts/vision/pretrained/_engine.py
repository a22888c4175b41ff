"""A frozen network, made ready for one device and precision."""

import numpy as np
import torch
from timm.models.vision_transformer import Attention
from torch import Tensor, nn

from imgts._core.devices import cpu_has_amx, cpu_has_avx2, cpu_has_bfloat16
from imgts._core.onednn import PackedLinear, can_pack
from imgts.vision.pretrained._int8 import quantise
from imgts.vision.pretrained._networks import PlainViT, PooledNetwork, sharing_weights

_DTYPES = {"float32": torch.float32, "bfloat16": torch.bfloat16, "float16": torch.float16}


class Engine:
    """Call it on (batch, 1 or 3, size, size) for float32 (batch, width).

    Only products run in the reduced precision. A transformer's residual stream stays in float32.
    ``int8_recipe`` is the version of :func:`quantise` that a model was fitted with.
    """

    def __init__(
        self, network: PooledNetwork, device: torch.device, precision: str, int8_recipe: int
    ) -> None:
        self.device, self.dtype = device, _DTYPES.get(precision, dtype_beside_int8())
        self.network = sharing_weights(network)
        self.network.freeze()
        is_vit = isinstance(self.network, PlainViT)
        if precision == "int8" and isinstance(self.network, PlainViT):
            quantise(self.network, self.dtype, int8_recipe)
        gains = {torch.bfloat16: cpu_has_bfloat16(), torch.float32: is_vit and cpu_has_avx2()}
        if device.type == "cpu" and gains.get(self.dtype) and can_pack(self.dtype):
            _pack(self.network, self.dtype)
        self.network.to(device)

    def __call__(self, images: Tensor) -> np.ndarray:
        with torch.inference_mode():
            if self.dtype == torch.float32:
                features = self.network(images.to(self.device))
            else:
                with torch.autocast(self.device.type, self.dtype):
                    features = self.network(images.to(self.device))
            return features.float().cpu().numpy()


def dtype_beside_int8() -> torch.dtype:
    """What the products that int8 does not suit are made in."""
    return torch.bfloat16 if cpu_has_bfloat16() else torch.float32


def _pack(network: nn.Module, dtype: torch.dtype) -> None:
    """Send a frozen network's products to oneDNN, in place."""
    for name, layer in list(network.named_modules()):
        if type(layer) is nn.Linear:
            network.set_submodule(name, PackedLinear(layer.weight, layer.bias, dtype))
        elif type(layer) is Attention and dtype == torch.bfloat16 and not cpu_has_amx():
            # Without AMX, torch's fused attention is no faster in bfloat16 than in float32.
            layer.fused_attn = False  # type: ignore[misc]

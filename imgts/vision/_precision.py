"""Which number format a device should multiply in."""

import functools
import warnings

import torch

from imgts._core.devices import cpu_has_bfloat16

PRECISIONS = ("auto", "float32", "bfloat16", "float16", "int8")


def resolve_precision(precision: str, device: torch.device, *, is_transformer: bool) -> str:
    """Replace ``"auto"``, and an int8 that the device lacks, by the fastest faithful format."""
    if precision == "int8" and not (device.type == "cpu" and cpu_has_int8()):
        warnings.warn(
            "precision='int8' needs an x86 CPU with VNNI or AMX instructions as the device, "
            "so precision='auto' is used instead.",
            stacklevel=2,
        )
    elif precision != "auto":
        return precision
    if device.type != "cpu":
        return "float16"
    # In bfloat16 a CNN gains little and drifts: EfficientNet-Lite0's cosine to float32 is 0.99.
    return "bfloat16" if is_transformer and cpu_has_bfloat16() else "float32"


@functools.cache
def cpu_has_int8() -> bool:
    """Whether the CPU sums int8 products in 32 bits. Older ones overflow at 16, and gain little."""
    # Before get_capabilities, torch reported only the AVX-512 form of VNNI.
    capabilities: dict[str, object] = getattr(torch.cpu, "get_capabilities", dict)()
    has_vnni = capabilities.get("avx_vnni") or getattr(torch.cpu, "_is_vnni_supported", bool)()
    return torch.backends.mkldnn.is_available() and bool(has_vnni)

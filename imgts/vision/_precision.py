"""Which number format a device should multiply in."""

import torch

from imgts._core.devices import cpu_has_avx2, cpu_has_bfloat16
from imgts._core.errors import warn

PRECISIONS = ("auto", "float32", "bfloat16", "float16", "int8")


def resolve_precision(precision: str, device: torch.device, *, is_transformer: bool) -> str:
    """Replace ``"auto"``, and an int8 that the device lacks, by the fastest faithful format."""
    if precision == "int8" and not (device.type == "cpu" and cpu_has_avx2()):
        warn(
            "precision='int8' needs an x86 CPU with AVX2 instructions as the device, so "
            "precision='auto' is used instead."
        )
    elif precision != "auto":
        return precision
    if device.type != "cpu":
        return "float16"
    # In bfloat16 a CNN gains little and its features drift.
    return "bfloat16" if is_transformer and cpu_has_bfloat16() else "float32"

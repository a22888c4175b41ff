"""Where torch runs, in what precision, and from which seed."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from sklearn.utils import check_random_state


def resolve_device(device: str) -> torch.device:
    """``"auto"`` is CUDA or MPS where there is one; a named device must exist."""
    available: dict[str, Callable[[], bool]] = {
        "cuda": torch.cuda.is_available,
        "mps": torch.backends.mps.is_available,
    }
    if device == "auto":
        return torch.device(next((name for name, found in available.items() if found()), "cpu"))
    try:
        chosen = torch.device(device)
    except (RuntimeError, TypeError):
        raise ValueError(
            f"Unknown device {device!r}. Use 'auto', 'cpu', 'cuda', 'cuda:N' or 'mps'."
        ) from None
    if chosen.type in available and not available[chosen.type]():
        raise ValueError(f"This computer has no {device!r} device. Use device='auto'.")
    return chosen


@functools.cache
def cpu_has_bfloat16() -> bool:
    """Whether the CPU multiplies bfloat16 itself. Emulated, it is slower than float32."""
    # oneDNN has the last word: ONEDNN_MAX_CPU_ISA can forbid it what the CPU has.
    return (
        torch.backends.mkldnn.is_available()
        and torch.ops.mkldnn._is_mkldnn_bf16_supported()
        and (getattr(torch.cpu, "_is_avx512_bf16_supported", bool)() or cpu_has_amx())
    )


def cpu_has_amx() -> bool:
    """Whether the CPU has Intel's matrix instructions."""
    return bool(getattr(torch.cpu, "_is_amx_tile_supported", bool)())


@contextmanager
def seeded(random_state: Any) -> Iterator[None]:
    """Run torch from ``random_state``, then put its global generators back as they were."""
    gpus = range(torch.cuda.device_count()) if torch.cuda.is_available() else ()
    with torch.random.fork_rng(devices=gpus):
        torch.manual_seed(int(check_random_state(random_state).randint(2**31 - 1)))
        yield

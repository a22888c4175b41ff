"""Where torch runs, in what precision, and from which seed."""

import functools
import threading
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
def cpu_has_avx2() -> bool:
    """Whether oneDNN's x86 kernels can run: nearly every Intel or AMD processor since 2015."""
    has_avx2 = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
    return has_avx2 and torch.backends.mkldnn.is_available()


@functools.cache
def cpu_has_bfloat16() -> bool:
    """Whether the CPU multiplies bfloat16 itself. Emulated, it is slower than float32."""
    try:  # oneDNN has the last word: ONEDNN_MAX_CPU_ISA can forbid it what the CPU has
        is_allowed = (
            torch.backends.mkldnn.is_available() and torch.ops.mkldnn._is_mkldnn_bf16_supported()
        )
    except (AttributeError, RuntimeError):  # the operator is private, and may go
        return False
    return is_allowed and (getattr(torch.cpu, "_is_avx512_bf16_supported", bool)() or cpu_has_amx())


def cpu_has_amx() -> bool:
    """Whether the CPU has Intel's matrix instructions."""
    return bool(getattr(torch.cpu, "_is_amx_tile_supported", bool)())


class _Turn(threading.local):
    """A thread's hold on torch's generators, of which a process has only one for each device.

    Layers take no generator of their own, so threads take turns, and each brings its own state.
    """

    lock = threading.Lock()
    outside: list[torch.Tensor] | None = None
    """While it is this thread's turn, the states that it found."""

    def take(self) -> None:
        self.lock.acquire()
        try:
            self.outside = _states()
        except BaseException:
            self.lock.release()
            raise

    def give_back(self) -> None:
        if self.outside is not None:
            outside, self.outside = self.outside, None
            try:
                _restore(outside)
            finally:
                self.lock.release()


_turn = _Turn()


@contextmanager
def seeded(random_state: Any) -> Iterator[None]:
    """Run torch from ``random_state``, then put its global generators back as they were.

    Everything in imgts that draws from them runs inside this, and one thread at a time does.
    """
    seed = int(check_random_state(random_state).randint(2**31 - 1))
    enclosing = None if _turn.outside is None else _states()
    if enclosing is None:
        _turn.take()
    try:
        torch.manual_seed(seed)
        yield
    finally:
        if enclosing is None:
            _turn.give_back()
        else:
            _restore(enclosing)


@contextmanager
def drawing_nothing() -> Iterator[None]:
    """Inside :func:`seeded`, let other threads go on during work that needs no random numbers."""
    if _turn.outside is None:
        yield
        return
    own = _states()
    _turn.give_back()
    try:
        yield
    finally:
        _turn.take()
        _restore(own)


@functools.cache
def _gpus() -> list[tuple[Any, int | str]]:
    """Each GPU's module, ``torch.cuda`` or ``torch.mps``, and what that calls the device."""
    if torch.cuda.is_available():
        return [(torch.cuda, index) for index in range(torch.cuda.device_count())]
    return [(torch.mps, "mps")] if torch.backends.mps.is_available() else []


def _states() -> list[torch.Tensor]:
    return [torch.get_rng_state(), *(module.get_rng_state(gpu) for module, gpu in _gpus())]


def _restore(states: list[torch.Tensor]) -> None:
    torch.set_rng_state(states[0])
    for (module, gpu), state in zip(_gpus(), states[1:], strict=True):
        module.set_rng_state(state, gpu)

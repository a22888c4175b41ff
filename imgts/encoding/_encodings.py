"""The encodings by name, each as an image in [0, 1]."""

from collections.abc import Callable, Iterable
from typing import Any

from torch import Tensor

from imgts._core.errors import check_choice
from imgts.encoding._gaf import gadf, gasf
from imgts.encoding._mtf import markov_transition_field
from imgts.encoding._recurrence import recurrence_plot
from imgts.encoding._resizing import resized, shortened
from imgts.encoding._transformers import draw_with

# Each takes series in [0, 1] and the largest size that is wanted.
ENCODINGS: dict[str, Callable[[Tensor, int], Tensor]] = {
    "gasf": lambda s, size: gasf(shortened(s, size)).add_(1).div_(2),
    "gadf": lambda s, size: gadf(shortened(s, size)).add_(1).div_(2),
    "rp": lambda s, size: recurrence_plot(shortened(s, size)),
    "mtf": markov_transition_field,
}


def draw_encoding(encoding: Any, s: Tensor, size: int) -> Tensor:
    """Draw (..., planes, n) in [0, 1] as (..., planes, size, size) in [0, 1]."""
    if not isinstance(encoding, str):
        return draw_with(encoding, s, size)
    return resized(ENCODINGS[encoding](s, size), size).clamp_(0, 1)


def resolve_encodings(encodings: Any) -> tuple[Any, ...]:
    """Check an ``encodings`` parameter: one name or transformer, or several in order."""
    is_several = isinstance(encodings, Iterable) and not isinstance(encodings, str)
    listed = tuple(encodings) if is_several else (encodings,)
    if not listed:
        raise ValueError(f"encodings is empty. Give at least one of {', '.join(ENCODINGS)}.")
    for encoding in listed:
        if isinstance(encoding, type):
            raise ValueError(f"An encoding must be an instance: write {encoding.__name__}().")
        if not hasattr(encoding, "fit_transform"):
            check_choice("encoding", encoding, ENCODINGS)
    return listed

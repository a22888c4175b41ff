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

# A pixel of these needs only its row's and its column's value, so any part can be drawn alone.
PAIRWISE: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "gasf": lambda s_i, s_j: gasf(s_i, s_j).add_(1).div_(2),
    "gadf": lambda s_i, s_j: gadf(s_i, s_j).add_(1).div_(2),
    "rp": recurrence_plot,
}
ENCODINGS = (*PAIRWISE, "mtf")


def draw_encoding(encoding: Any, s: Tensor, size: int) -> Tensor:
    """Draw (..., planes, n) in [0, 1] as (..., planes, size, size) in [0, 1]."""
    if not isinstance(encoding, str):
        return draw_with(encoding, s, size)
    if encoding in PAIRWISE:
        s = shortened(s, size)
        image = PAIRWISE[encoding](s.unsqueeze(-1), s.unsqueeze(-2))
    else:
        image = markov_transition_field(s, size)
    return resized(image, size).clamp_(0, 1)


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

"""Progress bars, on standard error."""

import warnings
from collections.abc import Iterable, Iterator
from typing import TypeVar

# In a notebook without ipywidgets, the import warns that bars will be plain text.
with warnings.catch_warnings(action="ignore"):
    from tqdm.auto import tqdm

T = TypeVar("T")


def track(
    items: Iterable[T], description: str, *, show: bool, total: int | None = None
) -> Iterator[T]:
    """Yield ``items`` under a bar that clears itself, if ``show`` and someone is watching."""
    if not show:
        return iter(items)
    # disable=None keeps the bar out of logs and pipes; notebooks still get theirs.
    return iter(tqdm(items, description, total=total, leave=False, delay=0.3, disable=None))

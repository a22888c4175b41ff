"""Progress bars, on standard error."""

import multiprocessing
import time
import warnings
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

# In a notebook without ipywidgets, the import warns that bars will be plain text.
with warnings.catch_warnings(action="ignore"):
    from tqdm.auto import tqdm

T = TypeVar("T")

LONG_S = 3  # after which work gets a bar without being asked


def track(
    items: Iterable[T], description: str, *, show: bool | None, total: int | None = None
) -> Iterator[T]:
    """Yield ``items`` under a bar that clears itself, if ``show`` and someone is watching.

    With ``show=None`` the bar appears only once the work proves long, and never in a worker.
    """
    if show is None and multiprocessing.parent_process() is None:
        return _once_long(items, description, len(items) if isinstance(items, Sized) else total)
    if not show:
        return iter(items)
    # disable=None keeps the bar out of logs and pipes; notebooks still get theirs.
    return iter(tqdm(items, description, total=total, leave=False, delay=0.3, disable=None))


def _once_long(items: Iterable[T], description: str, total: int | None) -> Iterator[T]:
    """tqdm's own delay would still make a notebook widget for every quick call."""
    start, rest = time.monotonic(), iter(items)
    for done, item in enumerate(rest, 1):
        yield item
        if time.monotonic() - start >= LONG_S and done != total:
            yield from track(rest, description, show=True, total=total and total - done)

"""From recordings to windows: matching channels, units and rates, then cutting."""

from imgts.windows._cutting import Batch, iter_windows
from imgts.windows._files import find_files
from imgts.windows._layout import Layout
from imgts.windows._notices import Notices
from imgts.windows._stream import WindowStream
from imgts.windows._training import cut_windows, make_windows
from imgts.windows._window_set import WindowSet

__all__ = [
    "Batch",
    "Layout",
    "Notices",
    "WindowSet",
    "WindowStream",
    "cut_windows",
    "find_files",
    "iter_windows",
    "make_windows",
]

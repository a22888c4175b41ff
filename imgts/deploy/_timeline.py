"""From each window's probabilities to the rows of a result."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from imgts.recordings import Recording

PER = ("window", "segment", "file")
UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Timeline:
    """Spans of one recording, in order, and what each may be."""

    start_s: np.ndarray
    end_s: np.ndarray
    stretch: np.ndarray  # changes at each gap
    scores: np.ndarray  # (spans, classes)

    def smoothed(self, width: int) -> Self:
        """Average each window with ``width // 2`` neighbours on each side, but not over a gap."""
        if width <= 1:
            return self
        index = np.arange(len(self.scores))
        low = np.maximum(index - width // 2, np.searchsorted(self.stretch, self.stretch))
        high = np.minimum(
            index + width // 2 + 1, np.searchsorted(self.stretch, self.stretch, side="right")
        )
        sums = np.cumsum(np.pad(self.scores, ((1, 0), (0, 0))), axis=0, dtype=float)
        means = (sums[high] - sums[low]) / (high - low)[:, np.newaxis]
        return replace(self, scores=means.clip(0, 1))

    def table(
        self, per: str, classes: np.ndarray, min_confidence: float, probabilities: bool
    ) -> pd.DataFrame:
        """One row for each window, each segment, or the file."""
        spans = self._whole() if per == "file" else self
        choice = spans.scores.argmax(axis=1)
        choice[spans.scores.max(axis=1) < min_confidence] = len(classes)
        if per == "segment":
            spans, choice = spans._segments(choice)
        names = np.array([*classes.tolist(), UNKNOWN], object) if min_confidence else classes
        columns = {
            "start_s": spans.start_s,
            "end_s": spans.end_s,
            "label": names[choice],
            "confidence": spans.scores.max(axis=1),
        }
        if probabilities:
            columns |= {f"p_{name}": spans.scores[:, i] for i, name in enumerate(classes)}
        return pd.DataFrame(columns)

    def _whole(self) -> "Timeline":
        return Timeline(
            self.start_s.min(keepdims=True),
            self.end_s.max(keepdims=True),
            self.stretch[:1],
            self.scores.mean(axis=0, keepdims=True),
        )

    def _segments(self, choice: np.ndarray) -> tuple["Timeline", np.ndarray]:
        """Merge runs of one choice. Neighbours that overlap meet in the middle."""
        is_change = (np.diff(choice) != 0) | (np.diff(self.stretch) != 0)
        firsts = np.flatnonzero(np.r_[True, is_change])
        counts = np.diff(firsts, append=len(choice))
        start_s, end_s = self.start_s[firsts], self.end_s[firsts + counts - 1]
        stretch = self.stretch[firsts]
        overlaps = np.flatnonzero((np.diff(stretch) == 0) & (end_s[:-1] > start_s[1:]))
        middle = ((end_s[overlaps] + start_s[overlaps + 1]) / 2).round(6)
        end_s[overlaps] = start_s[overlaps + 1] = middle
        scores = np.add.reduceat(self.scores, firsts) / counts[:, np.newaxis]
        return Timeline(start_s, end_s, stretch, scores), choice[firsts]


def add_clock_times(table: pd.DataFrame, recording: Recording) -> pd.DataFrame:
    """Add ``start_time`` and ``end_time`` after the confidence."""
    if recording.start is None:
        owner = recording.source or "The recording"
        warnings.warn(f"{owner}: no date or time of day, so no clock times.", stacklevel=3)
    for position, edge in enumerate(("start", "end"), start=4):
        times = pd.to_timedelta(table[f"{edge}_s"], unit="s").dt.round("us")
        values: Any = pd.NaT if recording.start is None else pd.Timestamp(recording.start) + times
        table.insert(position, f"{edge}_time", values)
    return table

"""Samples from lines of text, such as an Arduino prints or another program pipes in."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from imgts.recordings import LineFormat

_HEAD_LINES = 100
_HEAD_SECONDS = 0.5  # so that a killed process has held back less than a second
_FEWEST_ROWS = 5
_MOST_HELD_BYTES = 65_536
_LARGEST_VALUE = 1e30


class LineDecoder:
    """Turn lines into samples, however they are split between calls.

    The first lines are held back and read as a file would be, which settles the columns, units
    and rate. From then on, a line that lacks a number for some channel is dropped and counted.
    ``reading`` takes the options of ``read_recording``, and ``warn`` gets the reader's doubts.
    """

    def __init__(self, reading: dict[str, Any], warn: Callable[[str], None]) -> None:
        self.channels: tuple[str, ...] = ()
        self.units: tuple[str | None, ...] = ()
        self.rate: float | None = None
        self.n_samples = 0
        self.dropped_bytes = 0
        self._reading = reading
        self._warn = warn
        self._held = b""
        self._next_attempt: float | None = None
        self._enough_lines = _HEAD_LINES
        self._format: LineFormat | None = None
        self._problem: str | None = None
        self._has_complained = False

    def feed(self, data: bytes, *, final: bool = False) -> np.ndarray:
        """Return the (channels, time) samples that ``data`` completes."""
        self._held += data
        end = len(self._held) if final else max(map(self._held.rfind, (b"\n", b"\r"))) + 1
        lines = self._held[:end].splitlines(keepends=True)
        if self._format is None and self._is_ready(len(lines), final):
            lines = lines[self._read_head(lines, final) :]
        rows = []
        if self._format is not None:
            self._held = self._held[end:]
            rows = [row for line in lines if (row := self._parse(line, self._format))]
        if final or len(self._held) > _MOST_HELD_BYTES:
            self.dropped_bytes += len(self._held)
            self._held = b""
            if self._format is None and self._problem and not self._has_complained:
                self._warn(f"Cannot read the lines. {self._problem}")
                self._has_complained = True
        self.n_samples += len(rows)
        return np.array(rows, float).reshape(len(rows), len(self.channels)).T

    def _is_ready(self, n_lines: int, final: bool) -> bool:
        now = time.monotonic()
        self._next_attempt = self._next_attempt or now + _HEAD_SECONDS
        is_due = now >= self._next_attempt or n_lines >= self._enough_lines
        return (final and n_lines > 0) or (is_due and n_lines >= _FEWEST_ROWS)

    def _read_head(self, lines: list[bytes], final: bool) -> int:
        """Learn the layout if these lines show it, and return how many come before the table."""
        try:
            found = LineFormat(lines, **self._reading)
            if found.head.signals.shape[1] < _FEWEST_ROWS and not final:
                raise ValueError("They hold too few rows of numbers.")
        except ValueError as error:
            self._problem, self._next_attempt = str(error), time.monotonic() + _HEAD_SECONDS
            self._enough_lines = len(lines) + _HEAD_LINES
            return 0
        for doubt in found.doubts:
            self._warn(doubt)
        self._format = found
        self.channels, self.units, self.rate = (
            found.head.channels,
            found.head.units,
            found.head.rate,
        )
        return found.first_row

    def _parse(self, line: bytes, format: LineFormat) -> list[float] | None:
        if not (content := line.strip(b" \r\n\0")):
            return None
        if (row := format.values(content)) and math.hypot(*row) < _LARGEST_VALUE:
            return row
        self.dropped_bytes += len(line)
        return None

"""Reading a table a line at a time, as it comes from a live source."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from imgts.recordings._columns import plan_columns
from imgts.recordings._layout import find_layout
from imgts.recordings._notes import Notes
from imgts.recordings._options import check_options
from imgts.recordings._table import TableReader
from imgts.recordings._text import Text


class LineFormat:
    """What a stream's first lines show when read as a file, with ``read_recording``'s options.

    Attributes
    ----------
    head : Recording
        Those lines' samples, with the channels, units and rate.
    first_row : int
        How many of the lines come before the table.
    doubts : list of str
    """

    def __init__(self, lines: Sequence[bytes], **reading: Any) -> None:
        options, notes = check_options(reading), Notes()
        text = Text.from_bytes(b"".join(line.rstrip(b"\r\n") + b"\n" for line in lines))
        text.encoding = options.encoding or text.encoding
        self._layout = find_layout(text, options, Notes())
        plan = plan_columns(self._layout, options, None, Notes())
        if "device" in plan.words and len(set(plan.words["device"].cells)) > 1:
            raise ValueError(
                "They mix several devices or sensors. Put a sample's values on one line, and "
                "send each device on a stream of its own."
            )
        self.head = TableReader(text, None, options, notes).read().recording
        self.first_row, self.doubts = self._layout.first_row, notes.doubts
        column_of = {channel.name: channel.field.index for channel in plan.channels}
        self._columns = [column_of[name] for name in self.head.channels]

    def values(self, line: bytes) -> list[float] | None:
        """A number for each channel, or None if the line lacks one."""
        dialect = self._layout.dialect
        with suppress(ValueError, IndexError):
            plain = dialect.straighten(line.decode(errors="replace").encode() + b"\n")
            cells = dialect.split(plain.decode().rstrip("\n"))
            # Two lines that lost the break between them have cells to spare.
            if not any(cells[len(self._layout.fields) :]):
                return [float(cells[column].replace(",", ".")) for column in self._columns]
        return None

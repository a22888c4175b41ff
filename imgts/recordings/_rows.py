"""Mending the lines that Arrow's parser will not take."""

import csv
import io
import re

from imgts.recordings._cells import MISSING, VALUES, kind_of
from imgts.recordings._dialect import COMMENT
from imgts.recordings._layout import Layout
from imgts.recordings._names import understand
from imgts.recordings._notes import Notes, count, quote


class Mender:
    """Gives every row the same number of cells, and keeps count of what that cost.

    Parameters
    ----------
    layout : Layout
    n_needed : int
        A row with fewer cells has lost some, and the rest may have slid under other names.
    """

    def __init__(self, layout: Layout, n_needed: int) -> None:
        self._dialect, self._width, self._n_needed = layout.dialect, len(layout.fields), n_needed
        self._names = [understand(name).bare for name in layout.header if name]
        mark = re.escape(layout.dialect.delimiter)
        self._has_value = re.compile(rf'(?:^|{mark})[\s"]*[-+.,]*\d').search
        self._damaged_row = layout.dialect.delimiter.join(["nan"] * self._width)
        self._prose: list[str] = []
        self._damaged: list[str] = []
        self._n_prose = self.n_damaged = 0
        self._cut_short: str | None = None

    def mend(self, block: bytes, is_last: bool) -> bytes:
        lines = block.decode().split("\n")
        while is_last and lines and not lines[-1].strip():
            lines.pop()
        if is_last and lines and self._has_value(lines[-1]):
            cells = self._dialect.split(lines[-1])
            if len(cells) < self._n_needed or self._ends_mid_number(cells):
                self._cut_short = lines.pop()
        delimiter, n_marks = self._dialect.delimiter, self._width - 1
        rows = (
            line
            if line.count(delimiter) == n_marks
            and '"' not in line
            and self._has_value(line)
            and not COMMENT.match(line)
            else self._mend_line(line)
            for line in lines
        )
        return "\n".join(filter(None, rows)).encode() + b"\n"

    def _ends_mid_number(self, cells: list[str]) -> bool:
        return len(cells) == self._n_needed and bool(re.fullmatch(r"-|.*\d[eE][-+]?", cells[-1]))

    def _mend_line(self, line: str) -> str:
        if COMMENT.match(line):
            return ""
        cells = self._dialect.split(line)
        if not any(cells):
            return ""
        if not any(kind_of(cell) in VALUES for cell in cells):
            if len(cells) == self._width and all(cell.lower() in MISSING for cell in cells):
                return self._damaged_row
            self._skip_prose(line, cells)
            return ""

        extra = cells[self._width :]
        if len(cells) < self._n_needed or any(kind_of(cell) in VALUES for cell in extra):
            if kind_of(cells[0]) not in VALUES and 2 * len(cells) <= self._n_needed + 1:
                self._skip_prose(line, cells)  # a footer such as "Samples,600"
                return ""
            self.n_damaged += 1
            self._damaged = self._damaged or [line]
            return self._damaged_row
        if any(extra) and kind_of(cells[self._width - 1]) not in VALUES:  # unquoted text
            cells[self._width - 1] = self._dialect.delimiter.join(cells[self._width - 1 :])
        row = io.StringIO()
        writer = csv.writer(row, delimiter=self._dialect.delimiter, lineterminator="")
        writer.writerow((cells + [""] * self._width)[: self._width])
        return row.getvalue()

    def _skip_prose(self, line: str, cells: list[str]) -> None:
        names = [understand(cell).bare for cell in cells[: 2 * self._width] if cell]
        if names == self._names:  # files joined end to end
            return
        if self._names and sum(understand(name).axis is not None for name in names) >= 3:
            raise ValueError(
                f"A second table starts with {quote(line)}. Give each table a file of its own."
            )
        self._n_prose += 1
        self._prose = self._prose or [line]

    def report(self, notes: Notes) -> None:
        if self._cut_short is not None:
            notes.doubt(f"The last line is cut short, and was left out: {quote(self._cut_short)}.")
        if self._n_prose:
            notes.doubt(
                f"Passed over {count(self._n_prose, 'line')} of text among the rows, "
                f"such as {quote(self._prose[0])}."
            )
        if self.n_damaged:
            notes.doubt(f"{self.damage()} Such rows count as blank samples.")

    def damage(self) -> str:
        return (
            f"Cells are missing or surplus in {count(self.n_damaged, 'row')}, "
            f"such as {quote(self._damaged[0])}."
        )

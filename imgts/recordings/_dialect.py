"""How lines divide into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from imgts.recordings._cells import VALUES, Kind, kind_of, tidy_cell
from imgts.recordings._keyed import Keys, usual_keys
from imgts.recordings._limits import check_columns

# A spreadsheet's errors, such as #REF! and #N/A, are cells.
COMMENT = re.compile(r'[ \t"]*(?:#+(?![A-Z/0]{3,6}[!?]|N/A)|//|%) *')
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SERIAL_MONITOR = re.compile(r"^(\d\d:\d\d:\d\d\.\d{3}) -> ?", re.MULTILINE)


@dataclass(frozen=True)
class Dialect:
    """A delimiter, and the habits that keep a file from being plain CSV.

    Attributes
    ----------
    delimiter : str
        A space stands for any run of spaces and tabs.
    closing_semicolons : bool
        Records end in a semicolon, and a line may hold two.
    quoted_lines : bool
        A spreadsheet took each line for one cell.
    bracketed_lines : bool
        Each line is a printed list or tuple.
    monitor_stamps : bool
        A serial monitor put ``12:00:00.000 ->`` before each line.
    keys : Keys or None
        The names in lines such as ``ax: 0.1  ay: 0.2``.
    """

    delimiter: str = ","
    closing_semicolons: bool = False
    quoted_lines: bool = False
    bracketed_lines: bool = False
    monitor_stamps: bool = False
    keys: Keys | None = None

    def straighten(self, block: bytes) -> bytes:
        """Rewrite whole lines as plain CSV, with a record on each line."""
        if self.closing_semicolons:
            block = re.sub(rb",?;[; ]*\n?", b"\n", block)
        if self.quoted_lines:
            block = re.sub(rb'(?m)^"(.*)"$', rb"\1", block).replace(b'""', b'"')
        if self.bracketed_lines:
            block = re.sub(rb"(?m)^ *[(\[](.*)[)\]],? *$", rb"\1", block)
        if self.keys:
            block = "\n".join(map(self._drop_keys, block.decode().split("\n"))).encode()
        elif self.monitor_stamps:
            block = _SERIAL_MONITOR.sub(self._stamp_or_name, block.decode()).encode()
        if self.delimiter == " ":
            block = block.replace(b"\t", b" ")
            while b"  " in block:
                block = block.replace(b"  ", b" ")
            block = block.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
        if b'"' in block:
            mark = re.escape(self.delimiter.encode())
            broken_cell = rb'"(?<![^%b\n]")[^"\n]{0,500}\n[^"]{0,500}"(?=[%b\n])' % (mark, mark)
            block = re.sub(broken_cell, lambda cell: cell[0].replace(b"\n", b" "), block)
        return block

    def split(self, line: str) -> list[str]:
        """A straightened line's cells, trimmed."""
        cells = line.split(self.delimiter)
        if '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return [tidy_cell(cell) for cell in cells]

    def _stamp_or_name(self, found: re.Match[str]) -> str:
        is_header = found.string[found.end() : found.end() + 1].isalpha()
        return ("time" if is_header else found[1]) + self.delimiter

    def _drop_keys(self, line: str) -> str:
        if not (values := self.keys and self.keys.cells(line)):
            return re.sub('[,"]', " ", line)
        stamps = [*_SERIAL_MONITOR.findall(line), ""][:1] if self.monitor_stamps else []
        return ",".join([*stamps, *values])


def spread(lines: Sequence[str], number: int) -> list[str]:
    """Some lines that hold digits, from all over: the first ones may be a long preamble."""
    step = max(1, len(lines) // (4 * number))
    candidates = [
        line
        for line in [*lines[:-5:step], *lines[-5:]]
        if re.search(r"\d", line) and not COMMENT.match(line)
    ]
    return [*candidates[: -5 : max(1, len(candidates) // number)], *candidates[-5:]]


def find_dialect(lines: Sequence[str], delimiter: str | None) -> Dialect:
    """Choose the dialect under which most of the text reads as numbers and times."""
    sample = [line.strip(" ") for line in spread(lines, 20)]

    def most_match(pattern: str) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, line)) for line in sample) > len(sample)

    for line in sample:
        check_columns(1 + max(map(line.count, delimiter or "\t;,")))
    dialect = Dialect(
        closing_semicolons=delimiter != ";" and most_match(r"[^;,]*,[^;,]*,[^;]*;+"),
        quoted_lines=most_match(r'"[^",;]*[,;][^",;]*[,;].*"')
        and not most_match(r'.*"[,;\t ]+".*'),
        bracketed_lines=most_match(r"[(\[][^()\[\]]*[)\]],?"),
        monitor_stamps=most_match(_SERIAL_MONITOR.pattern + ".*"),
    )
    # Neighbours too, as lines at even steps could all be one of several that take turns.
    if keys := usual_keys(sample + spread(lines[-20:], 20)):
        return Dialect(",", monitor_stamps=dialect.monitor_stamps, keys=keys)
    candidates = [replace(dialect, delimiter=each) for each in delimiter or _DELIMITERS]
    block = "".join(line + "\n" for line in sample).encode()
    scores = [_readable_characters(each, block) for each in candidates]
    if delimiter is None and max(scores) == 0:
        return dialect
    return candidates[scores.index(max(scores))]


def _readable_characters(dialect: Dialect, block: bytes) -> float:
    total = 0
    for line in dialect.straighten(block).decode().split("\n"):
        if dialect.delimiter not in line:
            continue
        for cell in dialect.split(line[:20_000]):
            kind = kind_of(cell)
            # "0,125 250,5" is two numbers, not three with a space for thousands in the middle.
            if kind in VALUES and (
                kind is Kind.STAMP or dialect.delimiter != "," or " " not in cell
            ):
                total += len(cell)
    # Spaces also pad cells and occur inside dates and labels, so they must win clearly.
    return total / 1.5 if dialect.delimiter == " " else total

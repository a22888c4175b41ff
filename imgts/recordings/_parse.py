"""Reading the table's rows into arrays, a block at a time.

A clean block goes straight through Arrow's CSV parser. One that it refuses is mended line by line
and read as strings, so a flaw costs time only where it is.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from imgts.recordings._cells import Kind, is_filled, tidy_cell, tidy_cells, to_floats, to_numbers
from imgts.recordings._channels import SECONDS, sensor_of
from imgts.recordings._columns import Plan
from imgts.recordings._layout import Field, Layout
from imgts.recordings._notes import Notes, count, quote
from imgts.recordings._rows import Mender
from imgts.recordings._stamps import Stamps
from imgts.recordings._text import Text

_MOST_UNREADABLE = 0.2  # beyond this share, the file is misunderstood rather than flawed
_MOST_DOUBLES = 20_000_000  # values; a larger table is held in float32, as models take it
_LARGEST = float(np.finfo(np.float32).max)
_NO_WORD = ("nan", "na", "n/a", "#n/a", "<na>")


@dataclass
class Words:
    """A column of a few distinct strings: ``names[codes]``."""

    codes: np.ndarray
    names: list[str]

    def strings(self) -> np.ndarray:
        return np.array(self.names, dtype=object)[self.codes]


@dataclass
class Table:
    """``signals`` has the shape (channels, rows); ``time`` is in the column's own unit."""

    signals: np.ndarray
    time: np.ndarray | None
    words: dict[str, Words]

    def take(self, rows: np.ndarray | slice) -> "Table":
        return Table(
            self.signals[:, rows],
            None if self.time is None else self.time[rows],
            {role: Words(words.codes[rows], words.names) for role, words in self.words.items()},
        )


def survey(text: Text, layout: Layout) -> tuple[int, str]:
    """At most how many rows there are, and the last few lines."""
    n_lines, tail = 0, b""
    for block in _blocks(text, layout):
        n_lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        tail = (tail + block[-2000:])[-2000:]
    return n_lines, tail.decode(errors="replace").partition("\n")[2]


def parse(
    text: Text, layout: Layout, plan: Plan, stamps: dict[int, Stamps], n_lines: int, notes: Notes
) -> Table:
    """Read the planned columns. ``stamps`` has a reader for each column of dates or clock times."""
    parser = _Parser(layout, plan, stamps)
    # Filling arrays of the final size, rather than joining blocks, halves the peak of memory.
    is_large = len(plan.channels) * n_lines > _MOST_DOUBLES
    signals = np.empty((len(plan.channels), n_lines), np.float32 if is_large else np.float64)
    time = None if plan.time is None else np.empty(n_lines)
    codes = {role: np.empty(n_lines, np.int32) for role in plan.words}
    names: dict[str, dict[str, int]] = {role: {} for role in plan.words}
    n_rows = 0
    for block, following in pairwise(chain(_blocks(text, layout), [b""])):
        numbers, strings = parser.read(block, is_last=not following)
        rows = slice(n_rows, n_rows + len(numbers[plan.channels[0].field.index]))
        if rows.stop > n_lines:
            raise ValueError("The file grew while it was being read. Try again when it is whole.")
        for signal, channel in zip(signals, plan.channels, strict=True):
            signal[rows] = numbers[channel.field.index]
        if time is not None and plan.time is not None:
            time[rows] = numbers[plan.time.index] + (numbers[plan.date.index] if plan.date else 0)
            if plan.fraction is not None:
                time[rows] += (
                    numbers[plan.fraction.index] * SECONDS[str(plan.fraction.meaning.unit)]
                )
        for role, field in plan.words.items():
            codes[role][rows] = _encode(strings[field.index], names[role])
        n_rows = rows.stop
    parser.report(n_rows, notes)
    if n_rows == 0:
        raise ValueError("It has no whole rows of numbers. Check --delimiter and --time-column.")
    words = {role: Words(codes[role][:n_rows], list(names[role])) for role in codes}
    return Table(signals[:, :n_rows], None if time is None else time[:n_rows], words)


def _blocks(text: Text, layout: Layout) -> Iterator[bytes]:
    """Plain CSV from the first row on."""
    to_skip = layout.first_row
    for block in map(layout.dialect.straighten, text.blocks()):
        if to_skip:
            *skipped, block = block.split(b"\n", to_skip)
            to_skip -= len(skipped)
        if block and not block.isspace():
            yield block


def _encode(cells: pa.Array, names: dict[str, int]) -> np.ndarray:
    coded = cells.fill_null("").dictionary_encode()
    codes = [names.setdefault(_as_word(cell), len(names)) for cell in coded.dictionary.to_pylist()]
    return np.array(codes, np.int32)[coded.indices.to_numpy()]


def _as_word(cell: str) -> str:
    word = tidy_cell(cell)
    if word[:-2].isdigit() and word.endswith((".0", ",0")):  # a code that met a blank in pandas
        return word[:-2]
    return "" if word.lower() in _NO_WORD else word


class _Parser:
    def __init__(self, layout: Layout, plan: Plan, stamps: dict[int, Stamps]) -> None:
        self._layout, self._plan, self._stamps = layout, plan, stamps
        times = [field for field in (plan.time, plan.date, plan.fraction) if field is not None]
        self._numeric = {f.index: f for f in (*(c.field for c in plan.channels), *times)}
        self._words = {field.index for field in plan.words.values()}
        self._decimal = plan.channels[0].field.decimal
        self._floats = {
            index
            for index, field in self._numeric.items()
            if index not in (*stamps, *self._words)
            and (field.decimal == self._decimal or field.kind is Kind.BLANK)
        }
        always_filled = [
            index
            for index, field in self._numeric.items()
            if sum(map(bool, field.cells)) > 0.9 * len(field.cells)
        ]
        self._mender = Mender(layout, n_needed=1 + max(always_filled, default=0))
        self._unreadable: Counter[int] = Counter()
        self._examples: dict[int, str] = {}

    def read(
        self, block: bytes, is_last: bool
    ) -> tuple[dict[int, np.ndarray], dict[int, pa.Array]]:
        """One block's numeric columns and its columns of words, by index."""
        try:
            columns = self._split(block, self._floats)
        except pa.ArrowInvalid:
            columns = {}
        if not columns or self._hides_trouble(block, columns):
            columns = self._split(self._mender.mend(block, is_last), set())

        for index in self._numeric:
            if pa.types.is_string(columns[index].type):  # so that a cell of spaces is empty too
                cells = tidy_cells(columns[index])
                columns[index] = pc.if_else(pc.equal(cells, ""), None, cells)
        numbers, keep = {}, self._are_filled(columns)
        for index, field in self._numeric.items():
            numbers[index], unreadable = self._convert(field, columns[index])
            if field is self._plan.time or field is self._plan.date:  # such as a row of totals
                keep &= ~unreadable
        if not keep.all():
            numbers = {index: values[keep] for index, values in numbers.items()}
            columns = {index: columns[index].filter(keep) for index in self._words}
        return numbers, columns

    def _split(self, block: bytes, floats: set[int]) -> dict[int, pa.Array]:
        types = {
            str(index): pa.float64() if index in floats else pa.string()
            for index in (*self._numeric, *self._words)
        }
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(
                column_names=[str(field.index) for field in self._layout.fields],
                block_size=len(block) + 1,
                use_threads=False,
            ),
            csv.ParseOptions(delimiter=self._layout.dialect.delimiter),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                strings_can_be_null=True,
                decimal_point=self._decimal,
            ),
        )
        return {int(name): table[name].combine_chunks() for name in types}

    def _hides_trouble(self, block: bytes, columns: dict[int, pa.Array]) -> bool:
        """Whether a stray quote swallowed lines, or a comment passed for a row."""
        if b'"' in block:
            n_rows = len(next(iter(columns.values())))
            if n_rows != block.count(b"\n") - block.count(b"\n\n") - block.startswith(b"\n"):
                return True
        return 0 not in self._floats and b"#" in block and b"\n#" in b"\n" + block

    def _convert(self, field: Field, cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which of them could not be read."""
        if pa.types.is_floating(cells.type):
            values = to_floats(cells)
            unreadable = np.abs(values) > _LARGEST
        else:
            reader = self._stamps.get(field.index)
            values = reader(cells) if reader else to_numbers(cells, field.decimal)
            unreadable = ~(np.abs(values) <= _LARGEST)
            if unreadable.any():
                unreadable &= is_filled(cells)
        if not unreadable.any():
            return values, unreadable
        self._unreadable[field.index] += int(unreadable.sum())
        self._examples.setdefault(field.index, str(cells[int(unreadable.argmax())].as_py()))
        return np.where(unreadable, np.nan, values), unreadable

    def _are_filled(self, columns: dict[int, pa.Array]) -> np.ndarray:
        """False for rows that hold nothing but delimiters."""
        numeric = [columns[index] for index in self._numeric]
        if not all(cells.null_count for cells in numeric):
            return np.ones(len(numeric[0]), bool)
        filled = [cells.is_valid().to_numpy(zero_copy_only=False) for cells in numeric]
        return np.logical_or.reduce(filled)

    def report(self, n_rows: int, notes: Notes) -> None:
        """Say what could not be read, and refuse if that is much of what matters."""
        allowed = max(2, _MOST_UNREADABLE * n_rows)
        if self._mender.n_damaged > allowed:
            raise ValueError(f"{self._mender.damage()} Check --delimiter, or choose --columns.")
        self._mender.report(notes)
        motion = {c.field.index for c in self._plan.channels if sensor_of(c.name)}
        for index, number in (+self._unreadable).items():
            field, example = self._numeric[index], quote(self._examples[index])
            problem = f"Cannot read {count(number, 'cell')} in {field}, such as {example}."
            if field is self._plan.time or field is self._plan.date:
                if number > allowed:
                    raise ValueError(f"{problem} Give --time-format, or --time-column none.")
                notes.doubt(f"{problem} Such rows are left out.")
            elif number > allowed and index in motion:
                raise ValueError(f"{problem} Check --decimal and --delimiter.")
            else:
                report = notes.doubt if index in motion or not motion else notes.add
                report(f"{problem} Such cells count as blank.")

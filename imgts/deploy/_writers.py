"""Writing results as CSV or JSON lines."""

import io
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import pandas as pd

from imgts._core.errors import check_choice
from imgts._core.files import atomic_path
from imgts._core.spreadsheets import escape_table

FORMATS = ("csv", "jsonl")


@contextmanager
def open_results(
    path: str | os.PathLike[str] | None, format: str = "csv"
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends a table to ``path``, or to standard output if that is None.

    The file gets its name only once the block has finished.
    """
    check_choice("format", format, FORMATS)
    with _open_text(path) as file:
        is_first = True

        def write(table: pd.DataFrame) -> None:
            nonlocal is_first
            if format == "csv":
                text = escape_table(_plain(table))
                text.to_csv(file, header=is_first, index=False, lineterminator="\n")
            else:
                rows = _plain(table).astype(object).where(table.notna(), None).to_dict("records")
                file.writelines(json.dumps(row) + "\n" for row in rows)
            file.flush()
            is_first = False

        yield write


@contextmanager
def _open_text(path: str | os.PathLike[str] | None) -> Iterator[TextIO]:
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            # Windows would redirect in its code page, which cannot spell every label.
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        yield sys.stdout
    elif Path(path).is_char_device() or Path(path).is_fifo():  # to be written to, not replaced
        with Path(path).open("w", encoding="utf-8", errors="backslashreplace") as device:
            yield device
    else:
        with (
            atomic_path(path) as partial,
            partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            yield file


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers without false precision, and times in ISO 8601."""
    plain = table.copy()
    for name, column in table.items():
        if column.dtype.kind == "f" and name != "label":
            plain[name] = column.astype(float).round(4)
        elif column.dtype.kind == "M":
            plain[name] = [
                None if pd.isna(time) else time.isoformat(timespec="milliseconds")
                for time in column
            ]
    return plain

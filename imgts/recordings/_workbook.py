"""Excel sheets as text, so that one reader serves both."""

import csv
import datetime
import io
import re
import zipfile
import zlib
from functools import reduce
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from imgts._core.errors import check_choice
from imgts.recordings._limits import MAX_SHEET_CELLS, check_columns, check_unpacked
from imgts.recordings._text import CHUNK_BYTES, Text

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_XLSX, _XLS)


def read_sheets(path: Path, sheet: str | None) -> dict[str, Text]:
    """The named sheet, or else every visible one, by name."""
    try:
        if zipfile.is_zipfile(path):
            _check_archive(path)
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        if sheet is None:
            visible = SheetVisibleEnum.Visible
            names = [each.name for each in workbook.sheets_metadata if each.visible == visible]
        else:
            check_choice("sheet", sheet, workbook.sheet_names)
            names = [sheet]
        return {name: _as_text(workbook.get_sheet_by_name(name)) for name in names}
    except _DAMAGE as error:
        raise ValueError(
            f"It is not a readable Excel workbook ({error}). Save it again, or as CSV."
        ) from None


def _check_archive(path: Path) -> None:
    """Measure each sheet first: the library lays out the whole rectangle, however empty."""
    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise ValueError("It is a zip archive. Unpack it, and give the files or their folder.")
        check_unpacked(sum(each.file_size for each in archive.infolist()), path.stat().st_size)
        for member in archive.infolist():
            n_rows = n_columns = 0
            with archive.open(member) as file:
                chunk = b""
                while more := file.read(CHUNK_BYTES):
                    chunk = chunk[-32:] + more
                    columns = set(re.findall(rb' r="([A-Z]{1,7})\d', chunk))
                    rows = set(re.findall(rb' r="[A-Z]+(\d{1,10})"[^>]*(?<!/)>', chunk))
                    n_columns = max([n_columns, *map(_column_number, columns)])
                    n_rows = max([n_rows, *map(int, rows)])
            check_columns(n_columns)
            if n_rows * n_columns > MAX_SHEET_CELLS:
                raise ValueError(
                    f"A sheet spans more than the limit of {MAX_SHEET_CELLS:,} cells. "
                    "Save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)


def _as_text(sheet: Any) -> Text:
    text = io.StringIO()
    rows = sheet.to_python(skip_empty_area=False)
    csv.writer(text, delimiter="\t").writerows(map(_as_cell, row) for row in rows)
    return Text.from_bytes(text.getvalue().encode(errors="replace"))


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if type(value) is datetime.date:  # the sample that falls exactly on midnight
        return f"{value} 00:00:00"
    return int(value) if isinstance(value, float) and value.is_integer() else value

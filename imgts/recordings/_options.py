"""The arguments that override the reader's guesses."""

from collections.abc import Sequence
from dataclasses import dataclass

Column = str | int
Columns = str | Sequence[Column]


@dataclass(frozen=True)
class Options:
    """See ``read_recording``. None always means "work it out from the file"."""

    rate: float | None = None
    acc_unit: str | None = None
    gyro_unit: str | None = None
    acc_columns: Columns | None = None
    gyro_columns: Columns | None = None
    columns: Columns | None = None
    time_column: Column | None = None
    time_unit: str | None = None
    time_format: str | None = None
    label_column: Column | None = None
    subject_column: Column | None = None
    device_column: Column | None = None
    device_id: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip_lines: int | None = None
    header: bool | None = None
    sheet: str | None = None

"""From a path to a ``Recording``."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from imgts.recordings._channels import sensor_of
from imgts.recordings._join import Stream, join
from imgts.recordings._names import sensor_in, sensor_of_file
from imgts.recordings._notes import Notes, quote
from imgts.recordings._options import Options, check_options
from imgts.recordings._recording import Recording
from imgts.recordings._table import TableReader
from imgts.recordings._text import Text
from imgts.recordings._workbook import is_workbook, read_sheets

FilePath = str | os.PathLike[str]

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".xls", ".gz")
"""The endings by which recordings are found in a folder."""


def read_recording(path: FilePath | Sequence[FilePath], **options: Any) -> Recording:
    """Read a table of sensor values as a device or a spreadsheet wrote it.

    The encoding, the dialect, the header and each column's meaning are worked out from the file.
    Every guess is listed in the result's ``notes``, and one of the options below overrides it.
    A column is given by its name, or by its number counted from 1.

    Parameters
    ----------
    path : path or sequence of paths
        A text table, perhaps gzipped, or an Excel workbook. Several files that were recorded
        together, such as an accelerometer's and a gyroscope's, are joined by their times.
    rate : float, optional
        Samples a second.
    acc_unit, gyro_unit : str, optional
        Such as ``"g"``, ``"m/s^2"``, ``"deg/s"``, or ``"g/16384"`` for raw counts.
    acc_columns, gyro_columns : sequence of three columns or "none", optional
        The sensor's x, y and z.
    columns : sequence of columns or channel names, optional
        Read only these as channels.
    time_column, label_column, subject_column, device_column : column or "none", optional
    time_unit : {"s", "ms", "us", "ns", "min", "h", "d"}, optional
    time_format : str, optional
        As for ``datetime.strptime``.
    device_id : str, optional
        Which of a file's devices to read, by any part of its name; ``"all"`` for all side by side.
    encoding, delimiter, decimal : str, optional
    skip_lines : int, optional
        How many lines come before the table.
    header : bool, optional
        Whether the table's first line names the columns.
    sheet : str, optional
        Which sheet of a workbook to read.

    Returns
    -------
    Recording
        With ``signals`` of shape (channels, time): every row, and values as stored.

    Raises
    ------
    ValueError
        If the file is ambiguous or holds no recording. The message names the way out.

    Warns
    -----
    UserWarning
        If something could not be read, or a guess is doubtful.
    """
    given = check_options(options)
    paths = [Path(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not paths:
        raise ValueError("There is no file to read: the list of paths is empty.")
    notes = Notes()
    streams = []
    for file in paths:
        own_notes = notes if len(paths) == 1 else Notes()
        try:
            stream = _read_file(file, given if len(paths) == 1 else _own(given, file), own_notes)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
        streams.append(replace(stream, name=str(file)))
        if len(paths) > 1:
            notes.include(own_notes, file.name)
    recording = join(streams, notes).recording
    for doubt in notes.doubts:
        warnings.warn(f"{paths[0]}: {doubt}", stacklevel=2)
    return replace(recording, source=str(paths[0]), notes=tuple(notes.lines))


def _own(options: Options, file: Path) -> Options:
    """The options for one of several files: a gyroscope's file has no accelerometer columns."""
    sensor = sensor_of_file(file)
    return replace(
        options,
        acc_columns=None if sensor == "gyro" else options.acc_columns,
        gyro_columns=None if sensor == "acc" else options.gyro_columns,
    )


def _read_file(path: Path, options: Options, notes: Notes) -> Stream:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give one of the recordings in it.")
    if path.exists() and not path.is_file():
        raise ValueError("It is a pipe or a device. Save what it gives to a file first.")
    if is_workbook(path):
        return _read_workbook(path, options, notes)
    text = Text.from_file(path, options.encoding)
    stream = TableReader(text, sensor_of_file(path), options, notes).read()
    encoding, labels = text.encoding or "utf-8", stream.recording.labels
    notes.lines.insert(0, f"The text is read as {encoding} (--encoding).")
    if labels is not None and options.encoding is None and not encoding.startswith("utf"):
        foreign = [label for label in set(labels) if not label.isascii()]
        if foreign:
            notes.doubt(f"If the label {quote(min(foreign))} looks wrong, give --encoding.")
    return stream


def _read_workbook(path: Path, options: Options, notes: Notes) -> Stream:
    """The first sheet with motion sensors, joined by one that has the other sensor."""
    sheets: list[tuple[Stream, Notes]] = []
    failures = []
    for name, text in read_sheets(path, options.sheet).items():
        own_notes = Notes()
        sensor = sensor_in(name) or sensor_of_file(path)
        try:
            stream = TableReader(text, sensor, replace(options, delimiter="\t"), own_notes).read()
        except ValueError as error:
            failures.append(f"Sheet {quote(name)}: {error}")
        else:
            sheets.append((replace(stream, name=f"sheet {quote(name)}"), own_notes))
    if not sheets:
        raise ValueError(" ".join(failures[:3]) or "It has no visible sheet. Give --sheet.")

    def holding(sensor: str) -> list[tuple[Stream, Notes]]:
        return [each for each in sheets if sensor in map(sensor_of, each[0].recording.channels)]

    accs, gyros = holding("acc"), holding("gyro")
    rivals = accs or gyros or sorted(sheets, key=lambda each: -each[0].recording.signals.size)
    chosen = rivals[:1]
    if len(gyros) == 1 and gyros[0] is not chosen[0] and gyros[0] not in accs:
        chosen += gyros
    for stream, own_notes in chosen:
        notes.include(own_notes, stream.name.replace("sheet", "Sheet", 1))
    report = notes.doubt if len(rivals) > 1 or (failures and not accs) else notes.add
    names = " and ".join(stream.name for stream, _ in chosen)
    report(f"Of the workbook's {len(sheets) + len(failures)} sheets, read {names} (--sheet).")
    return join([stream for stream, _ in chosen], notes)

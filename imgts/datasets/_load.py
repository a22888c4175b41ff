"""From what a user typed as DATA to a ``Dataset``."""

import glob
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from imgts._core.errors import check_number
from imgts.datasets._archives import is_archive, layers, list_files
from imgts.datasets._dataset import Dataset
from imgts.datasets._folders import read_folders
from imgts.datasets._npz import read_npz
from imgts.datasets._public import read_if_public
from imgts.datasets._ts import read_ts
from imgts.recordings import sensor_of, unit_factor
from imgts.windows import WindowSet, find_files

FilePath = str | os.PathLike[str]


def load_data(
    paths: FilePath | Iterable[FilePath],
    *,
    subject_pattern: str | None = None,
    verbose: bool = False,
    **reading: Any,
) -> Dataset:
    r"""Load labelled data of any kind that the command line takes as ``DATA``.

    Parameters
    ----------
    paths : path, or several
        A folder with a sub-folder for each class, tables with a label column, ``.ts`` files, an
        ``.npz`` file, or a public data set's folder or archive. ``*`` and ``?`` are expanded.
    subject_pattern : str, optional
        A regular expression that finds the wearer in each file's path, such as ``r"P\d+"``.
        If it has a group in brackets, that part is the name.
    verbose : bool
        Show a progress bar.
    **reading
        Options of :func:`imgts.read_recording`. For ``.ts`` and ``.npz`` files, ``rate``,
        ``acc_columns``, ``gyro_columns``, ``acc_unit`` and ``gyro_unit`` say what they leave out.
    """
    found = _expand([paths] if isinstance(paths, str | os.PathLike) else list(paths))
    reading = {name: value for name, value in reading.items() if value is not None}
    dataset = _read_packed(found, verbose)
    if dataset is None:
        return read_folders(found, subject_pattern, verbose, reading)
    if dataset.cases is not None and dataset.credit is None:
        dataset = replace(dataset, cases=_describe(dataset.cases, reading))
    elif dataset.credit is None and (rate := reading.pop("rate", None)):
        recordings = tuple(replace(each, rate=rate) for each in dataset.recordings)
        dataset = replace(dataset, recordings=recordings)
    if unused := [*reading, *(["subject_pattern"] if subject_pattern else [])]:
        message = f"{dataset.name} has a fixed layout, so this has no effect: {', '.join(unused)}."
        warnings.warn(message, stacklevel=2)
    return dataset


def _expand(arguments: Sequence[FilePath]) -> list[Path]:
    if not arguments:
        raise ValueError("Give at least one file or folder of data.")
    paths: list[Path] = []
    for argument in arguments:
        text = os.path.expanduser(argument)  # noqa: PTH111 (pathlib raises for an unknown user)
        if Path(text).exists():
            paths.append(Path(text))
        elif matches := sorted(map(Path, glob.glob(text, recursive=True))):  # noqa: PTH207
            paths += matches
        else:
            raise FileNotFoundError(f"{text} does not exist.")
    return paths


def _read_packed(paths: Sequence[Path], verbose: bool) -> Dataset | None:
    """Read data whose layout is fixed; None if ``paths`` are plain recordings."""
    files = list_files(paths)
    tables = find_files([path for path in paths if path.is_dir()], on_error=lambda error: None)
    has_recordings = not all(map(is_archive, tables))
    # What lies among a user's recordings is taken for the data only if they name it.
    named = {file.path for file in files}
    if has_recordings:
        named &= set(paths)
    with ExitStack() as stack:
        for layer in layers(files, stack):
            if public := read_if_public(layer, verbose):
                return public
            series = [file for file in layer if file.path.suffix.lower() == ".ts"]
            if any(f.path in named or f.path.stem.upper().endswith("_TRAIN") for f in series):
                return read_ts(series)
            if not any(map(is_archive, named)):
                break
    if arrays := [path for path in sorted(named) if path.suffix.lower() == ".npz"]:
        if len(arrays) > 1 or len(paths) > 1:
            raise ValueError(f"An .npz file is a whole data set. Give {arrays[0]} alone.")
        return read_npz(arrays[0])
    if not has_recordings and (archives := sorted(filter(is_archive, named))):
        raise ValueError(
            f"{archives[0]} is not a public data set that imgts knows. "
            "If it holds your own recordings, unpack it and give the folder."
        )
    return None


def _describe(cases: WindowSet, reading: dict[str, Any]) -> WindowSet:
    """Apply, and remove from ``reading``, the options that have a meaning for bare arrays."""
    count = len(cases.X[0])
    names = list(cases.channels or (f"channel_{i + 1}" for i in range(count)))
    units = list(cases.units or [None] * count)
    for sensor, usual in (("acc", "g"), ("gyro", "rad/s")):
        if (columns := reading.pop(f"{sensor}_columns", None)) is not None:
            listed = re.split(r"\s*,\s*", columns) if isinstance(columns, str) else columns
            rows = {str(column): None for column in listed}
            if len(rows) != 3 or not set(rows) <= {str(i + 1) for i in range(count)}:
                raise ValueError(f"{sensor}_columns must be three numbers from 1 to {count}.")
            for row, axis in zip(rows, "xyz", strict=True):
                names[int(row) - 1] = f"{sensor}_{axis}"
            cases = replace(cases, channels=tuple(names))
        if sensor in map(sensor_of, names) and (unit := reading.pop(f"{sensor}_unit", None)):
            unit_factor(unit, usual)  # raises for a unit that is not this sensor's
            units = [
                unit if sensor_of(n) == sensor else u for n, u in zip(names, units, strict=True)
            ]
            cases = replace(cases, units=tuple(units))
    if (rate := reading.pop("rate", None)) is not None:
        check_number("rate", rate, 1e-6, 1e6)
        cases = replace(cases, rate=float(rate))
    return cases

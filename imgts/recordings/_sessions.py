"""Telling from their names which files were recorded together."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from imgts.recordings._names import sensor_in, sensor_of_file, without_sensor

# Apps write a file for each sensor, and for several versions of one.
_VERSIONS = {"linear", "lin", "user", "uncalibrated", "uncal"}
_OTHER_SENSORS = {
    *("orientation", "attitude", "quaternion", "rotation", "vector", "game", "euler", "angles"),
    *("location", "gps", "network", "barometer", "pressure", "altitude", "pedometer", "battery"),
    *("light", "ambient", "brightness", "proximity", "microphone", "temp", "temperature"),
    *("heart", "rate", "hr", "rr", "ppi", "ppg", "ecg", "bvp", "eda", "ibi", "tags", "info"),
}


def pair_files(paths: Iterable[str | os.PathLike[str]]) -> list[tuple[Path, ...]]:
    """Group paths into recordings: an accelerometer's file with its gyroscope's, others alone.

    Two files pair up if their paths differ only in the sensor's name and rate. Files that differ
    in that way from an accelerometer's, but are a barometer's or the like, are left out with a
    warning. No file is opened.

    >>> [len(files) for files in pair_files(["run_acc.csv", "run_gyro.csv", "walk.csv"])]
    [2, 1]
    """
    files = list(dict.fromkeys(map(Path, paths)))
    sessions: dict[object, list[Path]] = defaultdict(list)
    for file in files:
        folder = without_sensor(file.parent.name) and file.parent.name
        own = without_sensor(file.name)
        # Beside a sensor's name, "light" or "rotation" is the activity.
        is_named = sensor_of_file(file) in ("acc", "gyro")
        own = tuple(w for w in own if w not in _VERSIONS and (is_named or w not in _OTHER_SENSORS))
        sessions[file.parent.parent, folder, own].append(file)
    groups: dict[Path, tuple[Path, ...]] = {file: (file,) for file in files}
    left_out: list[tuple[Path, Path]] = []
    for members in sessions.values():
        accs, gyros = _best(members, "acc"), _best(members, "gyro")
        if len(accs) == 1 and len(gyros) <= 1:
            # A name with no sensor in it, as run.csv beside run_acc.csv, may hold anything.
            named = [
                f
                for f in members
                if sensor_in(f.stem) or _OTHER_SENSORS & {*without_sensor(f.stem)}
            ]
            groups |= dict.fromkeys((*named, *gyros), ()) | {accs[0]: (*accs, *gyros)}
            left_out += [(file, accs[0]) for file in named if file not in (*accs, *gyros)]
    if left_out:
        (file, chosen), *rest = left_out
        more = f" and {len(rest):,} more" * bool(rest)
        warnings.warn(
            f"{file}{more}: left out, in favour of {chosen.name}{' and the like' * bool(rest)}.",
            stacklevel=2,
        )
    return [group for group in groups.values() if group]


def _best(files: list[Path], sensor: str) -> list[Path]:
    """A sensor's files of the best version: with gravity ("total"), else plain, else any."""
    ranks = {
        file: ("total" not in file.name.lower(), bool(_VERSIONS & set(without_sensor(file.name))))
        for file in files
        if sensor_of_file(file) == sensor
    }
    return [file for file, rank in ranks.items() if rank == min(ranks.values())]

"""Units for sensors whose columns state none."""

import re
from collections.abc import Sequence

import numpy as np

from imgts.recordings._channels import AXES, GRAVITY, sensor_measured_in, sensor_of, unit_factor
from imgts.recordings._notes import Notes
from imgts.recordings._preamble import stated_unit

_PIECE = 64  # samples: about a second, over which movement averages out and gravity remains
_MOST_PIECES = 200
# Formats that fix their units without stating them, known by their preamble or header.
_FORMATS = (
    ("Empatica", r"\AEmpatica", "g/64", None),
    ("ActiGraph", r"Created By ActiGraph", "g", "deg/s"),
    ("Xsens MT", r"\A//(?s:.*)\b(Acc|Gyr)_X", "m/s^2", "rad/s"),
    ("Xsens DOT", r"SampleTimeFine", "m/s^2", "deg/s"),
    ("Physics Toolbox", r"\bgFx\b", "g", "rad/s"),
    ("Sensor Logger", r"\bseconds_elapsed\b", "m/s^2", "rad/s"),
    ("Core Motion", r"[uU]serAcceleration|[rR]otationRate|accelerometerAcceleration", "g", "rad/s"),
    ("ROS", r"linear_acceleration\.x", "m/s^2", "rad/s"),
    ("WISDM", r"(?m)^\d+,[A-Za-z]+,\d+(,[^,]+){3}\Z", "m/s^2", "rad/s"),
    ("Axivity", r"\A\n*\d{4}-\d\d-\d\d [\d:]{8}\.\d{3}(,-?\d+\.\d{6}){3,6}\Z", "g", "deg/s"),
)


def gravity_level(acc: np.ndarray) -> float | None:
    """The size of gravity in values of shape (3, time), or None if they hold no steady pull."""
    pieces = _pieces(acc)
    if pieces is None:
        return None
    steady = float(np.median(np.linalg.norm(pieces.mean(axis=2), axis=0)))
    size = float(np.median(np.linalg.norm(pieces, axis=0)))
    return steady if steady > 0.6 * size else None


def guess_acc_unit(acc: np.ndarray) -> str | None:
    """The unit in which values of shape (3, time) show one g, if there is one."""
    level, pieces = gravity_level(acc), _pieces(acc)
    if level is None or pieces is None:
        return None
    for unit, size in (("g", 1), ("m/s^2", GRAVITY), ("mg", 1000)):
        if 0.6 < level / size < 1.6:
            return unit
    counts = 2 ** round(np.log2(level))
    # An unsigned converter's zero lies mid-range, and would pass for gravity along the diagonal.
    is_signed_count = np.all(pieces == np.rint(pieces)) and np.quantile(pieces, 0.01) < level / 5
    fits = is_signed_count and counts >= 32 and 0.85 < level / counts < 1.15
    return f"g/{counts}" if fits else None


def guess_gyro_unit(gyro: np.ndarray, acc: np.ndarray | None) -> str | None:
    """The unit of values of shape (3, time), or None unless they leave little doubt."""
    pieces = _pieces(gyro)
    if pieces is None:
        return None
    peak = np.quantile(np.abs(pieces), 0.999)
    if peak > 40:  # gyroscopes end at 35 rad/s; whole numbers may be raw counts
        return None if peak > 4100 or np.all(pieces == np.rint(pieces)) else "deg/s"
    if acc is None or (level := gravity_level(acc)) is None or (moves := _pieces(acc)) is None:
        return None
    shaking = np.linalg.norm(moves.std(axis=2), axis=0) / level
    # A body that moves turns faster than 15 °/s, and one at rest slower than 2 rad/s.
    if peak < 15 and np.quantile(shaking, 0.95) > 0.15:
        return "rad/s"
    return "deg/s" if peak > 2 and shaking.max() < 0.05 else None


def guess_unit(signals: np.ndarray, channels: Sequence[str], channel: str) -> str | None:
    """The unit that the values of a channel's sensor show, or None if they leave doubt."""
    sensor, stem = sensor_of(channel), channel[:-2]
    if sensor not in ("acc", "gyro") or (values := _triple(signals, channels, stem)) is None:
        return None
    if sensor == "gyro":
        return guess_gyro_unit(values, _triple(signals, channels, f"{stem[:-4]}acc"))
    gravity = _triple(signals, channels, "gravity")
    return guess_acc_unit(values) or (None if gravity is None else guess_acc_unit(gravity))


def find_units(
    signals: np.ndarray,
    channels: Sequence[str],
    stated: Sequence[str | None],
    given: dict[str, str | None],
    preamble: str,
    signature: str,
    notes: Notes,
) -> tuple[str | None, ...]:
    """Each channel's unit: as given, as stated, as its format has it, or as its values show.

    ``signature`` is the header, or the first row if there is none.
    """
    text = f"{preamble}\n{signature}"
    known = next((row for row in _FORMATS if re.search(row[1], text)), None)
    units = list(stated)
    for stem in dict.fromkeys(n[:-2] for n in channels if sensor_of(n) in ("acc", "gyro")):
        sensor = stem.rpartition("_")[2]
        rows = [index for index, name in enumerate(channels) if name[:-2] == stem]
        place = stem.removesuffix(sensor)
        acc = _triple(signals, channels, f"{place}acc")
        seen = guess_unit(signals, channels, f"{place}acc_x")
        usual = known[2 if sensor == "acc" else 3] if known and seen in (None, known[2]) else None
        own = [stated[row] for row in rows if sensor_measured_in(stated[row]) == sensor]

        if unit := given[sensor]:
            reason = "as given"
        elif own or (unit := stated_unit(preamble, sensor)):
            unit, reason = own[0] if own else unit, "as the file states"
        elif known and usual:
            unit, reason = usual, f"as in {known[0]} files"
        else:
            unit, reason = guess_unit(signals, channels, f"{stem}_x"), "judging by its values"
        for row in rows:
            units[row] = stated[row] if stated[row] in own and not given[sensor] else unit

        flag = f"--{sensor}-unit"
        if unit is None:
            notes.add(f"The unit of {stem} is not stated, and its values do not show it ({flag}).")
        elif sensor == "acc" and not given[sensor] and _contradicts(acc, unit, seen):
            notes.doubt(f"{stem} is read in {unit}, {reason}, but it looks like {seen} ({flag}).")
        else:
            notes.add(f"{stem} is in {unit}, {reason} ({flag}).")
    return tuple(units)


def _contradicts(acc: np.ndarray | None, unit: str, seen: str | None) -> bool:
    if acc is None or seen is None or 0.5 < unit_factor(unit, seen) < 2:
        return False
    return guess_acc_unit(acc) == seen


def _triple(signals: np.ndarray, channels: Sequence[str], stem: str) -> np.ndarray | None:
    """A sensor's x, y and z; of a long recording, short stretches from all over it."""
    names = [f"{stem}_{axis}" for axis in AXES]
    if not set(names) <= set(channels):
        return None
    length = signals.shape[1]
    samples = np.arange(min(length, _PIECE * _MOST_PIECES))
    if length > len(samples):
        starts = np.linspace(0, length - _PIECE, _MOST_PIECES).astype(int)
        samples = np.add.outer(starts, np.arange(_PIECE)).ravel()
    return np.array([signals[channels.index(name), samples] for name in names], float)


def _pieces(values: np.ndarray) -> np.ndarray | None:
    """A signal without its blanks, shaped (axes, pieces, time)."""
    values = values.compress((np.abs(values) < 1e30).all(axis=0), axis=1)
    if not values.size:
        return None
    size = min(_PIECE, values.shape[1])
    return values[:, : values.shape[1] // size * size].reshape(len(values), -1, size)

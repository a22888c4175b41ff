"""Telling a sensor's unit from its values, when the file states none."""

from collections.abc import Sequence

import numpy as np

from imgts.recordings import Recording, sensor_of, unit_factor
from imgts.windows._notices import Notices

_BLOCK = 64  # samples: about a second, over which movement averages out and gravity remains
_MOST_BLOCKS = 2000


def resolve_units(
    recording: Recording,
    indices: Sequence[int],
    wanted: Sequence[str | None],
    owner: str,
    notices: Notices,
) -> list[str | None]:
    """The unit of each chosen channel: as stated, as its values imply, or else the wanted one."""
    units = []
    for index, target in zip(indices, wanted, strict=True):
        unit, sensor = recording.units[index], sensor_of(recording.channels[index])
        if unit is None and target is not None:
            unit = guess_unit(recording, index)
            if unit is not None and unit_factor(unit, target) != 1:
                notices.add(
                    owner,
                    f"no unit is stated for {sensor}. The values look like {unit}, so they were "
                    f"converted to {target}. If that is wrong, give --{sensor}-unit.",
                )
        units.append(unit or target)
    return units


def guess_unit(recording: Recording, index: int) -> str | None:
    """The unit of a channel, or None unless the values leave little doubt."""
    name = recording.channels[index]
    sensor = sensor_of(name)
    if sensor not in ("acc", "gyro"):
        return None
    place = name.removesuffix(f"{sensor}_{name[-1]}")
    acc = _blocks(recording, f"{place}acc")
    if acc is None:
        return None
    gravity = float(np.median(np.linalg.norm(acc.mean(axis=2), axis=0)))
    acc_unit = next(
        (unit for unit in ("g", "m/s^2", "mg") if 0.75 < gravity * unit_factor(unit, "g") < 1.25),
        None,
    )
    if sensor == "acc" or acc_unit is None:  # beside raw counts, a gyroscope gives counts too
        return acc_unit
    gyro = _blocks(recording, f"{place}gyro")
    if gyro is None:
        return None
    peak = np.quantile(np.abs(gyro), 0.999)
    shaking = np.quantile(np.linalg.norm(acc.std(axis=2), axis=0), 0.95) / gravity
    if 50 < peak < 4100:  # gyroscopes end at 35 rad/s, a few at 70
        return "deg/s"
    # A body that moves turns faster than 12 degrees a second. One at rest tells nothing.
    return "rad/s" if peak < 12 and shaking > 0.15 else None


def _blocks(recording: Recording, sensor: str) -> np.ndarray | None:
    """Short pieces from all over a sensor's signal, shaped (3, blocks, time)."""
    axes = [f"{sensor}_{axis}" for axis in "xyz"]
    total = recording.signals.shape[1]
    if not total or not set(axes) <= set(recording.channels):
        return None
    size = min(_BLOCK, total)
    starts = np.linspace(0, total - size, min(total // size, _MOST_BLOCKS)).astype(int)
    rows = (starts[:, np.newaxis] + np.arange(size)).ravel()
    values = np.array([recording.signals[recording.channels.index(a), rows] for a in axes], float)
    values = values[:, (np.abs(values) < 1e30).all(axis=0)]
    if not values.size:
        return None
    size = min(size, values.shape[1])
    return values[:, : values.shape[1] // size * size].reshape(3, -1, size)

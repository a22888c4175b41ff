"""Serial logs that name each value where it stands: ``ax: 0.1  ay: 0.2  az: 0.9``."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from imgts.recordings._channels import AXES, sensor_measured_in
from imgts.recordings._names import understand

_NUMBER = r"[-+]?\d{1,20}(?:\.\d{1,20})?(?:[eE][-+]?\d{1,3})?(?![\d:])"
_KEYED_VALUES = re.compile(
    r"(?<![^\s,;|>{])\"?((?:[A-Za-z]{3,15}: )?[^\W\d][\w ()/°^\[\]]{0,40}?)\"? ?[:=] {0,8}"
    rf"({_NUMBER}(?:[, ]{{1,8}}{_NUMBER}[, ]{{1,8}}{_NUMBER})?)"
)


@dataclass(frozen=True)
class Keys:
    """The keys of every line; none if sensors take turns, each with its x, y and z."""

    keys: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        """The columns that :meth:`cells` fills."""
        return _as_names(self.keys) if self.keys else ["sensor", *AXES]

    def cells(self, line: str) -> list[str] | None:
        """A line's values, or None if it is of another kind."""
        keys, values = _keyed_values(line)
        if self.keys:
            return values if keys == self.keys else None
        return [sensor, *values] if (sensor := _sensor_of_line(line)) else None


def _keyed_values(line: str) -> tuple[tuple[str, ...], list[str]]:
    """A line's keys and its numbers. A key that leads three numbers names their x, y and z."""
    keys: list[str] = []
    values = []
    for key, numbers in _KEYED_VALUES.findall(line[:2000]):
        own = numbers.replace(",", " ").split()
        keys += [key] if len(own) == 1 else [f"{key} {axis}" for axis in AXES]
        values += own
    return tuple(keys), values


def usual_keys(lines: Sequence[str]) -> Keys | None:
    """The keys that most lines share; None if the lines are not of this kind."""
    keyed = ["" if _has_loose_numbers(line) else line for line in lines]
    sensors = list(filter(None, map(_sensor_of_line, keyed)))
    if len(set(sensors)) > 1 and 3 * len(sensors) > len(lines):
        return Keys()
    found = [_keyed_values(line)[0] for line in keyed]
    keys = max(found, key=found.count, default=())
    return Keys(keys) if len(keys) >= 3 and 2 * found.count(keys) > len(found) else None


def _sensor_of_line(line: str) -> str | None:
    """Whose x, y and z a line holds, by the first key or by the unit at its end."""
    meanings = [understand(key) for key in _keyed_values(line)[0]]
    if tuple(meaning.axis for meaning in meanings) != AXES:
        return None
    return meanings[0].sensor or sensor_measured_in(line.split()[-1])


def _has_loose_numbers(line: str) -> bool:
    """A CSV row may have a colon in one cell, as in ``0.02,node:1,0.1,0.2,0.9``."""
    rest = _KEYED_VALUES.sub("", line[:2000].rpartition(" -> ")[2])
    return bool(re.search(r"(?<![\w^])\d", rest))


def _as_names(keys: Sequence[str]) -> list[str]:
    """Keys as column names. In ``Gyro X: 1 Y: 2 Z: 3`` the sensor is named only once."""
    names, sensor = [], None
    for key in keys:
        meaning = understand(key)
        is_bare = meaning.axis and not meaning.sensor and not meaning.rest
        names.append(f"{sensor} {key}" if is_bare and sensor else key)
        sensor = sensor if is_bare else meaning.sensor
    return names

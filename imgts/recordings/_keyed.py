"""Serial logs that name each value where it stands: ``ax: 0.1  ay: 0.2  az: 0.9``."""

import re
from collections.abc import Sequence

from imgts.recordings._channels import AXES
from imgts.recordings._names import understand

_NUMBER = r"[-+]?\d{1,20}(?:\.\d{1,20})?(?:[eE][-+]?\d{1,3})?(?![\d:])"
_KEYED_VALUES = re.compile(
    r"(?<![^\s,;|>{])\"?((?:[A-Za-z]{3,15}: )?[^\W\d][\w ()/°^\[\]]{0,40}?)\"? ?[:=] {0,8}"
    rf"({_NUMBER}(?:[, ]{{1,8}}{_NUMBER}[, ]{{1,8}}{_NUMBER})?)"
)


def keyed_values(line: str) -> tuple[tuple[str, ...], list[str]]:
    """A line's keys and its numbers. A key that leads three numbers names their x, y and z."""
    keys: list[str] = []
    values = []
    for key, numbers in _KEYED_VALUES.findall(line[:2000]):
        own = numbers.replace(",", " ").split()
        keys += [key] if len(own) == 1 else [f"{key} {axis}" for axis in AXES]
        values += own
    return tuple(keys), values


def usual_keys(lines: Sequence[str]) -> tuple[str, ...]:
    """The keys that most lines share; none if the lines are not of this kind."""
    found = [() if _has_loose_numbers(line) else keyed_values(line)[0] for line in lines]
    keys = max(found, key=found.count, default=())
    return keys if len(keys) >= 3 and 2 * found.count(keys) > len(found) else ()


def _has_loose_numbers(line: str) -> bool:
    """A CSV row may have a colon in one cell, as in ``0.02,node:1,0.1,0.2,0.9``."""
    rest = _KEYED_VALUES.sub("", line[:2000].rpartition(" -> ")[2])
    return bool(re.search(r"(?<![\w^])\d", rest))


def as_names(keys: Sequence[str]) -> list[str]:
    """Keys as column names. In ``Gyro X: 1 Y: 2 Z: 3`` the sensor is named only once."""
    names, sensor = [], None
    for key in keys:
        meaning = understand(key)
        is_bare = meaning.axis and not meaning.sensor and not meaning.rest
        names.append(f"{sensor} {key}" if is_bare and sensor else key)
        sensor = sensor if is_bare else meaning.sensor
    return names

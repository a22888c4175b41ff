"""Which channels belong together as one sensor."""

from collections.abc import Sequence
from numbers import Integral

Sensors = tuple[tuple[int, ...], ...]
"""Channel indices for each sensor: an (x, y, z) triple, or one channel."""


def sensors_from_names(channels: Sequence[str]) -> Sensors:
    """Join channels named ``<sensor>_x``, ``_y`` and ``_z``; leave the others single.

    >>> sensors_from_names(["acc_z", "acc_y", "acc_x", "heart_rate"])
    ((2, 1, 0), (3,))
    """
    position = {name: index for index, name in enumerate(channels)}
    sensors: dict[tuple[int, ...], None] = {}
    for index, name in enumerate(channels):
        axes = [f"{name[:-2]}_{axis}" for axis in "xyz"]
        is_triple = name in axes and all(axis in position for axis in axes)
        sensors[tuple(position[axis] for axis in axes) if is_triple else (index,)] = None
    return tuple(sensors)


def resolve_sensors(sensors: Sequence[Sequence[int]] | None, n_channels: int) -> Sensors:
    """Check a ``sensors`` parameter. None is consecutive triples if they fit, else singles."""
    if sensors is None:
        size = 3 if n_channels % 3 == 0 else 1
        return tuple(tuple(range(start, start + size)) for start in range(0, n_channels, size))
    try:
        groups = tuple(tuple(sensor) for sensor in sensors)
    except TypeError:
        groups = ()
    if not groups or not all(
        len(group) in (1, 3) and all(isinstance(i, Integral) and 0 <= i < n_channels for i in group)
        for group in groups
    ):
        raise ValueError(
            f"sensors must list one or three channel indices below {n_channels} for each sensor, "
            f"such as [(0, 1, 2), (3,)], not {sensors!r}."
        )
    return tuple(tuple(int(index) for index in group) for group in groups)


def name_sensor(sensor: Sequence[int], channels: Sequence[str] | None) -> str:
    """What to call a sensor: the stem that its channels' names share, or else their numbers.

    >>> name_sensor((0, 1, 2), ["acc_x", "acc_y", "acc_z"]), name_sensor((0, 1, 2), None)
    ('acc', 'channels 0, 1, 2')
    """
    if channels is None:
        return f"channel{'s' * (len(sensor) > 1)} {', '.join(map(str, sensor))}"
    names = [channels[index] for index in sensor]
    is_triple = names == [f"{names[0][:-2]}_{axis}" for axis in "xyz"]
    return names[0][:-2] if is_triple else ", ".join(names)

"""Files in which several devices, or several sensors, take turns."""

from collections.abc import Callable
from dataclasses import replace

from imgts.recordings._join import Stream, join
from imgts.recordings._names import sensor_in, slug
from imgts.recordings._notes import Notes, quote
from imgts.recordings._parse import Table

_MOST_DEVICES = 64

Builder = Callable[[Table, str | None, Notes], Stream]
"""Makes a stream of some rows, given the sensor that they are known to come from."""


def read_devices(table: Table, device_id: str | None, build: Builder, notes: Notes) -> Stream:
    """The rows of the chosen device, or of all of them side by side."""
    devices = table.words.get("device")
    names = [name for name in devices.names if name] if devices else []
    if devices is None or len(names) < 2:
        if names and device_id not in (None, "all"):
            _choose(names, str(device_id))
        return build(table, None, notes)

    sensors = {name: sensor_in(name) for name in names[:_MOST_DEVICES]}
    motion = [name for name, sensor in sensors.items() if sensor in ("acc", "gyro", "mag")]
    are_sensors = bool(motion) and len({sensors[name] for name in motion}) == len(motion)
    if device_id is None and not are_sensors:
        raise ValueError(
            f"It holds {len(names)} devices: {_listing(names)}. Choose one with --device-id NAME, "
            "read them side by side with --device-id all, or give --device-column none if the "
            "rows are really one stream."
        )
    if device_id not in (None, "all"):
        names = [_choose(names, str(device_id))]
        notes.add(f"Only the rows of {quote(names[0])} are read (--device-id).")
    elif are_sensors:
        names = motion
    elif len(names) > _MOST_DEVICES:
        raise ValueError(f"{len(names):,} devices are too many to join. Check --device-column.")

    streams = []
    for name in names:
        own_notes = Notes() if len(names) > 1 else notes
        rows = table.take(devices.codes == devices.names.index(name))
        stream = build(rows, sensors.get(name) if are_sensors else None, own_notes)
        recording = stream.recording
        if len(names) > 1:
            notes.include(own_notes, name)
        if len(names) > 1 and not are_sensors:
            channels = tuple(f"{slug(name)}_{channel}" for channel in recording.channels)
            recording = replace(recording, channels=channels)
        streams.append(Stream(name, recording, stream.first))
    return join(streams, notes)


def _listing(names: list[str]) -> str:
    return ", ".join(map(quote, names[:12])) + ", ..." * (len(names) > 12)


def _choose(names: list[str], wanted: str) -> str:
    matches = [name for name in names if name == wanted]
    matches = matches or [name for name in names if wanted.casefold() in name.casefold()]
    if len(matches) != 1:
        raise ValueError(f"--device-id {wanted!r} does not pick out one of {_listing(names)}.")
    return matches[0]

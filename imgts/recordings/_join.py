"""Joining streams that were recorded side by side, each at its own rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from imgts.recordings._channels import sensor_of
from imgts.recordings._notes import Notes, count
from imgts.recordings._recording import Recording

_LONGEST_BRIDGE = 0.25  # seconds; across a longer pause a joined channel is left blank


@dataclass(frozen=True)
class Stream:
    """One file, sheet or device, whose clock read ``first`` seconds at its first sample."""

    name: str
    recording: Recording
    first: float


def join(streams: Sequence[Stream], notes: Notes) -> Stream:
    """Put the streams on the times of the fastest, for as long as they all run."""
    if len(streams) == 1:
        return streams[0]
    streams = sorted(streams, key=_sensor_order)
    _check_distinct(streams)
    recordings = [stream.recording for stream in streams]
    lengths = {recording.signals.shape[1] for recording in recordings}
    base = streams[0]
    # A log without times may have been stopped between one sensor's line and the other's.
    slack = all(recording.time is None for recording in recordings)
    if max(lengths) - min(lengths) <= slack and all(_runs_in_step(s, base) for s in streams):
        rows = slice(min(lengths))
        parts = [recording.signals[:, rows] for recording in recordings]
        notes.add(f"{' and '.join(stream.name for stream in streams)} are joined row by row.")
    else:
        times = [_shared_time(stream, streams[0].first) for stream in streams]
        fastest = max(recording.rate or 0 for recording in recordings)
        base, grid = next(
            (stream, time)
            for stream, time in zip(streams, times, strict=True)
            if (stream.recording.rate or 0) > 0.95 * fastest
        )
        rows = _overlap(grid, times, streams)
        parts = [
            stream.recording.signals[:, rows]
            if stream is base
            else _sample(stream, time, grid[rows])
            for stream, time in zip(streams, times, strict=True)
        ]
        others = " and ".join(stream.name for stream in streams if stream is not base)
        left_out = count(len(grid) - len(grid[rows]), "row")
        notes.add(
            f"Interpolated {others} at the times of {base.name}, less {left_out} at its ends."
        )

    own = base.recording
    delay = 0.0 if own.time is None else float(own.time[rows][0])
    channels, units = [], []
    for recording in recordings:
        for name, unit in zip(recording.channels, recording.units, strict=True):
            while name in channels:
                name += "_2"
            channels.append(name)
            units.append(unit)
    labels = own.labels[rows] if own.labels is not None else None
    for stream in streams:
        if labels is None and stream.recording.labels is not None:
            labels = _nearest_labels(stream, base, rows)
    joined = replace(
        own,
        signals=np.concatenate(parts),
        channels=tuple(channels),
        units=tuple(units),
        time=None if own.time is None else own.time[rows] - delay,
        labels=labels,
        subject=own.subject[rows] if isinstance(own.subject, np.ndarray) else own.subject,
        start=own.start and own.start + timedelta(seconds=delay),
    )
    return Stream(base.name, joined, base.first + delay)


def _sensor_order(stream: Stream) -> int:
    return {"acc": 0, "gyro": 1}.get(sensor_of(stream.recording.channels[0]) or "", 2)


def _check_distinct(streams: Sequence[Stream]) -> None:
    owners: dict[str, Stream] = {}
    for stream in streams:
        for name in filter(sensor_of, stream.recording.channels):
            if owners.setdefault(name, stream) is not stream:
                raise ValueError(
                    f"{owners[name].name} and {stream.name} both seem to hold {name}, so they "
                    "cannot be joined. Put acc and gyro in their names, or read each alone."
                )


def _runs_in_step(stream: Stream, base: Stream) -> bool:
    this, that = stream.recording, base.recording
    if this.time is None or that.time is None:
        return this.rate == that.rate or None in (this.rate, that.rate)
    return abs(stream.first - base.first) < 1e-6 and np.allclose(this.time, that.time, 0, 1e-6)


def _shared_time(stream: Stream, origin: float) -> np.ndarray:
    recording = stream.recording
    if recording.time is not None:
        return recording.time + (stream.first - origin)
    if recording.rate is None:
        raise ValueError(
            f"{stream.name} has no times and another number of rows than its partner, so they "
            "cannot be lined up. Give --time-column, or --rate if they share one."
        )
    return np.arange(recording.signals.shape[1]) / recording.rate + (stream.first - origin)


def _overlap(grid: np.ndarray, times: list[np.ndarray], streams: Sequence[Stream]) -> slice:
    start, end = max(time.min() for time in times), min(time.max() for time in times)
    inside = (grid >= start - 1e-6) & (grid <= end + 1e-6)
    if not inside.any():
        names = " and ".join(stream.name for stream in streams)
        raise ValueError(f"The times of {names} do not overlap. Check --time-column.")
    return slice(int(inside.argmax()), len(grid) - int(inside[::-1].argmax()))


def _sample(stream: Stream, time: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """A stream's values at other times."""
    signals = stream.recording.signals
    if np.any(np.diff(time) < 0):
        order = np.argsort(time, kind="stable")
        if np.mean(np.abs(np.diff(order)) > 50) > 0.05:
            raise ValueError(
                f"The clock of {stream.name} starts again, so it cannot be lined up with its "
                "partner. Give each session a file of its own."
            )
        time, signals = time[order], signals[:, order]
    # Rows that share a stamp came in one burst, so interpolate the row number, then the values.
    last_of_each = np.flatnonzero(np.diff(time, append=np.inf))
    stamps = time[last_of_each]
    position = np.interp(grid, stamps, last_of_each)
    rows = np.arange(len(time))
    values = np.empty((len(signals), len(grid)), signals.dtype)
    for channel, signal in zip(values, signals, strict=True):
        channel[:] = np.interp(position, rows, signal)

    expected = np.diff(last_of_each) / (stream.recording.rate or np.inf)
    for pause in np.flatnonzero(np.diff(stamps) > np.maximum(_LONGEST_BRIDGE, 3 * expected)):
        values[:, (grid > stamps[pause] + 1e-6) & (grid < stamps[pause + 1] - 1e-6)] = np.nan
    return values


def _nearest_labels(stream: Stream, base: Stream, rows: slice) -> np.ndarray | None:
    labels = stream.recording.labels
    if labels is None or rows.start is None:  # joined row by row
        return None if labels is None else labels[rows]
    time, grid = _shared_time(stream, base.first), _shared_time(base, base.first)[rows]
    order = np.argsort(time, kind="stable")
    return labels[order[np.maximum(np.searchsorted(time[order], grid + 1e-6) - 1, 0)]]

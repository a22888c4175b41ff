"""From one table's text to a stream of samples."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from imgts.recordings._cells import Kind
from imgts.recordings._channels import SECONDS, sensor_of, standard_unit
from imgts.recordings._columns import plan_columns
from imgts.recordings._devices import read_devices
from imgts.recordings._join import Stream
from imgts.recordings._layout import Field, find_layout
from imgts.recordings._notes import Notes
from imgts.recordings._options import Options
from imgts.recordings._parse import Table, Words, parse, survey
from imgts.recordings._preamble import stated_rate, stated_start
from imgts.recordings._recording import Recording
from imgts.recordings._stamps import DAY, Stamps, guess_format
from imgts.recordings._text import Text
from imgts.recordings._time import (
    EPOCH_RANGE,
    SERIAL_DAYS,
    Clock,
    Timing,
    find_timing,
    runs_backwards,
)
from imgts.recordings._units import find_units

_SERIAL_ORIGIN = datetime(1899, 12, 30)


class TableReader:
    """Reads a file or a sheet, which may be named after a sensor (``file_sensor``)."""

    def __init__(self, text: Text, file_sensor: str | None, options: Options, notes: Notes) -> None:
        self._text, self._options, self._notes = text, options, notes
        self._layout = find_layout(text, options, notes)
        self._plan = plan_columns(self._layout, options, file_sensor, notes)
        self._n_lines, tail = survey(text, self._layout)
        self._context = f"{self._layout.preamble}\n{tail}"
        self._stamps = {
            field.index: self._stamps_of(field)
            for field in (self._plan.time, self._plan.date)
            if field is not None and self._is_stamped(field)
        }

    def read(self) -> Stream:
        table = parse(
            self._text, self._layout, self._plan, self._stamps, self._n_lines, self._notes
        )
        return read_devices(table, self._options.device_id, self._build, self._notes)

    def _is_stamped(self, field: Field) -> bool:
        if self._options.time_format or guess_format(field.cells):
            return True
        if field.kind is Kind.TEXT:
            raise ValueError(
                f"Cannot read the times in {field}, such as {field.example}. "
                "Give --time-format, or --time-column none and --rate."
            )
        return field.kind is Kind.STAMP

    def _stamps_of(self, field: Field) -> Stamps:
        time_format = self._options.time_format
        if time_format is None:
            time_format = guess_format(field.cells)
        elif self._plan.date is not None:
            day_format, _, clock_format = time_format.rpartition(" ")
            time_format = (day_format if field is self._plan.date else clock_format) or None
        stamps = Stamps(field.cells, f"{field.name}\n{self._context}", time_format)
        if stamps.is_ambiguous:
            order = "day" if stamps.day_first else "month"
            self._notes.doubt(
                f"{field.example} is read with the {order} first, which matters only for "
                "clock times in the output (--time-format)."
            )
        return stamps

    def _build(self, table: Table, sensor: str | None, notes: Notes) -> Stream:
        options, layout = self._options, self._layout
        if table.time is not None and runs_backwards(table.time):
            notes.doubt("The newest row comes first, so the rows are reversed (--time-column).")
            table = table.take(slice(None, None, -1))
        signals, names, units = self._filled_channels(table.signals, sensor)
        signature = ",".join(layout.header or (field.cells[0] for field in layout.fields))
        given = {"acc": options.acc_unit, "gyro": options.gyro_unit}
        timing = find_timing(
            table.time,
            self._clock(),
            options.rate,
            self._plan.channels[0].field.rate or stated_rate(layout.preamble, layout.decimal),
            _holds_values(signals, names, table.time),
            notes,
        )
        start, first = self._start(timing, notes)
        recording = Recording(
            signals,
            tuple(names),
            find_units(signals, names, units, given, layout.preamble, signature, notes),
            timing.time,
            timing.rate,
            _strings(table.words.get("label")),
            _subject(table.words.get("subject")),
            start,
        )
        return Stream("", recording, first)

    def _filled_channels(
        self, signals: np.ndarray, sensor: str | None
    ) -> tuple[np.ndarray, list[str], list[str | None]]:
        """Leave out the columns that hold nothing, moving the others up in place."""
        names: list[str] = []
        units = []
        for signal, channel in zip(signals, self._plan.channels, strict=True):
            if np.isnan(signal[:1000]).all() and np.isnan(signal).all():
                if sensor is None and sensor_of(channel.name):
                    self._notes.doubt(f"There is no {channel.name}: {channel.field} is empty.")
                continue
            signals[len(names)] = signal
            is_renamed = sensor and channel.name[:-1] == "acc_" and not channel.field.meaning.sensor
            names.append(f"{sensor}_{channel.name[-1]}" if is_renamed else channel.name)
            units.append(channel.unit)
        if not names:
            raise ValueError("Its columns of sensor values are all empty.")
        return signals[: len(names)], names, units

    def _clock(self) -> Clock | None:
        time = self._plan.time
        if time is None:
            return None
        name = f"{time} and {self._plan.fraction}" if self._plan.fraction else str(time)
        if stamps := self._stamps.get(time.index):
            return Clock(name, "s", None if self._plan.date else stamps.period)
        own_unit = time.meaning.unit if time.meaning.unit in SECONDS else None
        unit = self._options.time_unit or own_unit
        # Beside a column of minutes, one of seconds starts again at 60; and so on down.
        parts = {standard_unit(field.name) for field in self._layout.fields if field is not time}
        period = None
        if unit is not None and standard_unit(time.name) == unit:
            larger = "min" if unit == "s" else "s"
            period = round(SECONDS[larger] / SECONDS[unit]) if larger in parts else None
        return Clock(name, unit, period)

    def _start(self, timing: Timing, notes: Notes) -> tuple[datetime | None, float]:
        """The first sample's date and time, and its place on a clock that sibling files share."""
        stated = stated_start(self._layout.preamble)
        field = self._plan.date or self._plan.time
        if timing.time is None or field is None:
            return stated, _seconds(stated) if stated else 0.0
        if abs(timing.first) > 1e10:
            return stated, timing.first
        stamps, elapsed = self._stamps.get(field.index), timedelta(seconds=timing.first)
        if stamps and stamps.has_date:
            start = stamps.origin + elapsed
            is_unset = stated is not None and _seconds(start) < _seconds(stated) - 2 * DAY
            return stated if is_unset else start, _seconds(start)
        if stamps and stamps.period == DAY:
            if stated is None:
                notes.add("The times of day come with no date, so 1 January 1970 stands in.")
            midnight = (stated or stamps.origin).replace(hour=0, minute=0, second=0, microsecond=0)
            return midnight + elapsed, timing.first
        if timing.unit == "d" and SERIAL_DAYS[0] < timing.first / DAY < SERIAL_DAYS[1]:
            return _SERIAL_ORIGIN + elapsed, timing.first
        epoch = _as_epoch(timing.first)
        return self._start_elsewhere(epoch is not None) or epoch or stated, timing.first

    def _start_elsewhere(self, only_dates: bool) -> datetime | None:
        """The start from another column: a date, which is local time, before a Unix time."""
        others = [field for field in self._plan.clocks if field is not self._plan.time]
        for field in others:
            if field.kind is Kind.STAMP:
                stamps = Stamps(field.cells, self._context, None)
                seconds = stamps(pa.array(field.cells[:1]))[0]
                if stamps.has_date and stamps.has_clock and abs(seconds) < 2 * DAY:
                    return stamps.origin + timedelta(seconds=seconds)
        scales = () if only_dates else (1, 1e-3, 1e-6, 1e-9)
        moments = (_as_epoch(field.numbers[0] * scale) for field in others for scale in scales)
        return next(filter(None, moments), None)


def _as_epoch(seconds: float) -> datetime | None:
    is_epoch = EPOCH_RANGE[0] < seconds < EPOCH_RANGE[1]
    return datetime.fromtimestamp(seconds, UTC) if is_epoch else None


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _holds_values(signals: np.ndarray, names: list[str], time: np.ndarray | None) -> bool:
    """Whether rows that repeat a time also repeat a sensor's values, as logs of events do."""
    if time is None:
        return False
    steps = np.diff(time[:5000])
    repeats = np.flatnonzero(steps == 0)
    if not 0 < len(repeats) < 0.8 * len(steps):
        return False
    unchanged = signals[:, repeats] == signals[:, repeats + 1]
    held = [
        unchanged[row : row + 3].all(axis=0)
        for row, name in enumerate(names)
        if name.endswith("_x") and sensor_of(name) in ("acc", "gyro")
    ]
    return bool(np.mean(np.any(held or [unchanged.all(axis=0)], axis=0)) > 0.9)


def _strings(words: Words | None) -> np.ndarray | None:
    return words.strings() if words and any(words.names) else None


def _subject(words: Words | None) -> str | np.ndarray | None:
    names = [name for name in words.names if name] if words else []
    return names[0] if len(names) == 1 else _strings(words)

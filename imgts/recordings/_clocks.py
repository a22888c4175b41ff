"""Finding the column of times, among several or with no name to go by."""

import numpy as np
import pyarrow as pa

from imgts.recordings._cells import Kind
from imgts.recordings._channels import SECONDS
from imgts.recordings._layout import Field
from imgts.recordings._notes import Notes
from imgts.recordings._options import Options, is_none
from imgts.recordings._sensors import Channel
from imgts.recordings._stamps import Stamps
from imgts.recordings._time import goes_back_and_forth, steadiness


def counts_rows(field: Field) -> bool:
    steps = np.diff(field.numbers)
    return len(steps) > 0 and np.mean(steps == 1) > 0.9


def _rises(field: Field) -> bool:
    steps = np.diff(field.numbers[np.isfinite(field.numbers)])
    if len(steps) >= 50 and np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.2:
        return True
    return len(steps) >= 2 and steadiness(steps) > 0.9


def _could_be_time(field: Field) -> bool:
    return field.meaning.unit in SECONDS or field.name == "X_Value"  # as LabVIEW calls it


def _wanders(field: Field) -> bool:
    return field.kind is Kind.NUMBER and goes_back_and_forth(np.diff(field.numbers))


def find_clocks(fields: list[Field], has_names: bool) -> list[Field]:
    """Every column that tells the time, by its name or by its values."""
    clocks = [
        field
        for field in fields
        if field.kind is Kind.STAMP
        or (field.meaning.role == "time" and field.kind is not Kind.BLANK)
        or (_could_be_time(field) and field.kind is Kind.NUMBER and _rises(field))
    ]
    # Beside a real clock, a "contact time" that goes up and down is a measurement.
    clocks = [field for field in clocks if not _wanders(field)] or clocks
    numeric = [field for field in fields if field.kind is Kind.NUMBER]
    if has_names:  # pandas leaves its index unnamed
        is_index = not clocks and len(numeric) > 1 and not numeric[0].name and _rises(numeric[0])
        return [numeric[0]] if is_index and not counts_rows(numeric[0]) else clocks
    if len(numeric) < 2 or (len(numeric) % 3 == 0 and len(numeric[0].cells) < 50):
        return clocks
    ends = {field.index: field for field in (*numeric[:2], numeric[-1])}.values()
    rising = [field for field in ends if _rises(field)]
    return clocks + (rising if len(rising) < len(ends) else rising[:1])


def choose_clock(
    clocks: list[Field], channels: list[Channel], device: Field | None, options: Options
) -> tuple[Field | None, Field | None, Field | None]:
    """The steadiest column of times, and any columns of dates and of fractions that go with it."""
    if not clocks or is_none(options.time_column):
        return None, None, None
    stamps = {f.index: Stamps(f.cells, "", None) for f in clocks if f.kind is Kind.STAMP}
    dates = [f for f in clocks if f.index in stamps and not stamps[f.index].has_clock]
    first = channels[0].field

    def values_of(field: Field) -> np.ndarray:
        reader = stamps.get(field.index)
        return reader(pa.array(field.cells, pa.string())) if reader else field.numbers

    def merit(field: Field) -> tuple[bool, float, bool, bool]:
        reader, values = stamps.get(field.index), values_of(field)
        if device is not None:
            values = values[[name == device.cells[0] for name in device.cells]]
        is_counter = not reader and field.meaning.unit is None and counts_rows(field)
        steady = 0 if is_counter else round(steadiness(np.diff(values)), 1)
        is_own = first.meaning.sensor is not None and field.meaning.sensor == first.meaning.sensor
        return field not in dates, steady, is_own, bool(reader) or field.meaning.unit in SECONDS

    time = clocks[0]
    if options.time_column is None and len(clocks) > 1:
        time = max(clocks, key=merit)
        twins = [f for f in clocks if f.name and f.name == time.name and f.index < first.index]
        time = twins[-1] if twins else time
    fraction = None
    if options.time_column is None and options.time_unit is None:
        seconds = next((f for f in clocks if _counts_within(time, values_of(f))), None)
        time, fraction = (seconds, time) if seconds else (time, None)
    lacks_date = time.index in stamps and not stamps[time.index].has_date
    return time, dates[0] if dates and lacks_date else None, fraction


def _counts_within(fine: Field, seconds: np.ndarray) -> bool:
    """Whether a column such as ``ms`` starts again each time that whole seconds move on."""
    if fine.meaning.unit not in ("ms", "us", "ns") or fine.kind is not Kind.NUMBER:
        return False
    wraps, steps = np.diff(fine.numbers) < 0, np.diff(seconds)
    is_fraction = np.all(fine.numbers * SECONDS[fine.meaning.unit] < 1)
    return bool(is_fraction and np.all(steps[wraps] != 0) and 1 in steps and not np.any(steps % 1))


def on_clock(
    channels: list[Channel], time: Field | None, clocks: list[Field], notes: Notes
) -> list[Channel]:
    """Where each channel has a rate or a time column of its own, keep those that run together."""
    twins = [field for field in clocks if time and field.name and field.name == time.name]

    def shares_time(channel: Channel) -> bool:
        own = [field for field in twins if field.index < channel.field.index]
        if time is None or not own or own[-1].cells == time.cells:
            return channel.field.rate == channels[0].field.rate
        lags, steps = np.abs(own[-1].numbers - time.numbers), np.diff(time.numbers)
        return len(steps) > 0 and bool(np.all(lags < np.median(steps)))

    if others := [channel.name for channel in channels if not shares_time(channel)]:
        notes.doubt(f"Left out, as they run on other clocks (--columns): {', '.join(others)}.")
    return [channel for channel in channels if shares_time(channel)]

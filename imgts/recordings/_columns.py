"""What each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from imgts.recordings._cells import Kind
from imgts.recordings._channels import SECONDS, sensor_of
from imgts.recordings._layout import Field, Layout
from imgts.recordings._names import sensor_in, slug
from imgts.recordings._notes import Notes, quote
from imgts.recordings._options import Column, Columns, Options, is_none
from imgts.recordings._sensors import Channel, name_channels
from imgts.recordings._stamps import Stamps
from imgts.recordings._time import goes_back_and_forth, steadiness

_ROLES = {"label": "Labels", "subject": "Subjects", "device": "Devices"}


@dataclass(frozen=True)
class Plan:
    """The columns to read.

    Attributes
    ----------
    clocks : list of Field
        Every column of times; ``time`` is the one to go by, and ``date`` holds its days.
    words : dict
        The columns of labels, subjects and devices, by role.
    """

    channels: list[Channel]
    time: Field | None
    date: Field | None
    clocks: list[Field]
    words: dict[str, Field]


def plan_columns(layout: Layout, options: Options, file_sensor: str | None, notes: Notes) -> Plan:
    fields = layout.fields
    given = {
        sensor: _find_axes(fields, choice, f"--{sensor}-columns")
        for sensor, choice in (("acc", options.acc_columns), ("gyro", options.gyro_columns))
        if choice is not None
    }
    claimed = {field.index for chosen in given.values() for field in chosen}
    words = _find_words(layout, options, claimed, notes)
    claimed |= {field.index for field in words.values()}

    free = [field for field in fields if field.index not in claimed]
    clocks = _find_clocks(free, layout.has_names)
    if options.time_column is not None and not is_none(options.time_column):
        chosen = _find(fields, options.time_column, "--time-column")
        clocks = [chosen, *(field for field in clocks if field is not chosen)]
    claimed |= {field.index for field in clocks}

    numeric = [field for field in free if field.index not in claimed and _is_channel(field, layout)]
    channels = name_channels(numeric, given, file_sensor, notes)
    channels = _mind_missing_cells(channels, fields, bool(given), notes)
    if options.columns is not None:
        channels = _select(channels, fields, options.columns)
    if not channels:
        raise ValueError(f"It has no columns of sensor values, only {_listing(fields)}.")

    time, date = _choose_clock(clocks, channels, words.get("device"), options)
    channels = _on_clock(channels, time, clocks, notes)
    used = {f.index for f in (*(c.field for c in channels), time, date, *words.values()) if f}
    if unused := [field for field in fields if field.index not in used and any(field.cells)]:
        notes.add(f"These columns are not used: {_listing(unused)} (--columns).")
    return Plan(channels, time, date, clocks, words)


def _listing(fields: Sequence[Field]) -> str:
    shown = [f"{field.index + 1} {quote(field.name or field.cells[0])}" for field in fields[:30]]
    return ", ".join(shown) + ", ..." * (len(fields) > 30)


def _find(fields: Sequence[Field], column: Column, flag: str) -> Field:
    text = str(column).strip()
    for matches in (
        [field for field in fields if field.name == text],
        [field for field in fields if text in (str(field.index + 1), f"column_{field.index + 1}")],
        [field for field in fields if slug(text) in (slug(field.name), slug(field.meaning.bare))],
    ):
        if len(matches) == 1:
            return matches[0]
    raise ValueError(
        f"{flag}: {column!r} does not pick out one column. "
        f"Give a name or a number from these: {_listing(fields)}."
    )


def _as_list(columns: Columns) -> Sequence[Column]:
    return columns.split(",") if isinstance(columns, str) else columns


def _find_axes(fields: Sequence[Field], columns: Columns, flag: str) -> list[Field]:
    if is_none(columns):
        return []
    axes = [_find(fields, column, flag) for column in _as_list(columns)]
    if len(axes) != 3 or len({field.index for field in axes}) != 3:
        raise ValueError(f"{flag} takes three different columns, for x, y and z, not {columns!r}.")
    return axes


def _select(channels: list[Channel], fields: Sequence[Field], columns: Columns) -> list[Channel]:
    by_name = {channel.name: channel for channel in channels}
    by_index = {channel.field.index: channel for channel in channels}
    chosen = {}
    for column in _as_list(columns):
        channel = by_name.get(str(column).strip())
        if channel is None:
            field = _find(fields, column, "--columns")
            name = slug(field.meaning.bare) or f"column_{field.index + 1}"
            channel = by_index.get(field.index, Channel(name, field, field.meaning.unit))
        chosen[channel.name] = channel
    return list(chosen.values())


def _find_words(
    layout: Layout, options: Options, claimed: set[int], notes: Notes
) -> dict[str, Field]:
    choices = {role: getattr(options, f"{role}_column") for role in _ROLES}
    words = {
        role: _find(layout.fields, choice, f"--{role}-column")
        for role, choice in choices.items()
        if choice is not None and not is_none(choice)
    }
    claimed = claimed | {field.index for field in words.values()}
    free = [field for field in layout.fields if field.index not in claimed]
    if options.time_column is not None and not is_none(options.time_column):
        time = _find(layout.fields, options.time_column, "--time-column")
        free = [field for field in free if field is not time]
    guesses = _words_by_name(free) if layout.has_names else _words_by_content(free)
    words |= {role: field for role, field in guesses.items() if choices[role] is None}
    for role, field in words.items():
        notes.add(f"{_ROLES[role]} are in {field} (--{role}-column).")
    return words


def _is_category(field: Field) -> bool:
    if field.kind is not Kind.NUMBER:
        return field.kind is not Kind.STAMP
    values = field.numbers[np.isfinite(field.numbers)]
    return bool(np.all(values == np.rint(values))) and len(set(values)) <= max(5, len(values) / 4)


def _takes_turns(field: Field) -> bool:
    """Whether a few names alternate from row to row, as those of devices do."""
    n_changes = sum(this != following for this, following in pairwise(field.cells))
    n_names = len(set(field.cells))
    return all(field.cells) and len(field.cells) >= 6 * n_names and 3 * n_changes > len(field.cells)


def _words_by_name(fields: list[Field]) -> dict[str, Field]:
    words: dict[str, Field] = {}
    # "label" is the user's own word where an app also logs its guess at the "activity".
    for field in sorted(fields, key=lambda field: "label" not in field.name.lower()):
        role = field.meaning.role
        if role in _ROLES and _is_category(field):
            rival = words.setdefault(str(role), field)
            if role == "device" and len(set(field.cells)) > len(set(rival.cells)):
                words[role] = field
    for field in fields:
        could_be_device = field.kind is Kind.TEXT or slug(field.name) in ("id", "type")
        if field.meaning.role is None and could_be_device and _takes_turns(field):
            words.setdefault("device", field)
    return words


def _words_by_content(fields: list[Field]) -> dict[str, Field]:
    words: dict[str, Field] = {}
    texts = [field for field in fields if field.kind is Kind.TEXT]
    for field in texts:
        if _takes_turns(field) or all(map(sensor_in, set(field.cells))):
            words.setdefault("device", field)
        elif re.search(r"\d[.,]\d", field.example):
            raise ValueError(
                f"Cannot read the values in {field}: {field.example} is no plain number. "
                "Check --delimiter, or give --label-column if it is a label."
            )
        else:
            words.setdefault("label", field)
    label = words.get("label")
    if label and label.index == 1 and fields[0].index == 0 and _is_category(fields[0]):
        words["subject"] = fields[0]  # the order that WISDM made popular
    return words


def _counts_rows(field: Field) -> bool:
    steps = np.diff(field.numbers)
    return len(steps) > 0 and np.mean(steps == 1) > 0.9


def _rises(field: Field) -> bool:
    steps = np.diff(field.numbers[np.isfinite(field.numbers)])
    if len(steps) >= 50 and np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.2:
        return True
    return len(steps) >= 2 and steadiness(steps) > 0.9


def _wanders(field: Field) -> bool:
    return field.kind is Kind.NUMBER and goes_back_and_forth(np.diff(field.numbers))


def _find_clocks(fields: list[Field], has_names: bool) -> list[Field]:
    clocks = [
        field
        for field in fields
        if field.kind is Kind.STAMP
        or (field.meaning.role == "time" and field.kind is not Kind.BLANK)
        or (field.meaning.unit in SECONDS and field.kind is Kind.NUMBER and _rises(field))
    ]
    # Beside a real clock, a "contact time" that goes up and down is a measurement.
    clocks = [field for field in clocks if not _wanders(field)] or clocks
    numeric = [field for field in fields if field.kind is Kind.NUMBER]
    if has_names:  # pandas leaves its index unnamed
        is_index = not clocks and len(numeric) > 1 and not numeric[0].name and _rises(numeric[0])
        return [numeric[0]] if is_index and not _counts_rows(numeric[0]) else clocks
    if len(numeric) < 2 or (len(numeric) % 3 == 0 and len(numeric[0].cells) < 50):
        return clocks
    ends = {field.index: field for field in (*numeric[:2], numeric[-1])}.values()
    rising = [field for field in ends if _rises(field)]
    return clocks + (rising if len(rising) < len(ends) else rising[:1])


def _names_an_axis(field: Field) -> bool:
    meaning = field.meaning
    is_bare = not meaning.rest and bool(re.search(r"\d[.,]\d", field.example))
    return meaning.axis is not None and (meaning.sensor is not None or is_bare)


def _is_channel(field: Field, layout: Layout) -> bool:
    if field.kind is Kind.BLANK:  # a sensor may start late
        return bool(field.name) and field.meaning.role is None
    if field.meaning.role == "counter" and (_counts_rows(field) or len(layout.fields) > 3):
        return False
    if field.kind is Kind.TEXT and _names_an_axis(field):
        raise ValueError(f"Cannot read the values in {field}: {field.example} is no plain number.")
    is_index = layout.has_names and not field.name and field.index == 0
    return field.kind is Kind.NUMBER and not is_index


def _mind_missing_cells(
    channels: list[Channel], fields: Sequence[Field], is_given: bool, notes: Notes
) -> list[Channel]:
    """Notice rows that leave cells out, so that later values slide under the wrong names."""
    empty = [f for f in fields if f.meaning.role == "time" and f.kind is Kind.BLANK]
    stray = [f for f in fields if f.kind is Kind.STAMP and f.name and f.meaning.role != "time"]
    last_filled = max((field.index for field in fields if any(field.cells)), default=0)
    if not (empty and stray and empty[-1].index > last_filled):
        return channels
    problem = f"The rows do not line up with the header: {stray[0]} holds times"
    motion = [channel for channel in channels if sensor_of(channel.name)]
    if not motion or (not is_given and max(c.field.index for c in motion) >= len(motion)):
        raise ValueError(f"{problem}. Number the columns with --acc-columns and --time-column.")
    notes.doubt(f"{problem}. Only the motion sensors are read (--acc-columns, --time-column).")
    return motion


def _choose_clock(
    clocks: list[Field], channels: list[Channel], device: Field | None, options: Options
) -> tuple[Field | None, Field | None]:
    """The steadiest column of times, and the column of dates that goes with it."""
    if not clocks or is_none(options.time_column):
        return None, None
    stamps = {f.index: Stamps(f.cells, "", None) for f in clocks if f.kind is Kind.STAMP}
    dates = [f for f in clocks if f.index in stamps and not stamps[f.index].has_clock]
    first = channels[0].field

    def merit(field: Field) -> tuple[bool, float, bool, bool]:
        reader = stamps.get(field.index)
        values = reader(pa.array(field.cells, pa.string())) if reader else field.numbers
        if device is not None:
            values = values[[name == device.cells[0] for name in device.cells]]
        is_counter = not reader and field.meaning.unit is None and _counts_rows(field)
        steady = 0 if is_counter else round(steadiness(np.diff(values)), 1)
        is_own = first.meaning.sensor is not None and field.meaning.sensor == first.meaning.sensor
        return field not in dates, steady, is_own, bool(reader) or field.meaning.unit in SECONDS

    time = clocks[0]
    if options.time_column is None and len(clocks) > 1:
        time = max(clocks, key=merit)
        twins = [f for f in clocks if f.name and f.name == time.name and f.index < first.index]
        time = twins[-1] if twins else time
    lacks_date = time.index in stamps and not stamps[time.index].has_date
    return time, dates[0] if dates and lacks_date else None


def _on_clock(
    channels: list[Channel], time: Field | None, clocks: list[Field], notes: Notes
) -> list[Channel]:
    """Where each channel has a time column of its own, keep those that share ``time``."""
    twins = [field for field in clocks if time and field.name and field.name == time.name]
    if time is None or len(twins) < 2:
        return channels

    def shares_time(channel: Channel) -> bool:
        own = [field for field in twins if field.index < channel.field.index]
        return not own or own[-1].cells == time.cells

    if others := [channel.name for channel in channels if not shares_time(channel)]:
        notes.doubt(f"Left out, as they run on other clocks (--time-column): {', '.join(others)}.")
    return [channel for channel in channels if shares_time(channel)]

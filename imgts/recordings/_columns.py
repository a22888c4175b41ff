"""What each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from imgts.recordings._categories import words_by_content, words_by_name
from imgts.recordings._cells import Kind
from imgts.recordings._channels import sensor_of
from imgts.recordings._clocks import choose_clock, counts_rows, find_clocks, on_clock
from imgts.recordings._layout import Field, Layout
from imgts.recordings._names import slug
from imgts.recordings._notes import Notes, quote
from imgts.recordings._options import Column, Columns, Options, is_none
from imgts.recordings._sensors import Channel, name_channels

_ROLES = {"label": "Labels", "subject": "Subjects", "device": "Devices"}


@dataclass(frozen=True)
class Plan:
    """The columns to read.

    Attributes
    ----------
    clocks : list of Field
        Every column of times; ``time`` is the one to go by, ``date`` holds its days, and
        ``fraction`` its parts of a second.
    words : dict
        The columns of labels, subjects and devices, by role.
    """

    channels: list[Channel]
    time: Field | None
    date: Field | None
    fraction: Field | None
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
    clocks = find_clocks(free, layout.has_names)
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

    time, date, fraction = choose_clock(clocks, channels, words.get("device"), options)
    channels = on_clock(channels, time, clocks, notes)
    used = {channel.field.index for channel in channels}
    used |= {field.index for field in (time, date, fraction, *words.values()) if field}
    if unused := [field for field in fields if field.index not in used and any(field.cells)]:
        notes.add(f"These columns are not used: {_listing(unused)} (--columns).")
    return Plan(channels, time, date, fraction, clocks, words)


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
    guesses = words_by_name(free) if layout.has_names else words_by_content(free)
    words |= {role: field for role, field in guesses.items() if choices[role] is None}
    for role, field in words.items():
        notes.add(f"{_ROLES[role]} are in {field} (--{role}-column).")
    return words


def _names_an_axis(field: Field) -> bool:
    meaning = field.meaning
    is_bare = not meaning.rest and bool(re.search(r"\d[.,]\d", field.example))
    return meaning.axis is not None and (meaning.sensor is not None or is_bare)


def _is_channel(field: Field, layout: Layout) -> bool:
    if field.kind is Kind.BLANK:  # a sensor may start late
        return bool(field.name) and field.meaning.role is None
    if field.meaning.role == "counter" and (counts_rows(field) or len(layout.fields) > 3):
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

"""The table of sensors that ``imgts listen`` keeps up to date in a terminal."""

import math
from collections.abc import Sequence

from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Column, Table
from rich.text import Text

from imgts.streaming._receiver import Receiver
from imgts.streaming._sensor import Sensor

_BARS = "▁▂▃▄▅▆▇█"
_ASCII_BARS = "_.-=+*#@"
_DEPARTED_ROWS = 3
_OTHER_COLUMNS_WIDTH = 72


class SensorTable:
    """A rich renderable that shows the sensors as they are each time it is drawn."""

    def __init__(self, receiver: Receiver, has_model: bool) -> None:
        self._receiver = receiver
        self._has_model = has_model

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        sensors = self._receiver.sensors + list(self._receiver.departed)[-_DEPARTED_ROWS:]
        if not sensors:
            yield Text("Waiting for a sensor...", "dim")
            return
        numbers = ["rate", "time", "dropped", *["skipped"] * self._has_model]
        table = Table(
            Column("sensor", no_wrap=True),
            Column("signal", no_wrap=True, style="cyan"),
            *(Column(name, justify="right", no_wrap=True) for name in numbers),
            *[Column("activity", no_wrap=True)] * self._has_model,
            box=None,
            pad_edge=False,
        )
        room = max(console.height - 3, 1)
        width = min(max(options.max_width - _OTHER_COLUMNS_WIDTH, 8), 40)
        bars = _ASCII_BARS if options.ascii_only else _BARS
        for sensor in sensors[:room]:
            cells = [sensor.name, sparkline(sensor.trace[-width:], bars).rjust(width)]
            cells += _counts(sensor) + (_activity(sensor) if self._has_model else [])
            table.add_row(*map(Text, cells), style=None if sensor.is_connected else "dim")
        yield table
        if len(sensors) > room:
            yield Text(f"and {len(sensors) - room} more", "dim")


def sparkline(values: Sequence[float], bars: str = _BARS) -> str:
    """A bar for each value. Changes that are small beside the level stay flat, as noise should.

    >>> sparkline([1.0, 1.5, 2.0]), sparkline([1.0, 1.01])
    ('▁▅█', '▁▁')
    """
    low, high = min(values, default=0), max(values, default=0)
    span = max(high - low, 0.25 * high) or 1
    return "".join(bars[round((value - low) / span * (len(bars) - 1))] for value in values)


def _counts(sensor: Sensor) -> list[str]:
    rate = sensor.arrival_rate
    arriving = "" if rate is None else f"{rate:.0f} Hz" if rate else "silent"
    minutes, seconds = divmod(int(sensor.seconds), 60)
    return [
        arriving if sensor.is_connected else "ended",
        f"{minutes}:{seconds:02}",
        f"{sensor.decoder.dropped_bytes:,} B",
    ]


def _activity(sensor: Sensor) -> list[str]:
    latest = sensor.prediction
    label = "" if latest is None else str(latest.label)
    if latest is not None and not math.isnan(latest.confidence):
        label += f" {latest.confidence:.0%}"
    return [f"{sensor.skipped_windows:,}", label]

"""``imgts listen``."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from imgts.cli import _options as options
from imgts.cli._messages import say, usage_errors
from imgts.cli._reading import reading_flags

if TYPE_CHECKING:
    from imgts.streaming._messages import Messages
    from imgts.streaming._sensor import Decoder
    from imgts.streaming._sources import Source

HOST = "127.0.0.1"
PORT = 6161


def _option(heading: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=heading, **more)


_source = functools.partial(_option, "Source")
_recording = functools.partial(_option, "Recording")


@reading_flags
def listen(
    model: Annotated[
        Path | None,
        typer.Argument(
            metavar="MODEL", help="A file from imgts train. Leave it out to only record."
        ),
    ] = None,
    stride: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH", callback=options.check_length, help="In place of the model's own."
        ),
    ] = None,
    max_delay: Annotated[
        float,
        typer.Option(metavar="SECONDS", min=0, help="Skip windows that wait longer for the model."),
    ] = 2,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=0, help="Stop after this long.")
    ] = None,
    once: Annotated[
        bool, typer.Option("--once", help="Stop when the last sensor has disconnected.")
    ] = False,
    trust: options.Trust = None,
    port: Annotated[
        int | None, _source("N", f"0 picks a free one.  [default: {PORT}]", min=0, max=65535)
    ] = None,
    host: Annotated[
        str | None, _source("ADDRESS", f"0.0.0.0 lets in sensors on Wi-Fi.  [default: {HOST}]")
    ] = None,
    # Each sensor takes a socket and a file, and Windows can wait on at most 512 sockets.
    max_sensors: Annotated[int, _source("N", "Connections at once.", min=1, max=500)] = 100,
    serial: Annotated[
        str | None, _source("DEVICE", "Read a serial port, such as COM3 or /dev/ttyUSB0.")
    ] = None,
    baud: Annotated[int, _source("N", "The serial port's speed.", min=1)] = 115_200,
    stdin: Annotated[bool, _source(None, "Read standard input.", "--stdin")] = False,
    format: Annotated[
        Literal["jy61", "csv"] | None, _source(None, "[default: jy61, or csv with --stdin]")
    ] = None,
    record: Annotated[Path | None, _recording("DIR", "Write a new CSV for each sensor.")] = None,
    label: Annotated[str | None, _recording("TEXT", "The activity being recorded.")] = None,
    subject: Annotated[str | None, _recording("TEXT", "Who wears the sensor.")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Record and classify sensors live.

    Sensors connect over TCP, unless --serial or --stdin is given. A terminal shows a table of
    them, and a pipe gets JSON lines. Ctrl-C stops, and loses nothing.

    A JY61 is taken to sample at 100 Hz (20 Hz at 9600 baud) unless --rate says otherwise. The
    other reading options are for CSV lines.
    """
    format = format or ("csv" if stdin else "jy61")
    if (serial is not None) + stdin + (port is not None or host is not None) > 1:
        raise typer.BadParameter("choose one source: --port and --host, --serial, or --stdin.")
    if format == "jy61" and (unused := sorted(set(reading) - {"rate"})):
        raise typer.BadParameter(f"--{unused[0].replace('_', '-')} needs --format csv.")
    if stride is not None and model is None:
        raise typer.BadParameter("it needs a MODEL.", param_hint="--stride")
    if not 0 < reading.get("rate", 1) < math.inf:
        raise typer.BadParameter("give a positive number of Hz.", param_hint="--rate")
    for flag, text in {"--label": label, "--subject": subject}.items():
        if text is not None and record is None:
            raise typer.BadParameter("it needs --record DIR.", param_hint=flag)
        if text is not None and not (text.strip() and text.isprintable()):
            raise typer.BadParameter("give one line of text.", param_hint=flag)

    from imgts.streaming import _jy61
    from imgts.streaming._listener import Listener
    from imgts.streaming._messages import Messages
    from imgts.streaming._output import run
    from imgts.streaming._receiver import Plan
    from imgts.streaming._recorder import Recorder

    messages, live_model = Messages(), None
    make_decoder = _decoder_factory(format, reading, messages)
    usual_rate = _jy61.SLOW_RATE if serial and baud == _jy61.SLOW_BAUD else _jy61.RATE
    if model is not None:
        from imgts.streaming._model import LiveModel

        live_model = LiveModel(options.load_classifier(model, trust), stride)
        live_model.warm_up()
        if format == "jy61":  # say now, not when a sensor connects, if the two do not fit
            live_model.cutter(_jy61.CHANNELS, _jy61.UNITS, reading.get("rate"), "A JY61")
        else:
            usual_rate = live_model.rate or usual_rate
    recorder = None if record is None else Recorder(record, label, subject)
    if recorder is not None:
        recorder.check()
    plan = Plan(make_decoder, usual_rate, reading.get("rate"), recorder, live_model, once, duration)

    source = _open_source(stdin, serial, baud, host, port, max_sensors, messages)
    listener = Listener(source, plan, messages, max_delay)
    run(listener, say, f"Listening on {source.name} (Ctrl-C stops)")
    if source.is_finished and not listener.receiver.n_samples:
        raise ValueError(f"No sample came on {source.name}.")
    if listener.has_failed:
        raise typer.Exit(1)


def _decoder_factory(
    format: str, reading: dict[str, Any], messages: Messages
) -> Callable[[], Decoder]:
    if format == "jy61":
        from imgts.streaming import JY61Decoder

        return JY61Decoder
    from imgts.streaming._lines import LineDecoder

    factory = functools.partial(LineDecoder, reading, messages.warn)
    with usage_errors():
        factory()
    return factory


def _open_source(
    stdin: bool,
    serial: str | None,
    baud: int,
    host: str | None,
    port: int | None,
    max_sensors: int,
    messages: Messages,
) -> Source:
    from imgts.streaming._server import Server
    from imgts.streaming._sources import PipeSource, SerialSource

    if stdin:
        return PipeSource(sys.stdin.buffer)
    if serial is not None:
        return SerialSource(serial, baud)
    return Server(host or HOST, PORT if port is None else port, max_sensors, messages.warn)

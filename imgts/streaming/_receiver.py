"""The recording thread: from bytes to files and windows. It never waits for the model."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imgts.streaming._backlog import Backlog
from imgts.streaming._messages import Messages
from imgts.streaming._recorder import Recorder
from imgts.streaming._sensor import Decoder, Sensor
from imgts.streaming._sources import Chunk, Source

if TYPE_CHECKING:
    from imgts.streaming._model import LiveModel

JUNK_BYTES = 32_768
"""A sender of this many bytes without one sample speaks some other protocol."""

_POLL_SECONDS = 0.05
_DRAIN_SECONDS = 10.0  # only a sender that floods us has more to give after this
_READ_AHEAD = 64  # windows, from a source that can wait


@dataclass(frozen=True)
class Plan:
    """What to do with each sender."""

    make_decoder: Callable[[], Decoder]
    usual_rate: float
    """For a stream that does not tell its own."""
    rate: float | None = None
    """For every stream, whatever it tells."""
    recorder: Recorder | None = None
    model: "LiveModel | None" = None
    once: bool = False
    """Whether to stop when the last sensor has gone."""
    duration: float | None = None


class Receiver(threading.Thread):
    """Reads a source until it ends or :meth:`stop` is called, then closes it and every file."""

    def __init__(self, source: Source, plan: Plan, backlog: Backlog, messages: Messages) -> None:
        super().__init__(name="imgts-receiver")
        self.error: Exception | None = None
        self.has_failed_input = False
        self.n_samples = 0
        self.departed: deque[Sensor] = deque(maxlen=1000)
        self._source, self._plan, self._backlog, self._messages = source, plan, backlog, messages
        self._sensors: dict[str, Sensor] = {}
        self._is_stopping = False  # not an Event, whose lock a signal handler could wait on

    @property
    def sensors(self) -> list[Sensor]:
        """Those who are connected, in order of arrival."""
        return list(self._sensors.values())

    def stop(self) -> None:
        """Take in what has already arrived, and end."""
        self._is_stopping = True

    def run(self) -> None:
        try:
            with ExitStack() as cleanup:
                cleanup.callback(self._source.close)
                cleanup.callback(self._close_all)
                self._receive()
        except Exception as error:  # for the main thread to raise
            self.error = error

    def _receive(self) -> None:
        source, duration = self._source, self._plan.duration
        end = math.inf if duration is None else time.monotonic() + duration
        while not (self._is_stopping or source.is_finished) and time.monotonic() < end:
            if source.is_stored and len(self._backlog) > _READ_AHEAD:
                time.sleep(_POLL_SECONDS)
                continue
            for chunk in source.read(_POLL_SECONDS):
                self._handle(chunk)
            if self._plan.once and self.n_samples and not any(s.rate for s in self.sensors):
                self.stop()
        deadline = time.monotonic() + (0 if source.is_stored else _DRAIN_SECONDS)
        while time.monotonic() < deadline and (chunks := source.read(0)):
            for chunk in chunks:
                self._handle(chunk)
        for sensor in self.sensors:
            self._handle(Chunk(sensor.name, b""))

    def _handle(self, chunk: Chunk) -> None:
        name, data = chunk
        if name not in self._sensors:
            self._sensors[name] = Sensor(name, self._plan.make_decoder())
        sensor = self._sensors[name]
        samples = sensor.decode(data)
        if samples.size:
            self._record(sensor, samples)
        if sensor.cutter is not None:
            self._backlog.put(sensor, sensor.cutter.push(samples, final=not data))
        if not data:
            self._close(sensor)
        elif sensor.fruitless_bytes - len(data) < JUNK_BYTES <= sensor.fruitless_bytes:
            self._report_junk(sensor)
            if self._source.hang_up(name):
                self._handle(Chunk(name, b""))

    def _record(self, sensor: Sensor, samples: np.ndarray) -> None:
        if sensor.rate is None:
            self._welcome(sensor)
        if sensor.file is not None:
            sensor.file.append(samples)
        self.n_samples += samples.shape[1]

    def _welcome(self, sensor: Sensor) -> None:
        """Set a sender up at its first sample, so that junk leaves no file behind."""
        plan, decoder = self._plan, sensor.decoder
        sensor.rate = rate = plan.rate or decoder.rate or plan.usual_rate
        if plan.recorder is not None:
            sensor.file = plan.recorder.open(sensor.name, decoder.channels, decoder.units, rate)
        where = f", recording to {sensor.file.path}" if sensor.file else ""
        self._messages.tell(f"{sensor.name} started at {rate:g} Hz{where}")
        if plan.model is None:
            return
        try:
            sensor.cutter = plan.model.cutter(decoder.channels, decoder.units, rate, sensor.name)
        except ValueError as error:
            self.has_failed_input = True
            self._messages.warn(f"Cannot classify {sensor.name}. {error}")

    def _close(self, sensor: Sensor) -> None:
        del self._sensors[sensor.name]
        sensor.is_connected, sensor.cutter = False, None
        if sensor.file is not None:
            sensor.file.close()
        if sensor.rate is None and 0 < sensor.fruitless_bytes < JUNK_BYTES:
            self._report_junk(sensor)
        if sensor.rate is not None:
            self.departed.append(sensor)
            self._messages.tell(
                f"{sensor.name} ended: {sensor.n_samples:,} samples ({sensor.seconds:.1f} s), "
                f"{sensor.decoder.dropped_bytes:,} bytes dropped"
            )

    def _close_all(self) -> None:
        with ExitStack() as cleanup:  # one file's failure must not keep the others open
            for sensor in self.sensors:
                cleanup.callback(self._close, sensor)

    def _report_junk(self, sensor: Sensor) -> None:
        self._messages.warn(
            f"{sensor.name} sent {sensor.fruitless_bytes:,} bytes that held no sample. "
            "If it is a sensor, check --format, and --baud on a serial port."
        )

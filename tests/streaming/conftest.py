import json
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest

import imgts
from imgts.cli import main
from imgts.recordings import IMU_CHANNELS
from imgts.streaming import _output
from imgts.streaming._jy61 import encode_samples

PATIENCE = 120  # seconds; only a hang gets this far
UNITS = ("g",) * 3 + ("deg/s",) * 3


def synthesise(activity, seconds, rate=100, seed=0):
    """(6, time) in g and deg/s: a slow, small swing for "walk" and a quick, large one for "run"."""
    frequency, size = {"walk": (1.0, 0.3), "run": (2.7, 0.9)}[activity]
    rng, time = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate
    waves = size * np.sin(2 * np.pi * frequency * time + np.arange(6)[:, None])
    waves += rng.normal(0, 0.05, waves.shape)
    return waves * np.c_[[1, 1, 1, 100, 100, 100]] + np.c_[[0, 0, 1, 0, 0, 0]]


@pytest.fixture(scope="session")
def motion():
    return synthesise


@pytest.fixture(scope="session")
def jy61():
    """The bytes of so many seconds of an activity."""

    def encode(activity, seconds, seed=0):
        return encode_samples(np.pad(synthesise(activity, seconds, seed=seed), ((0, 3), (0, 0))))

    return encode


@pytest.fixture(scope="session")
def fit():
    """Fit an estimator on both activities, with windows of 2 s that start a second apart."""

    def fit_model(estimator, window="2s", stride="1s", **params):
        recordings = [
            imgts.Recording(synthesise(activity, 20), IMU_CHANNELS, UNITS, rate=100)
            for activity in ("walk", "run")
        ]
        model = imgts.RecordingClassifier(estimator, window, stride, **params)
        return model.fit(recordings, ["walk", "run"])

    return fit_model


@pytest.fixture(scope="session")
def model(fit):
    return fit(imgts.make_model("expert-lda"))


@pytest.fixture(scope="session")
def model_file(model, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.imgts"
    imgts.save(model, path)
    return path


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.01)

    return wait


@dataclass
class Running:
    """A listener, as the sensors of a test see it."""

    receiver: object
    port: int | None

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), PATIENCE)

    def send(self, data):
        """Be a sensor from start to end."""
        with self.connect() as peer:
            peer.sendall(data)
            peer.shutdown(socket.SHUT_WR)
            peer.recv(1)


@dataclass
class Outcome:
    status: int
    rows: list[dict]
    err: str


@pytest.fixture
def listen(monkeypatch, capsys):
    """Run ``imgts listen`` on a free port while ``sensors(running)`` runs, and then stop it."""
    run = _output.run

    def run_command(*arguments, sensors=None):
        has_source = {"--stdin", "--serial", "--port"} & set(arguments)
        futures, greeted = [], threading.Event()

        def act(running):
            try:
                assert greeted.wait(PATIENCE)
                sensors(running)
            finally:
                running.receiver.stop()

        def run_with_sensors(listener, say, greeting):
            port = getattr(listener.receiver._source, "port", None)
            if sensors is not None:
                futures.append(pool.submit(act, Running(listener.receiver, port)))
            run(listener, lambda line: (say(line), greeted.set()), greeting)

        monkeypatch.setattr(_output, "run", run_with_sensors)
        capsys.readouterr()
        with ThreadPoolExecutor(1) as pool:
            status = main(["listen", *map(str, arguments), *["--port", "0"] * (not has_source)])
        for future in futures:
            future.result()
        out, err = capsys.readouterr()
        return Outcome(status, [json.loads(line) for line in out.splitlines()], err)

    return run_command

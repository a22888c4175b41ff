import io
import socket
import struct
import sys
import threading
from contextlib import ExitStack, suppress

import numpy as np
import pandas as pd
import pytest

import imgts
from imgts import JY61Decoder, read_recording
from imgts.cli import main
from imgts.cli._replay import replay
from imgts.recordings import IMU_CHANNELS
from imgts.streaming import _listener, _server
from imgts.streaming._model import LiveModel


def play(path, running):
    replay(path, port=running.port, speed=0, wait=0)


def write_csv(path, signals, rate, units=("g", "deg/s")):
    names = [f"{name} ({units[name.startswith('gyro')]})" for name in IMU_CHANNELS]
    time = pd.Index(np.arange(signals.shape[1]) / rate, name="time (s)")
    pd.DataFrame(signals.T, time, names).to_csv(path)
    return path


def recorded(folder):
    signals = (read_recording(path).signals for path in folder.iterdir())
    return sorted(signals, key=lambda each: each.shape[1])


def assert_matches_classify(rows, model_file, path, capsys):
    assert main(["classify", str(model_file), str(path)]) == 0
    batch, live = pd.read_csv(io.StringIO(capsys.readouterr().out)), pd.DataFrame(rows)
    assert set(batch.label) == {"walk", "run"}
    assert live.label.tolist() == batch.label.tolist()
    numbers = ["start_s", "end_s", "confidence"]
    np.testing.assert_allclose(live[numbers], batch[numbers], atol=0.01)


def test_record_two_sensors_train_on_them_and_classify_a_replay(
    listen, jy61, motion, tmp_path, capsys
):
    folder, model_file = tmp_path / "recorded", tmp_path / "model.imgts"
    for seed, (label, subject) in enumerate([("walk", "ann"), ("run", "bo")]):

        def two_at_once(running, label=label, seed=seed):
            streams = jy61(label, 15, seed), jy61(label, 15, seed + 10)
            with running.connect() as left, running.connect() as right:
                for start in range(0, len(streams[0]), 330):
                    left.sendall(streams[0][start : start + 330])
                    right.sendall(streams[1][start : start + 330])

        flags = "--record", folder, "--label", label, "--subject", subject
        outcome = listen(*flags, sensors=two_at_once)
        assert outcome.status == 0
        assert [row["samples"] for row in outcome.rows if not row["connected"]] == [1500, 1500]
    assert main(["train", str(folder), "-o", str(model_file), "--model", "expert-lda"]) == 0
    model = imgts.load(model_file)
    assert (model.channels_, model.rate_) == (IMU_CHANNELS, 100)

    # The second file is in other units and at another rate than the model's.
    for rate, units, factors in [(100, ("g", "deg/s"), 1), (128, ("mg", "mdeg/s"), 1000)]:
        signals = np.hstack([motion(label, 8, rate, seed=5) for label in ("walk", "run")])
        unseen = write_csv(tmp_path / "unseen.csv", signals * factors, rate, units)
        outcome = listen(model_file, "--max-delay", "inf", sensors=lambda it, f=unseen: play(f, it))
        assert (outcome.status, outcome.err.count("Warning")) == (0, 0)
        assert_matches_classify(outcome.rows, model_file, unseen, capsys)


def test_a_file_on_standard_input_skips_nothing(
    listen, model_file, motion, tmp_path, monkeypatch, capsys
):
    signals = np.hstack([motion(label, 10, rate=200) for label in ("walk", "run")])
    path = write_csv(tmp_path / "unseen.csv", signals, rate=200)
    with path.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        outcome = listen(model_file, "--stdin", "--max-delay", 0)
    assert_matches_classify(outcome.rows, model_file, path, capsys)


def test_standard_input_without_a_sample_fails(listen, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"hello\n")))
    outcome = listen("--stdin")
    assert outcome.status == 1
    assert outcome.err.endswith("Error: No sample came on stdin.\n")


def test_a_stream_that_does_not_suit_the_model_is_still_recorded(listen, model_file, tmp_path):
    lines = b"knee,hip\n" + b"".join(b"%d.5,%d.25\n" % (n % 7, n % 5) for n in range(300))
    flags = "--format", "csv", "--record", tmp_path
    outcome = listen(model_file, *flags, sensors=lambda running: running.send(lines))
    assert (outcome.status, outcome.rows) == (1, [])
    assert "lacks acc_x" in outcome.err
    assert [each.shape for each in recorded(tmp_path)] == [(2, 300)]


def test_a_stuck_model_costs_windows_and_no_samples(
    listen, model_file, jy61, tmp_path, monkeypatch
):
    predict, is_busy, may_go_on = LiveModel.predict, threading.Event(), threading.Event()
    batches = []

    def stuck(self, windows):
        is_busy.set()
        may_go_on.wait()
        batches.append(len(windows))
        return predict(self, windows)

    def sensors(running):
        try:
            running.send(jy61("walk", 2))
            assert is_busy.wait(120)
            for seconds in (10, 11, 12):
                running.send(jy61("run", seconds))
            assert [each.shape[1] for each in recorded(tmp_path)] == [200, 1000, 1100, 1200]
        finally:
            may_go_on.set()

    monkeypatch.setattr(LiveModel, "warm_up", lambda self: None)
    monkeypatch.setattr(LiveModel, "predict", stuck)
    monkeypatch.setattr(_listener, "_BATCH_SECONDS", 1e6)
    outcome = listen(model_file, "--record", tmp_path, "--max-delay", 0, sensors=sensors)
    assert outcome.status == 0
    assert [row["end_s"] for row in outcome.rows] == [2, 10, 11, 12]
    assert batches == [1, 3]  # the three sensors' windows went through together
    assert "Windows skipped so far: 27;" in outcome.err


def test_a_model_that_fails_does_not_stop_the_recording(
    listen, model_file, jy61, tmp_path, monkeypatch
):
    monkeypatch.setattr(LiveModel, "warm_up", lambda self: None)
    monkeypatch.setattr(LiveModel, "predict", lambda self, windows: 1 / 0)
    outcome = listen(model_file, "--record", tmp_path, sensors=lambda it: it.send(jy61("run", 9)))
    assert (outcome.status, outcome.err.count("The model failed")) == (1, 1)
    assert [each.shape[1] for each in recorded(tmp_path)] == [900]


def test_garbage_and_dropped_connections_leave_the_others_alone(listen, jy61, tmp_path, wait_for):
    good = jy61("walk", 4)

    def sensors(running):
        with running.connect() as steady, running.connect():
            steady.sendall(good[:5000])
            running.send(b"GET / HTTP/1.1\r\n\r\n")
            with running.connect() as flood, suppress(ConnectionError):
                flood.sendall(np.random.default_rng(0).bytes(100_000))
                assert flood.recv(1) == b""
            with running.connect() as dropped:
                dropped.sendall(good[: 33 * 100 + 20])
                wait_for(lambda: running.receiver.n_samples == 5000 // 33 + 100)
                dropped.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            steady.sendall(good[5000:])

    outcome = listen("--record", tmp_path, sensors=sensors)
    assert (outcome.status, outcome.err.count("held no sample")) == (0, 2)
    assert "100 samples (1.0 s), 20 bytes dropped" in outcome.err
    cut_short, whole = recorded(tmp_path)
    np.testing.assert_array_equal(whole, JY61Decoder().feed(good))
    np.testing.assert_array_equal(cut_short, whole[:, :100])


@pytest.mark.parametrize(("silence", "loser"), [(1e9, "newcomer"), (-1, "quietest")])
def test_connections_are_bounded(listen, jy61, monkeypatch, wait_for, silence, loser):
    def sensors(running):
        with ExitStack() as stack:
            quietest, other = (stack.enter_context(running.connect()) for _ in range(2))
            other.sendall(jy61("walk", 1))
            wait_for(lambda: running.receiver.n_samples == 100)
            newcomer = stack.enter_context(running.connect())
            assert (newcomer if loser == "newcomer" else quietest).recv(1) == b""
            other.sendall(jy61("walk", 1))

    monkeypatch.setattr(_server, "SILENCE_SECONDS", silence)
    outcome = listen("--max-sensors", 2, sensors=sensors)
    assert ("--max-sensors is 2" if loser == "newcomer" else "was silent") in outcome.err
    assert outcome.rows[-1]["samples"] == 200


def test_once_and_duration_stop_by_themselves(listen, jy61, wait_for):
    def sensors(running):
        running.send(b"")
        running.send(jy61("walk", 1))
        wait_for(lambda: not running.receiver.is_alive())

    assert listen("--once", sensors=sensors).rows[-1]["samples"] == 100
    assert listen("--duration", 0.01).status == 0


def test_a_wrong_rate_draws_a_warning(listen, jy61, monkeypatch, wait_for):
    warned = []

    def sensors(running):
        with running.connect() as peer:
            wait_for(lambda: peer.sendall(jy61("walk", 0.1)) or warned)

    monkeypatch.setattr(_listener, "_RATE_CHECK_SECONDS", 0.2)
    monkeypatch.setattr(_listener.Messages, "warn", lambda self, line: warned.append(line))
    listen("--rate", 1, sensors=sensors)
    assert "is taken to sample at 1 Hz" in warned[0]


@pytest.mark.parametrize(
    ("flags", "asked", "warns"),
    [((), "127.0.0.1", False), (("--host", "0.0.0.0"), "0.0.0.0", True)],
)
def test_only_loopback_goes_without_a_warning(listen, monkeypatch, flags, asked, warns):
    create_server, addresses = socket.create_server, []

    def on_loopback_instead(address, **options):
        addresses.append(address)
        return create_server(("127.0.0.1", 0))

    monkeypatch.setattr(socket, "create_server", on_loopback_instead)
    outcome = listen(*flags, "--duration", 0)
    assert (addresses, "no authentication" in outcome.err) == ([(asked, 0)], warns)


def test_a_port_in_use_is_a_clear_error(listen):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = listen("--port", taken.getsockname()[1])
    assert outcome.status == 1
    assert "Give a free --port" in outcome.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--label", "walk"], "needs --record"),
        (["--record", "unmade", "--label", "a\nb"], "one line"),
        (["--stdin", "--serial", "loop://"], "one source"),
        (["--acc-unit", "g"], "needs --format csv"),
        (["--rate", "0"], "positive"),
        (["--stride", "1s"], "needs a MODEL"),
        (["--stdin", "--acc-unit", "furlongs"], "furlongs"),
    ],
)
def test_wrong_usage(listen, flags, message):
    outcome = listen(*flags)
    assert outcome.status == 2
    assert message in outcome.err

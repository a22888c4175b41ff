"""What only a process of its own can show: signals, and what gets imported."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

from imgts import JY61Decoder, read_recording

COMMAND = [
    sys.executable,
    "-c",
    "import sys, imgts.cli; status = imgts.cli.main(); "
    "assert not {'torch', 'sklearn'} & set(sys.modules); sys.exit(status)",
]
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="signals go by console there")


@contextmanager
def listening(*flags):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "listen", *map(str, flags)], text=True, **pipes) as child:
        try:
            yield child, child.stderr.readline().split()[2].rpartition(":")[2]
        finally:
            child.kill()


def assert_recorded(folder, data):
    (path,) = folder.iterdir()
    np.testing.assert_array_equal(read_recording(path).signals, JY61Decoder().feed(data))


@needs_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_ctrl_c_keeps_even_what_had_not_been_read_yet(jy61, tmp_path, name):
    data = jy61("run", 15)
    with listening("--port", 0, "--record", tmp_path) as (child, port):
        child.send_signal(signal.SIGSTOP)
        with socket.create_connection(("127.0.0.1", int(port))) as peer:
            peer.sendall(data)
            child.send_signal(getattr(signal, name))
            child.send_signal(signal.SIGCONT)
            assert child.wait(120) == 0
    assert_recorded(tmp_path, data)


@needs_signals
def test_ctrl_c_ends_a_wait_for_standard_input():
    with listening("--stdin", "--format", "jy61") as (child, _):
        child.send_signal(signal.SIGINT)
        assert (child.wait(120), child.stderr.read()) == (0, "")


def test_a_hard_kill_keeps_all_that_was_counted(jy61, tmp_path):
    data = jy61("run", 3.07)
    with (
        listening("--port", 0, "--record", tmp_path) as (child, port),
        socket.create_connection(("127.0.0.1", int(port))) as peer,
    ):
        peer.sendall(data)
        counts = (json.loads(line)["samples"] for line in child.stdout)
        assert 307 in counts
        child.kill()
        child.wait()
    assert_recorded(tmp_path, data)


def test_recording_and_replaying_need_no_torch(tmp_path):
    path = tmp_path / "still.csv"
    path.write_text("ax (g),ay (g),az (g)\n" + "0.0,0.0,1.0\n" * 50)
    with listening("--port", 0, "--once") as (child, port):
        subprocess.run([*COMMAND, "replay", path, "--port", port, "--speed", "0"], check=True)
        assert child.wait(120) == 0
        assert "ended: 50 samples" in child.stderr.read()

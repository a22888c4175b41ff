import errno
import io

import numpy as np
import pytest

from imgts import read_recording
from imgts.streaming import JY61Decoder, _recorder
from imgts.streaming._jy61 import CHANNELS, UNITS
from imgts.streaming._recorder import Recorder, RecordingFile


@pytest.mark.parametrize("label", ["walk", 'up, "fast" stairs', "../../gehen über", "acc", "走る"])
def test_the_reader_gets_back_what_was_recorded(tmp_path, jy61, label):
    samples = JY61Decoder().feed(jy61("walk", 3))
    file = Recorder(tmp_path, label, "007").open("[::1]:4000", CHANNELS, UNITS, 100)
    file.append(samples[:, :10])
    file.append(samples[:, 10:])
    file.close()
    assert list(tmp_path.iterdir()) == [file.path]
    recording = read_recording(file.path)
    assert (recording.channels, recording.units, recording.rate) == (CHANNELS, UNITS, 100)
    assert (set(recording.labels), recording.subject) == ({label}, "007")
    np.testing.assert_array_equal(recording.signals, samples)


def test_no_file_is_overwritten(tmp_path):
    for value in range(3):
        file = RecordingFile(tmp_path / "walk", ["knee"], 1, {})
        file.append(np.array([[value]]))
        file.close()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "walk.csv": "time (s),knee\n0.0,0\n",
        "walk_2.csv": "time (s),knee\n0.0,1\n",
        "walk_3.csv": "time (s),knee\n0.0,2\n",
    }


@pytest.mark.parametrize("room", [0, 20_000])
def test_a_full_disk_is_a_clear_error_and_leaves_whole_rows(
    listen, jy61, tmp_path, monkeypatch, wait_for, room
):
    class SmallDisk(io.FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: room - self.tell()])

    def sensors(running):
        with running.connect() as peer:
            peer.sendall(jy61("walk", 5))
            wait_for(lambda: not running.receiver.is_alive())

    monkeypatch.setattr(_recorder, "FileIO", SmallDisk)
    outcome = listen("--record", tmp_path, sensors=sensors)
    assert outcome.status == 1
    assert "No space left on device. Recording has stopped" in outcome.err
    sent, kept = JY61Decoder().feed(jy61("walk", 5)), list(tmp_path.iterdir())
    assert len(kept) == bool(room)
    for path in kept:
        signals = read_recording(path).signals
        np.testing.assert_array_equal(signals, sent[:, : signals.shape[1]])
        assert f"ended: {signals.shape[1]} samples" in outcome.err


def test_a_folder_that_cannot_be_made_fails_before_listening(listen, tmp_path):
    (tmp_path / "file").touch()
    outcome = listen("--record", tmp_path / "file")
    assert outcome.status == 1
    assert outcome.err.startswith("Error: Cannot record in")

import socket

import numpy as np
import pytest

from imgts import JY61Decoder, Recording
from imgts.cli import main
from imgts.recordings import IMU_CHANNELS
from imgts.streaming._replay import Playlist, connect, encode_recording, load_playlist, play

UNITS = ("g",) * 3 + ("deg/s",) * 3


@pytest.mark.parametrize(
    ("speed", "times"), [(1, [0.1, 0.2, 0.3]), (4, [0.025, 0.05, 0.075]), (0, [0, 0, 0])]
)
def test_packets_hold_ten_samples_and_keep_time(jy61, speed, times):
    due, packets = zip(*Playlist(jy61("walk", 0.25), 100).packets(speed), strict=True)
    assert [len(packet) for packet in packets] == [330, 330, 165]
    np.testing.assert_allclose(due, times)


def test_a_capture_is_played_byte_for_byte_whatever_its_name(jy61, tmp_path):
    data = b"junk" + jy61("walk", 1)
    (tmp_path / "Record.txt").write_bytes(data)
    assert (
        b"".join(packet for _, packet in load_playlist(tmp_path / "Record.txt").packets(0)) == data
    )


def test_a_recording_is_sent_in_the_sensors_units_at_its_own_rate(motion):
    signals = motion("run", 2, rate=50)
    recording = Recording(signals[:3] * 9.80665, IMU_CHANNELS[:3], ("m/s^2",) * 3, rate=50)
    with pytest.warns(UserWarning, match="no gyro_x, gyro_y, gyro_z, so zeros"):
        playlist = encode_recording(recording)
    decoder = JY61Decoder()
    samples = decoder.feed(b"".join(packet for _, packet in playlist.packets(0)))
    assert decoder.rate == 50
    np.testing.assert_allclose(samples[:3], signals[:3], atol=2.5e-4)
    assert not samples[3:].any()


def test_what_a_sensor_cannot_send_is_reported(motion):
    signals, time = motion("run", 4), np.r_[0:200, 900:1100] / 100
    signals[0, :3] = 20
    with pytest.warns(UserWarning) as caught:
        playlist = encode_recording(Recording(signals, IMU_CHANNELS, UNITS, time, rate=100))
    said = " ".join(str(warning.message) for warning in caught)
    assert ("closed up: 1." in said, "deg/s: 3." in said, playlist.seconds) == (True, True, 4)
    with pytest.raises(ValueError, match="--acc-columns"):
        encode_recording(Recording(signals[:1], ("knee",)))


@pytest.fixture
def unopened():
    """A port that is ours, and on which nothing listens yet."""
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        yield server


def test_without_a_listener_it_says_to_start_one(unopened, jy61, tmp_path, capsys):
    (tmp_path / "a.bin").write_bytes(jy61("walk", 1))
    port = str(unopened.getsockname()[1])
    assert main(["replay", str(tmp_path / "a.bin"), "--port", port, "--wait", "0"]) == 1
    assert "Start imgts listen first" in capsys.readouterr().err


def test_it_waits_for_a_listener_and_notices_when_it_goes(unopened, jy61):
    with connect(*unopened.getsockname(), wait=120, on_wait=unopened.listen) as peer:
        unopened.accept()[0].close()
        with pytest.raises(OSError, match="stopped taking samples"):
            play(peer, Playlist(jy61("walk", 1) * 100, 100).packets(0))

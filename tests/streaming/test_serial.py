import os

import pytest


def test_a_serial_port_at_9600_baud_is_20_hz(listen, jy61, tmp_path):
    def sensor(running):
        running.receiver._source._port.write(b"\x12\x55" + jy61("walk", 1))

    outcome = listen("--serial", "loop://", "--baud", 9600, "--record", tmp_path, sensors=sensor)
    assert outcome.status == 0
    assert "ended: 100 samples (5.0 s), 2 bytes dropped" in outcome.err


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_an_unplugged_port_is_an_error_that_loses_nothing(listen, jy61, tmp_path, wait_for):
    device, port = os.openpty()

    def sensor(running):
        os.write(device, jy61("walk", 1))
        wait_for(lambda: running.receiver.n_samples == 100)
        os.close(device)
        wait_for(lambda: not running.receiver.is_alive())

    outcome = listen("--serial", os.ttyname(port), "--record", tmp_path, sensors=sensor)
    os.close(port)
    assert outcome.status == 1
    assert "Was it unplugged?" in outcome.err
    assert [len(path.read_text().splitlines()) for path in tmp_path.iterdir()] == [101]


def test_a_missing_port_says_how_to_list_them(listen, tmp_path):
    outcome = listen("--serial", tmp_path / "absent")
    assert outcome.status == 1
    assert "list_ports" in outcome.err

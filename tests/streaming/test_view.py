import io
from types import SimpleNamespace

import pytest
from rich.console import Console

from imgts.streaming import JY61Decoder, Prediction
from imgts.streaming._sensor import Sensor
from imgts.streaming._view import SensorTable, sparkline


def draw(sensors, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    receiver = SimpleNamespace(sensors=sensors, departed=[])
    Console(file=file, width=80, height=10).print(SensorTable(receiver, has_model=True))
    return file.buffer.getvalue().decode(encoding).splitlines()


@pytest.mark.parametrize(("encoding", "bar"), [("utf-8", "▁"), ("cp1252", "_")])
def test_a_row_shows_signal_time_drops_and_activity(jy61, encoding, bar):
    sensor = Sensor("192.168.1.107:51234", JY61Decoder())
    sensor.decode(b"junk" + jy61("walk", 61))
    sensor.rate, sensor.is_connected, sensor.skipped_windows = 100, False, 7
    sensor.prediction = Prediction(0, 2, "[b]walk", 0.87)
    row = draw([sensor], encoding)[1].split()
    assert row == [sensor.name, bar, "ended", "1:01", "4", "B", "7", "[b]walk", "87%"]


def test_many_sensors_fit_the_screen():
    lines = draw([Sensor(str(number), JY61Decoder()) for number in range(50)])
    assert (len(lines), lines[-1]) == (9, "and 43 more")


def test_noise_stays_flat():
    assert [sparkline(each) for each in ([1, 1.5, 2], [1, 1.01], [0], [])] == ["▁▅█", "▁▁", "▁", ""]

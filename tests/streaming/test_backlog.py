import math

from imgts.streaming import JY61Decoder, _backlog
from imgts.streaming._backlog import Backlog
from imgts.streaming._messages import Messages
from imgts.streaming._sensor import Sensor


def fill(backlog, **counts):
    sensors = [Sensor(name, JY61Decoder()) for name in counts]
    for sensor in sensors:
        backlog.put(sensor, [f"{sensor.name}{n}" for n in range(counts[sensor.name])])
    return sensors


def take(backlog, limit):
    return [window for _, window in backlog.take(limit, 0)]


def test_sensors_take_turns_within_and_across_batches():
    backlog = Backlog(math.inf)
    fill(backlog, a=3, b=1, c=2)
    assert [take(backlog, 2), take(backlog, 9), take(backlog, 9)] == [
        ["a0", "b0"],
        ["c0", "a1", "c1", "a2"],
        [],
    ]


def test_late_windows_are_skipped_but_never_a_sensors_newest():
    backlog = Backlog(max_delay=0)
    a, b = fill(backlog, a=3, b=1)
    assert take(backlog, 9) == ["a2", "b0"]
    assert (a.skipped_windows, b.skipped_windows, backlog.n_skipped) == (2, 0, 2)


def test_when_full_the_sensor_that_floods_pays(monkeypatch):
    monkeypatch.setattr(_backlog, "CAPACITY", 4)
    backlog = Backlog(math.inf)
    fill(backlog, a=1, b=50)
    assert take(backlog, 99) == ["a0", "b47", "b48", "b49"]


def test_messages_are_bounded_and_say_so():
    messages = Messages()
    for number in range(1005):
        messages.tell(str(number))
    lines = messages.take()
    assert (lines[:2], len(lines)) == (["(5 earlier messages are not shown.)", "5"], 1001)
    assert messages.take() == []

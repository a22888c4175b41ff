import numpy as np
import pytest

from imgts import read_recording
from imgts.streaming import _lines
from imgts.streaming._lines import LineDecoder

HEADER = "time (ms),gx (deg/s),gy (deg/s),gz (deg/s),ax (g),ay (g),az (g)\n"


def decode(text, size=64, **reading):
    data, warnings = text.encode(), []
    decoder = LineDecoder(reading, warnings.append)
    parts = [decoder.feed(data[start : start + size]) for start in range(0, len(data), size)]
    parts = [part for part in [*parts, decoder.feed(b"", final=True)] if part.size]
    return np.hstack(parts) if parts else None, decoder, warnings


@pytest.fixture
def rows(motion):
    values = motion("run", 6, rate=50)[[3, 4, 5, 0, 1, 2]].T
    return [f"{20 * n}," + ",".join(f"{v:.3f}" for v in row) + "\n" for n, row in enumerate(values)]


@pytest.mark.parametrize(
    "rewrite",
    [
        pytest.param(lambda text: text, id="plain"),
        pytest.param(lambda text: text.rstrip(), id="no last line break"),
        pytest.param(lambda text: text.replace("\n", "\r\n"), id="CRLF"),
        pytest.param(lambda text: text.replace(",", ";").replace(".", ","), id="decimal comma"),
        pytest.param(lambda text: text.replace(",", "\t"), id="tabs"),
        pytest.param(lambda text: "Booting\nIMU found\n" + text, id="banner"),
        pytest.param(lambda text: "# a long preamble\n" * 150 + text, id="preamble"),
        pytest.param(lambda text: text.removeprefix(HEADER), id="no header"),
    ],
)
def test_lines_are_read_as_the_file_would_be(rows, rewrite, tmp_path):
    text = rewrite(HEADER + "".join(rows))
    (tmp_path / "rows.csv").write_bytes(text.encode())
    recording = read_recording(tmp_path / "rows.csv")
    samples, decoder, _ = decode(text, size=7)
    assert (decoder.channels, decoder.units) == (recording.channels, recording.units)
    assert (decoder.rate, decoder.n_samples, decoder.dropped_bytes) == (50, 300, 0)
    np.testing.assert_allclose(samples, recording.signals, atol=1e-5)


@pytest.mark.parametrize(
    "bad",
    ["I2C error\n", "5,1,2\n", "5,1,2,nan,4,5,6\n", "5,1,2,,4,5,6\n", "5,1,2,3,4,5,67,1,2,3\n"],
)
def test_bad_lines_are_dropped_and_counted(rows, bad):
    samples, decoder, _ = decode("".join([HEADER, *rows[:200], bad, "\n", *rows[200:]]))
    np.testing.assert_array_equal(samples, decode("".join([HEADER, *rows]))[0])
    assert decoder.dropped_bytes == len(bad)


def test_a_slow_sender_does_not_wait_for_a_hundred_lines(rows, monkeypatch):
    monkeypatch.setattr(_lines, "_HEAD_SECONDS", 0)
    decoder = LineDecoder({}, print)
    assert [decoder.feed(line.encode()).shape[1] for line in [HEADER, *rows[:7]]][-3:] == [5, 1, 1]


def test_an_endless_line_is_not_kept(rows):
    samples, decoder, _ = decode("".join([HEADER, *rows, "7" * 500_000]), size=4096)
    assert (samples.shape, decoder.dropped_bytes) == ((6, 300), 500_000)


def test_reading_options_apply(rows):
    _, decoder, _ = decode("".join(rows), acc_columns="5,6,7", acc_unit="mg", columns="acc_x")
    assert (decoder.channels, decoder.units) == (("acc_x",), ("mg",))


def test_prose_gives_the_readers_reason():
    samples, decoder, warnings = decode("no numbers here\n" * 20)
    assert (samples, decoder.dropped_bytes) == (None, 320)
    assert [line[:21] for line in warnings] == ["Cannot read the lines"]

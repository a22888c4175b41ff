"""Data that comes as arrays: .ts and .npz files, and the sets that other packages ship."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from imgts.datasets import load_basic_motions, load_data, load_watch

HEADER = b"# caf\xe9\r\n@problemName Toy\r\n@CLASSLABEL True Up down\r\n@Data\r\n"


def test_a_ts_pair_with_its_split(write, zipped, tmp_path):
    write("Toy/Toy_TEST.ts", HEADER + b"7,8,9:0,0,0:down\r\n")
    write("Toy/Toy_TRAIN.ts", HEADER + b"1,2,3:4,5,6:Up\r\n\r\n")
    write("Toy/Toy_eq_TRAIN.ts", HEADER + b"1,1:1,1:Up\r\n")
    write("Toy/Toy.txt", "A description.")
    for path in (tmp_path / "Toy", write("Toy.zip", zipped(tmp_path / "Toy"))):
        windows = load_data(path).windows()
        assert windows.X.tolist() == [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [0, 0, 0]]]
        assert (windows.y.tolist(), windows.is_test.tolist()) == (["Up", "down"], [False, True])
    assert load_data(tmp_path / "Toy/Toy_TEST.ts").windows().is_test is None


def test_ts_gaps_are_filled_and_padding_is_dropped(write):
    with pytest.warns(UserWarning, match="filled in from their neighbours: 1"):
        windows = load_data(write("a.ts", HEADER + b"1,?,3,4:Up\n5,6,?,NaN:down")).windows()
    assert [case.tolist() for case in windows.X] == [[[1, 2, 3, 4]], [[5, 6]]]
    assert windows.window is None


def test_ts_time_stamps(write):
    case = b"(2007-01-01 00:00:00,2),(2007-01-01 00:00:01,3):(0,4),(1,5):Up"
    windows = load_data(write("a.ts", b"@timeStamps true\n" + HEADER + case)).windows()
    assert windows.X.tolist() == [[[2, 3], [4, 5]]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + b"1,x:Up", "line 5, is not a case"),
        (HEADER + b"1,2,3", "line 5, is not a case"),
        (HEADER + b"1:2:Up\n1:down", "other than 2 channels"),
        (b"@targetLabel true\n@data\n1,2:0.5", "no class labels"),
        (b"export const x = 1;", "not a time series file"),
    ],
)
def test_bad_ts(write, content, message):
    with pytest.raises(ValueError, match=message):
        load_data(write("a.ts", content))


def test_options_say_what_a_ts_file_leaves_out(write):
    path = write("a.ts", HEADER + b"1,1:2,2:3,3:4,4:Up")
    dataset = load_data(path, rate=10, acc_columns="2,3,4", acc_unit="g")
    assert dataset.channels == ("channel_1", "acc_x", "acc_y", "acc_z")
    assert (dataset.units, dataset.rate) == ((None, "g", "g", "g"), 10)
    with pytest.warns(UserWarning, match="no effect: delimiter"):
        load_data(path, delimiter=";")
    with pytest.raises(ValueError, match="three numbers from 1 to 4"):
        load_data(path, acc_columns="3,4,5")


def test_the_archives_own_ts_files_equal_their_arff_copies():
    if (aeon := find_spec("aeon")) is None:
        pytest.skip("aeon ships the real .ts files")
    from_ts = load_data(Path(aeon.origin).parent / "datasets/data/BasicMotions").windows()
    from_arff = load_basic_motions().windows()
    for name in ("X", "y", "is_test"):
        assert_array_equal(getattr(from_ts, name), getattr(from_arff, name))


@pytest.fixture
def npz(tmp_path):
    def npz(**arrays):
        np.savez(tmp_path / "data.npz", **arrays)
        return tmp_path / "data.npz"

    return npz


def test_npz_windows(npz):
    X = np.arange(24, dtype=np.float16).reshape(2, 2, 6)
    known = {"is_test": [0, 1], "subject": [7, 8], "channels": ["a", "b"], "rate": np.nan}
    windows = load_data(npz(X=X, y=[b"up", b"down"], **known)).windows(channels=["b"])
    assert_array_equal(windows.X, X[:, 1:].astype(np.float32), strict=True)
    assert (windows.y.tolist(), windows.subjects.tolist()) == (["up", "down"], ["7", "8"])
    assert (windows.is_test.tolist(), windows.rate) == ([False, True], None)


def test_npz_recordings_in_both_ways_of_labelling(npz):
    common = {"samples": np.arange(10.0)[:, None], "offsets": [0, 4, 10], "subject": [3, 4]}
    first, second = load_data(npz(y=["a", "b"], rate=2, **common)).recordings
    assert (second.signals[0, 0], second.labels[-1], second.subject, first.rate) == (4, "b", "4", 2)
    codes = [0, 1, 1, 2] + [2] * 6
    first, _ = load_data(npz(sample_label=codes, label_names=["", "a", "b"], **common)).recordings
    assert first.labels.tolist() == ["", "a", "a", "b"]


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"arr_0": [1]}, "but holds arr_0"),
        ({"X": np.ones((2, 5))}, "no labels"),
        ({"X": np.ones((2, 5)), "y": [1, 2, 3]}, r"one value for each window \(2\)"),
        ({"X": np.ones((2, 5)), "y": np.array(["a", None])}, "Python objects"),
        ({"X": np.ones((2, 5)), "y": [1, 2], "rate": -1}, "rate must be"),
        ({"samples": np.ones((5, 1)), "offsets": [0, 9]}, "rise from 0 to 5"),
        ({"samples": np.ones((2, 1)), "sample_label": [0, 3], "label_names": [""]}, "count from"),
    ],
)
def test_bad_npz(npz, arrays, message):
    with pytest.raises(ValueError, match=f"data.npz.*{message}"):
        load_data(npz(**arrays))


def test_the_benchmark_recordings(shared):
    dataset = load_data(shared / "data/hapt.npz")
    assert repr(dataset) == "<Dataset hapt: 61 recordings, 12 classes, 30 subjects, 50 Hz>"


def test_cases_can_be_cut_again_and_keep_their_split():
    dataset = load_basic_motions()
    whole, halves = dataset.windows(), dataset.windows("5s", "5s")
    assert_allclose(halves.X[1::2], whole.X[:, :, 50:], atol=1e-5)
    assert_array_equal(halves.is_test, whole.is_test.repeat(2))
    assert_array_equal(halves.y, whole.y.repeat(2))
    assert len(set(halves.groups)) == 80
    assert (dataset.windows("10s", 7).stride, dataset.windows(whole_files=True).window) == (7, None)
    assert dataset.windows(rate=5).X.shape == (80, 6, 50)


def test_watch_is_in_g_and_has_every_exercise_of_every_subject():
    windows = load_watch().windows(whole_files=True)
    assert len(windows) == 140
    assert len(set(zip(windows.subjects, windows.y, strict=True))) == 70
    assert 0.9 < np.median(np.linalg.norm(np.hstack(windows.X)[:3], axis=0)) < 1.1

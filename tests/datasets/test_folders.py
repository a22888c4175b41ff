import numpy as np
import pytest
from numpy.testing import assert_array_equal

from imgts.datasets import load_data


@pytest.fixture
def record(write):
    """Write a short recording, with a constant column for each keyword."""

    def record(name, **columns):
        values = np.random.default_rng(0).normal(size=(200, 3)).round(3)
        rows = [["time", "acc_x", "acc_y", "acc_z", *columns]]
        rows += [[i / 50, *row, *columns.values()] for i, row in enumerate(values)]
        return write(name, "".join(",".join(map(str, row)) + "\n" for row in rows))

    return record


def labels(dataset):
    return [each.labels[0] for each in dataset.recordings]


@pytest.mark.parametrize("arguments", [["."], ["run", "walk"], ["*"], ["*/*.csv"], [".", "walk"]])
def test_folders_name_the_classes_however_they_are_given(record, tmp_path, monkeypatch, arguments):
    for name in ("run/1.csv", "run/2.csv", "walk/1.csv"):
        record(name)
    monkeypatch.chdir(tmp_path)
    assert labels(load_data(arguments)) == ["run", "run", "walk"]


def test_a_class_may_have_folders_of_its_own(record, tmp_path):
    record("run/monday/1.csv"), record("walk/1.csv")
    assert labels(load_data(tmp_path)) == ["run", "walk"]


def test_label_columns_count_before_folders(record, tmp_path):
    record("ann/1.csv", label="run", subject="ann"), record("bo/1.csv", label="walk", subject="bo")
    record("bo/2.csv")
    with pytest.warns(UserWarning, match=r"2\.csv: no labels"):
        dataset = load_data(tmp_path)
    assert labels(dataset) == ["run", "walk"]
    assert dataset.subjects == ("ann", "bo")


def test_one_label_column_among_class_folders_is_pointed_out(record, tmp_path):
    record("run/1.csv"), record("run/2.csv", label="sprint"), record("walk/1.csv")
    with pytest.warns(UserWarning, match=r"2\.csv has a label column"):
        assert labels(load_data(tmp_path)) == ["run", "sprint", "walk"]


def test_a_label_column_that_an_app_left_at_its_default(record, tmp_path):
    record("run/1.csv", label=0), record("walk/1.csv", label=0)
    with pytest.warns(UserWarning, match="say only '0', so the folders name the classes"):
        assert labels(load_data(tmp_path)) == ["run", "walk"]


def test_train_and_test_folders_are_a_split_not_classes(record, tmp_path):
    for name in ("test/run", "test/walk", "train/run", "train/walk"):
        record(f"{name}/1.csv")
    windows = load_data(tmp_path).windows()
    assert set(windows.y) == {"run", "walk"}
    assert_array_equal(windows.is_test, [f"{tmp_path / 'test'}" in f for f in windows.recordings])


def test_people_above_classes(record, tmp_path):
    for name in ("P1/run", "P1/walk", "P2/run", "P2/walk"):
        record(f"{name}/1.csv")
    with pytest.warns(UserWarning, match=r"classes are the outer folders \(P1, P2\)"):
        load_data(tmp_path)
    dataset = load_data(tmp_path / "*", subject_pattern=r"/P(\d)/")
    assert (dataset.classes, dataset.subjects) == (("run", "walk"), ("1", "2"))
    with pytest.raises(ValueError, match="matches nothing in"):
        load_data(tmp_path / "*", subject_pattern="nobody")
    with pytest.raises(ValueError, match="not valid"):
        load_data(tmp_path / "*", subject_pattern="(")


def test_strays_beside_class_folders_do_no_harm(record, write, tmp_path):
    record("run/1.csv"), record("walk/1.csv")
    write("backup.zip", "junk"), write("features.npz", "junk"), write("app.ts", "junk")
    write("notes.txt", "")
    with pytest.warns(UserWarning, match="in no class's folder"):
        assert labels(load_data(tmp_path)) == ["run", "walk"]


def test_a_stray_that_a_pattern_matches_is_no_class(record, tmp_path):
    record("run/1.csv"), record("walk/1.csv"), record("calibration.csv")
    with pytest.warns(UserWarning, match=r"calibration\.csv: no labels"):
        assert labels(load_data(tmp_path / "*")) == ["run", "walk"]


def test_a_phones_folder_for_each_session(write, tmp_path):
    table = np.c_[np.arange(200) / 50, np.random.default_rng(0).normal(size=(200, 3))]
    for session in ("run/monday", "walk/tuesday"):
        for sensor in ("Accelerometer", "Gyroscope", "Magnetometer"):
            write(f"{session}/{sensor}.csv", table, delimiter=",", header="seconds_elapsed,x,y,z")
        write(f"{session}/Metadata.csv", "version,device\n3,phone\n")
    with pytest.warns(UserWarning, match="and 1 more: left out"):
        dataset = load_data(tmp_path)
    assert (labels(dataset), dataset.channels[::3]) == (["run", "walk"], ("acc_x", "gyro_x"))


def test_unreadable_recordings_are_listed_together(record, write, tmp_path):
    record("run/1.csv"), write("run/2.csv", ""), write("walk/3.csv", "")
    with pytest.raises(ValueError, match="2 files could not be read"):
        load_data(tmp_path)


def test_data_without_labels(record, write, zipped, tmp_path):
    record("all/1.csv"), record("all/2.csv")
    with pytest.raises(ValueError, match="no activities to tell apart"):
        load_data(tmp_path / "all")
    with pytest.raises(ValueError, match="unpack it"):
        load_data(write("mine.zip", zipped(tmp_path / "all")))
    with pytest.raises(FileNotFoundError, match="does not exist"):
        load_data(tmp_path / "elsewhere")

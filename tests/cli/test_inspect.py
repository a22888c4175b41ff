import inspect
import json
from dataclasses import fields

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from imgts import Recording, RecordingClassifier, read_recording, save
from imgts.cli import main
from imgts.cli._reading import FLAGS
from imgts.recordings._options import Options


@pytest.fixture
def walk(tmp_path):
    rows = [f"{20 * i};0,5;0;0,{800 + i};walk\x1b[2J" for i in range(100)]
    path = tmp_path / "walk.csv"
    path.write_text("\n".join(["time;z;y;x;activity", *rows, "2000;0,"]), encoding="utf-16")
    return str(path)


def test_every_guess_shows_with_its_flag(walk, capsys):
    assert main(["inspect", walk]) == 0
    out, err = capsys.readouterr()
    for shown in ("50 Hz", "utf-16 (--encoding)", "';' (--delimiter)", "ms (--time-unit)"):
        assert shown in out
    assert "! The last line is cut short" in out
    assert "\x1b" not in out
    assert err == ""


def test_json(walk, capsys):
    assert main(["inspect", walk, "--json", "--acc-unit", "mg", "--time-column", "none"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["rows"], facts["rate"], facts["units"]) == (100, None, ["mg"] * 3)
    assert (facts["first"], facts["last"]) == ([0.8, 0, 0.5], [0.899, 0, 0.5])
    assert len(facts["warnings"]) == 1


def test_a_model_file(tmp_path, capsys):
    labels = np.repeat(["sit", "walk"], 50)
    recording = Recording(np.arange(100.0)[np.newaxis], ("emg",), ("mV",), rate=50, labels=labels)
    path = tmp_path / "model.imgts"
    save(RecordingClassifier(DummyClassifier(), window=25).fit([recording]), path)
    assert main(["inspect", str(path)]) == 0
    out = capsys.readouterr().out
    for shown in ("sit, walk", "emg (mV)", "25 samples (0.5 s)"):
        assert shown in out
    assert main(["inspect", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["window"] == 25


@pytest.mark.parametrize("name", ["absent.csv", "notes.txt", "foreign.imgts"])
def test_a_file_that_cannot_be_read(tmp_path, capsys, name):
    for made in ("notes.txt", "foreign.imgts"):
        (tmp_path / made).write_text("Nothing to see.\n")
    assert main(["inspect", str(tmp_path / name)]) == 1
    out, err = capsys.readouterr()
    assert out == ""
    assert name in err


def test_a_mistaken_flag_is_wrong_usage(walk, capsys):
    assert main(["inspect", walk, "--acc-unit", "furlongs"]) == 2
    assert "furlongs" in capsys.readouterr().err


def test_every_option_has_a_flag_and_is_documented():
    assert list(FLAGS) == [field.name for field in fields(Options)]
    assert all(name in inspect.getdoc(read_recording) for name in FLAGS)

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from imgts import RecordingClassifier, make_model, save
from imgts.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Twenty seconds of rest and twenty of shaking, and a model trained on them."""
    folder, time = tmp_path_factory.mktemp("plot"), np.arange(1000) / 25
    values = np.random.default_rng(0).normal(0, 0.02, (1000, 3)) + np.array([0, 0, 1])
    values[500:, 2] += np.sin(9 * time[500:])
    table = pd.DataFrame(values, pd.Index(time, name="time"), ["acc_x", "acc_y", "acc_z"])
    table.to_csv(folder / "plain.csv")
    table[:30].to_csv(folder / "short.csv")
    table.assign(label=np.repeat(["rest", "$hake$"], 500)).to_csv(folder / "labelled.csv")
    model = RecordingClassifier(make_model("expert-lda"), "2s").fit(folder / "labelled.csv")
    save(model, folder / "model.imgts")
    return folder


@pytest.fixture
def plot(folder, tmp_path, monkeypatch):
    """Run the command, and return the SVG that it wrote. That quotes each text in a comment."""
    monkeypatch.chdir(folder)

    def plot(*arguments):
        assert main(["plot", *arguments, "-o", str(tmp_path / "picture.svg")]) == 0
        return (tmp_path / "picture.svg").read_text(encoding="utf-8")

    return plot


def test_a_window_for_each_label_beside_its_images(plot):
    picture = plot("labelled.csv", "--window", "2s")
    assert picture.count("<image") == 6
    assert "rest, from 9 s" in picture
    assert "$hake$, from 29 s" in picture


def test_the_images_at_a_time(plot):
    picture = plot("plain.csv", "--window", "2s", "--at", "31")
    assert (picture.count("<image"), "from 30 s" in picture) == (3, True)


def test_a_recording_shorter_than_a_window_is_drawn_whole(folder, tmp_path):
    assert main(["plot", str(folder / "short.csv"), "-o", str(tmp_path / "new/short.png")]) == 0
    with Image.open(tmp_path / "new/short.png") as picture:
        assert picture.format == "PNG"


def test_a_timeline(plot):
    picture = plot("plain.csv", "--model", "model.imgts", "--smooth", "3")
    assert all(f"<!-- {text} -->" in picture for text in ("rest", "$hake$", "confidence"))


def test_an_explanation(plot, capsys):
    picture = plot("plain.csv", "--model", "model.imgts", "--explain", "30", "--rounds", "2")
    assert "$hake$: 100%, and 0% without the movement" in picture
    assert "acc +100%" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("plain.csv -o labelled.csv", 2, "ends in .png"),
        ("plain.csv -o x.png --explain 0", 2, "need a --model"),
        ("plain.csv -o x.png --model model.imgts --at 3", 2, "give --explain"),
        ("plain.csv -o x.png --model model.imgts --explain 500", 1, "no window at 500 s"),
        ("absent.csv -o x.png", 1, "absent.csv"),
    ],
)
def test_mistakes(folder, monkeypatch, capsys, arguments, status, message):
    monkeypatch.chdir(folder)
    assert main(["plot", *arguments.split()]) == status
    assert message in capsys.readouterr().err
    assert not (folder / "x.png").exists()

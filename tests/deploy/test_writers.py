import json

import numpy as np
import pandas as pd
import pytest

from imgts.deploy import open_results

TABLE = pd.DataFrame(
    {
        "file": ["=cmd.csv", "-é.csv"],
        "label": ["+up", "@home"],
        "confidence": [-0.123456, np.nan],
        "start_time": pd.to_datetime(["2024-01-02 03:04:05.5", None]),
    }
)


def test_csv_has_one_header_and_no_formulas(tmp_path):
    with open_results(tmp_path / "out.csv") as write:
        write(TABLE[:1])
        write(TABLE[1:])
    assert (tmp_path / "out.csv").read_text("utf-8").splitlines() == [
        "file,label,confidence,start_time",
        "'=cmd.csv,'+up,-0.1235,2024-01-02T03:04:05.500",
        "'-é.csv,'@home,,",
    ]


def test_json_lines_keep_text_as_it_is(capsys):
    with open_results(None, "jsonl") as write:
        write(TABLE)
    last = json.loads(capsys.readouterr().out.splitlines()[1])
    assert last == {"file": "-é.csv", "label": "@home", "confidence": None, "start_time": None}


def test_an_interrupted_run_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), open_results(path) as write:
        write(TABLE)
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")

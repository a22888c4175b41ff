"""Files that the first release wrote open, and predict what they did then.

They were trained on this folder's synthetic recordings. Never write them again: a failure here
means that users' files would break.
"""

from pathlib import Path

import numpy as np
import pytest

from imgts import load, save

FOLDER = Path(__file__).parent / "format_1"

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*was saved with"),
    pytest.mark.parametrize("name", ["compact", "sks-transformer", "paper-fusion", "expert"]),
]


def test_it_gives_the_same_probabilities_and_can_be_saved_again(name, tmp_path):
    model = load(FOLDER / f"{name}.imgts")
    save(model, tmp_path / "again.imgts")
    with np.load(FOLDER / "expected.npz") as expected:
        for each in (model, load(tmp_path / "again.imgts")):
            np.testing.assert_allclose(each.predict_proba(expected["X"]), expected[name], atol=1e-3)


def test_it_classifies_a_recording(name, perform):
    model = load(FOLDER / f"{name}.imgts")
    assert model.classify(perform("walk"), per="file").label.item() == "walk"

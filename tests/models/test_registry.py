"""The checks that every named model passes. A new name joins them without being listed here."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from imgts import list_models, load, make_model, save

Y = np.array(["sit", "run", "walk"] * 4)
X = np.random.default_rng(0).normal(size=(12, 6, 16)) + np.arange(12)[:, None, None] % 3


def smallest(name):
    """One epoch, and our own backbone in place of one that needs a download."""
    model = make_model(name, random_state=0)
    quick = {"epochs": 1, "backbone": "compact"}
    keys = {key: key.rpartition("__")[2] for key in model.get_params()}
    return model.set_params(**{key: quick[last] for key, last in keys.items() if last in quick})


@pytest.mark.parametrize("name", list_models())
def test_fits_predicts_pickles_saves_and_loads(name, tmp_path):
    model = clone(smallest(name)).fit(X, Y)
    probabilities = model.predict_proba(X)
    assert probabilities.shape == (12, 3)
    assert_allclose(probabilities.sum(axis=1), 1, atol=1e-5)
    assert_array_equal(model.predict(X), model.classes_[probabilities.argmax(axis=1)])
    assert_allclose(model.predict_proba(X[5:6]), probabilities[5:6], atol=1e-3)

    path = tmp_path / "model.imgts"
    save(model, path)
    for copy in (pickle.loads(pickle.dumps(model)), load(path)):
        assert_allclose(copy.predict_proba(X), probabilities, atol=1e-6)
    path.unlink()  # pytest keeps its folders, and some of these are tens of megabytes


def test_the_docs_list_exactly_the_registered_models():
    page = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    section = page.split("## Every model")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `([^`]+)` \|", section, re.MULTILINE)) == sorted(list_models())


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'se-transformer'"):
        make_model("setransformer")

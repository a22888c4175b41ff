import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC

from imgts import FullyConnectedClassifier, GatedFusion, ImageEncoder, ViTFeatures, make_model
from imgts.datasets import load_basic_motions


@pytest.fixture(scope="module")
def motions():
    windows = load_basic_motions().windows()
    return windows.X, np.asarray(windows.y), np.asarray(windows.is_test)


@pytest.mark.parametrize("name", ["vitgs", "vitgs-paper", "vitgs-compact"])
def test_the_last_four_steps_have_their_names(name):
    assert list(make_model(name).named_steps)[-4:] == ["encode", "vit", "fuse", "classify"]


def test_compact_learns_basic_motions_from_two_examples_of_each(motions):
    X, y, is_test = motions
    rows = np.flatnonzero(~is_test)[::5]
    assert make_model("vitgs-compact").fit(X[rows], y[rows]).score(X[is_test], y[is_test]) >= 0.95


def test_the_papers_ablation_is_a_grid(motions, hub_stand_in):
    X, y, _ = motions
    steps = [
        ("encode", ImageEncoder(scale="window")),
        ("vit", ViTFeatures(image_size=32, layer=1)),
        ("fuse", GatedFusion(epochs=2)),
        ("classify", SVC()),
    ]
    heads = [FullyConnectedClassifier(), RandomForestClassifier(5), KNeighborsClassifier(), SVC()]
    grid = {"encode__encodings": [("gasf",), ("rp", "mtf")], "classify": heads}
    search = GridSearchCV(Pipeline(steps), grid, cv=2, error_score="raise").fit(X[::4], y[::4])
    assert np.isfinite(search.cv_results_["mean_test_score"]).sum() == 8


def test_pipeline_memory_changes_no_score(motions, tmp_path):
    X, y, _ = motions
    plain, cached = (make_model("vitgs-compact", memory=memory) for memory in (None, str(tmp_path)))
    scores = [
        cross_val_score(model, X[::4], y[::4], cv=2, scoring="neg_log_loss")
        for model in (plain, cached, cached)
    ]
    np.testing.assert_allclose(scores[1:], [scores[0]] * 2)

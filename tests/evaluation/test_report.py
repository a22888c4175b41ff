import io
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from imgts import compare, make_model

LABELS = ["<b>sit & rest</b>", '=1+1 "$\\walk$"', "跑步"]
NAME = "<i>net</i> $\\a$"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.addresses = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def result(windows):
    X, y, subjects = windows
    y = np.array(LABELS)[np.unique(y, return_inverse=True)[1]]
    models = {NAME: make_model("cnn", epochs=2), "lda": "expert-lda", "counts": "MultinomialNB"}
    with pytest.warns(UserWarning, match="counts failed"):
        return compare(models, X, y, subjects, 2)


@pytest.fixture(scope="module")
def written(result, tmp_path_factory):
    return result.write(tmp_path_factory.mktemp("results")).parent


def test_report_is_one_file_and_labels_stay_text(written):
    page = Page((written / "report.html").read_text("utf-8"))
    assert {*LABELS, NAME, "P6"} <= set(page.texts)
    assert not {"script", "link", "i"} & set(page.tags)
    assert page.tags.count("b") == 1  # the failed model's name
    kinds = [address.partition(";")[0] for address in page.addresses]
    assert kinds == ["data:image/svg+xml", *["data:image/png"] * 9]
    assert any("Negative values" in text for text in page.texts)


def test_notebook_table_keeps_names_as_text(result):
    assert NAME in Page(result._repr_html_()).texts


def test_csv_holds_the_tables_and_no_formulas(result, written):
    summary = pd.read_csv(written / "summary.csv", index_col="model")
    assert summary.accuracy.dropna().to_dict() == pytest.approx(
        result.summary.accuracy.dropna().to_dict()
    )
    assert "Negative values" in summary.error["counts"]
    assert set(pd.read_csv(written / "predictions.csv").true) == {
        LABELS[0],
        f"'{LABELS[1]}",
        LABELS[2],
    }


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plots_draw_names_as_they_are(result):
    axes = [result.plot(), result.plot_confusion(NAME), result.plot_history(NAME)]
    for ax in axes:
        ax.figure.savefig(io.BytesIO(), dpi=20)
        plt.close(ax.figure)
    assert [label.get_text() for label in axes[1].get_yticklabels()] == LABELS
    assert len(axes[2].lines) == 2
    with pytest.raises(ValueError, match="no training curve"):
        result.plot_history("lda")

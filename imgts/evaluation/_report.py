"""The HTML report: one file with no scripts, in which every label is text."""

import io
import warnings
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd
from sklearn import config_context

from imgts.evaluation._entries import Entry
from imgts.evaluation._fingerprints import versions
from imgts.evaluation._folds import labels_of
from imgts.evaluation._plots import row_shares
from imgts.evaluation._steps import active_steps
from imgts.evaluation._text import HEADINGS, legend, percent, rounded_summary, verdict

if TYPE_CHECKING:
    from imgts.evaluation._comparison import Comparison

_MOST_IN_DETAIL = 16


def render_report(result: "Comparison") -> str:
    """The whole page."""
    from imgts.evaluation._examples import draw_examples  # imports matplotlib

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["percent"] = percent
    environment.globals |= {"zip": zip, "row_shares": row_shares}
    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    entries = list(result._entries.values())
    holdout_caveats = result.holdout.folds.caveats if result.holdout else ()
    return environment.from_string(template).render(
        result=result,
        data=_describe_data(entries[0]),
        verdict=verdict(result),
        caveats=dict.fromkeys([*result.folds.caveats, *holdout_caveats]),
        summary=rounded_summary(result),
        legend=legend(result),
        metric=HEADINGS[result.metric],
        dots=_dots(result),
        per_class=_side_by_side(result.per_class["f1"]),
        per_subject=_side_by_side(result.per_subject["accuracy"]),
        details=[_details(result, entry) for entry in entries[:_MOST_IN_DETAIL]],
        examples=draw_examples(entries),
        versions=versions(),
    )


def _describe_data(entry: Entry) -> str:
    data = entry.data
    facts = [f"{len(data):,} windows", f"{len(np.unique(labels_of(data)))} classes"]
    for noun, values in (("subject", data.subjects), ("recording", data.recordings)):
        if values is not None:
            count = len(np.unique(values))
            facts.append(f"{count:,} {noun}{'s' * (count > 1)}")
    if isinstance(data.X, np.ndarray) and data.X.ndim == 3:
        rate = f" at {data.rate:g} Hz" if data.rate else ""
        facts.append(f"{data.X.shape[1]} channels × {data.X.shape[2]} samples{rate}")
    return " · ".join(facts)


def _dots(result: "Comparison") -> dict[str, Any]:
    """Each model's fold scores as positions from 0 to 100 on one axis, which starts at a tenth."""
    scores = result.per_fold[result.metric]
    low = min(np.floor(10 * scores.min()) / 10, 0.9)
    positions = (100 * (scores - low) / (1 - low)).round(1).groupby("model")
    return {"low": round(100 * low), "of": {name: part.tolist() for name, part in positions}}


def _side_by_side(scores: pd.Series) -> pd.DataFrame:
    """Models down, in their order, and classes or subjects across."""
    models, across = scores.index.unique(0), scores.index.unique(1)
    return scores.unstack().reindex(index=models, columns=across)


def _details(result: "Comparison", entry: Entry) -> dict[str, Any]:
    with config_context(print_changed_only=True):
        steps = [(name, " ".join(repr(s).split())) for name, s in active_steps(entry.model)]
    return {
        "name": entry.name,
        "steps": steps,
        "confusion": result.confusion(entry.name),
        "curves": None if result.history(entry.name).empty else _curves(result, entry.name),
    }


def _curves(result: "Comparison", name: str) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    from imgts.evaluation._examples import data_address

    figure, buffer = Figure((4.6, 3.1), layout="constrained"), io.BytesIO()
    result.plot_history(name, figure.subplots()).set_title("")
    # The browser draws the text, with fonts that matplotlib may lack.
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return data_address("image/svg+xml", buffer.getvalue())

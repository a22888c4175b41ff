"""A comparison's main table in words and rounded figures, for terminals, notebooks and reports."""

import html
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from imgts.evaluation._comparison import Comparison

HEADINGS = {"accuracy": "accuracy", "precision": "precision", "recall": "recall", "f1": "F1"}


def percent(mean: float, deviation: float = float("nan")) -> str:
    """A score out of 100.

    >>> percent(0.8754, 0.021), percent(1.0), percent(float("nan"))
    ('87.5 ± 2.1', '100.0', '-')
    """
    if pd.isna(mean):
        return "-"
    return f"{100 * mean:.1f}" + ("" if pd.isna(deviation) else f" ± {100 * deviation:.1f}")


def rounded_summary(result: "Comparison") -> pd.DataFrame:
    """The summary of the models that have scores, as text."""
    summary = result.summary.drop(index=list(result.failures))
    columns: dict[str, Any] = {
        heading: list(map(percent, summary[metric], summary[f"{metric}_std"]))
        for metric, heading in HEADINGS.items()
    }
    columns["p"] = ["best", *map(_p_value, summary["p_value"].iloc[1:])]
    columns["parameters"] = ["-" if pd.isna(n) else f"{n:,}" for n in summary["parameters"]]
    columns["fit s"] = list(map(_amount, summary["fit_s"]))
    columns["latency ms"] = list(map(_amount, summary["latency_ms"]))
    return pd.DataFrame(columns, summary.index.rename(None))


def legend(result: "Comparison") -> list[str]:
    """How to read the table."""
    spread = ", mean ± standard deviation" if len(result.folds) > 1 else ""
    lines = [f"Scores in %{spread}. Split: {result.folds.description}."]
    if len(result.summary) - len(result.failures) > 1:
        lines.append(
            f"p: {HEADINGS[result.metric]} against the best, Holm-adjusted; {result.test}."
        )
    return lines


def verdict(result: "Comparison") -> str:
    """Which model won, and how far to believe it."""
    if result.holdout is not None:
        final = result.holdout.summary.iloc[0]
        return (
            f"Chosen: {result.best}. On held-out data that took no part in the choice "
            f"({result.holdout.folds.description}), its accuracy is {percent(final['accuracy'])}% "
            f"and its F1 {percent(final['f1'])}%."
        )
    others = result.summary.drop(index=[result.best, *result.failures])
    close = int((~(others["p_value"] < 0.05)).sum())
    over = "" if close == len(others) else f" over {close} of the {len(others)} others"
    return f"Best: {result.best}." + (f" Its lead{over} may be chance." if close else "")


def as_text(result: "Comparison") -> str:
    """The table for a terminal."""
    table = rounded_summary(result).to_string(col_space=8)
    return "\n".join([table, "", *_notes(result)])


def as_html(result: "Comparison") -> str:
    """The table for a notebook."""
    notes = "<br>".join(map(html.escape, _notes(result)))
    with pd.option_context("display.max_colwidth", None):
        return f"{rounded_summary(result).to_html()}<p>{notes}</p>"


def _notes(result: "Comparison") -> list[str]:
    failures = [f"Failed: {name}: {error}" for name, error in result.failures.items()]
    return [*legend(result), *failures, verdict(result)]


def _p_value(p: float) -> str:
    return "-" if pd.isna(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def _amount(value: float) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 1 else 2}f}"

"""The result of a comparison or a search."""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support

from imgts._core.errors import check_choice
from imgts._core.files import atomic_path
from imgts._core.spreadsheets import escape_table
from imgts.deploy import RecordingClassifier
from imgts.evaluation import _plots
from imgts.evaluation._entries import Entry
from imgts.evaluation._folds import labels_of
from imgts.evaluation._report import render_report
from imgts.evaluation._statistics import METRICS, paired_test, scores_by, tested
from imgts.evaluation._text import as_html, as_text

_TABLES = ("summary", "per_fold", "per_class", "per_subject", "predictions")


class Comparison:
    """Scores of several models on the same folds, from :func:`compare` or :func:`search`.

    Print it for the main table. Precision, recall and F1 are macro averages.

    Attributes
    ----------
    summary : DataFrame
        A row for each model, best first: each score's mean and standard deviation over folds,
        ``p_value`` against the best, ``parameters`` of its networks, ``fit_s`` for one fold,
        ``latency_ms`` for one window, and ``error``.
    per_fold, per_class, per_subject, predictions : DataFrame
        Indexed by model, then by fold, class, subject or window.
    best : str
        The name of the model with the highest mean ``metric``.
    best_params : dict
        Its values from the grid.
    failures : dict
        Why each failed model has no score.
    folds : Folds
        Those of the best model. Models differ in them only if their windows differ.
    test : str
        The paired test behind ``p_value``.
    holdout : Comparison or None
        After a search, the best model alone, on data that took no part in choosing it.
    """

    def __init__(
        self,
        entries: list[Entry],
        failures: dict[str, str],
        metric: str,
        title: str,
        holdout: "Comparison | None" = None,
    ) -> None:
        self.metric, self.title, self.holdout = metric, title, holdout
        self.failures = failures | {e.name: e.error for e in entries if e.error}
        if not (scored := [entry for entry in entries if not entry.error]):
            reasons = "".join(f"\n  {name}: {why}" for name, why in self.failures.items())
            raise ValueError(f"Every model failed.{reasons}")
        tables = {entry.name: _per_fold(entry) for entry in scored}
        # Rounded, so that a tie goes to the model listed first and not to rounding noise.
        scored.sort(key=lambda entry: -round(tables[entry.name][metric].mean(), 12))
        self._entries = {entry.name: entry for entry in scored}
        self.per_fold = self._stack(lambda entry: tables[entry.name], "fold")
        self.best, self.best_params, self.folds = scored[0].name, scored[0].choices, scored[0].folds
        self.test, self._p_values = paired_test(scored[0], scored[1:], metric)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)

    @cached_property
    def summary(self) -> pd.DataFrame:
        folds = self.per_fold.groupby("model", sort=False)
        table = pd.DataFrame(index=pd.Index([*self._entries, *self.failures], name="model"))
        for metric in METRICS:
            table[metric], table[f"{metric}_std"] = folds[metric].mean(), folds[metric].std()
        table["p_value"] = pd.Series(self._p_values, list(self._entries)[1:])
        table["parameters"] = folds["parameters"].max()
        # Medians, because the first fit in a process also pays for imports.
        table[["fit_s", "latency_ms"]] = folds[["fit_s", "latency_ms"]].median()
        table["error"] = pd.Series(self.failures, dtype=object)
        return table

    @cached_property
    def per_class(self) -> pd.DataFrame:
        return self._stack(_per_class, "class")

    @cached_property
    def per_subject(self) -> pd.DataFrame:
        return self._stack(_per_subject, "subject")

    @cached_property
    def predictions(self) -> pd.DataFrame:
        return self._stack(_predictions, "window")

    def confusion(self, model: str | None = None) -> pd.DataFrame:
        """Window counts over all folds: true classes down, predicted across. Default: the best."""
        entry = self._entry(model)
        rows, classes = tested(entry), np.unique(labels_of(entry.data))
        counts = confusion_matrix(rows["true"], rows["predicted"], labels=range(len(classes)))
        return pd.DataFrame(
            counts, pd.Index(classes, name="true"), pd.Index(classes, name="predicted")
        )

    def history(self, model: str | None = None) -> pd.DataFrame:
        """A row for each step, fold and epoch of training. Empty for a model with no network."""
        rows = [
            {"step": step, "fold": fold, **epoch}
            for fold, outcome in enumerate(self._entry(model).outcomes, 1)
            for step, epochs in outcome.cost.histories.items()
            for epoch in epochs
        ]
        return pd.DataFrame(rows, columns=None if rows else ["step", "fold", "epoch", "loss"])

    def plot(self, ax: Any = None) -> Any:
        """Draw each model's mean score and its score in each fold. Returns the axes."""
        return _plots.plot_scores(self.per_fold[self.metric], self.folds.description, ax)

    def plot_confusion(self, model: str | None = None, ax: Any = None) -> Any:
        """Draw :meth:`confusion`, shaded by the share of each true class. Returns the axes."""
        return _plots.plot_confusion(self.confusion(model), self._entry(model).name, ax)

    def plot_history(self, model: str | None = None, ax: Any = None) -> Any:
        """Draw the training loss of each network in each fold. Returns the axes."""
        return _plots.plot_history(self.history(model), self._entry(model).name, ax)

    def fit_best(self, verbose: bool = False) -> RecordingClassifier:
        """Train the best model on all the data, ready for :func:`save` and ``classify``."""
        entry = self._entry(None)
        return RecordingClassifier(entry.model, verbose=verbose).fit(entry.data)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write each table as CSV, and ``report.html``, whose path is returned."""
        for name in _TABLES:
            table = getattr(self, name)
            if self.holdout is not None:
                stages = {"choice": table, "holdout": getattr(self.holdout, name)}
                table = pd.concat(stages, names=["stage"])
            with atomic_path(Path(folder, f"{name}.csv")) as partial:
                escape_table(table.reset_index()).to_csv(partial, index=False, errors="replace")
        report = Path(folder, "report.html")
        with atomic_path(report) as partial:
            partial.write_text(render_report(self), encoding="utf-8", errors="replace")
        return report

    def _entry(self, model: str | None) -> Entry:
        name = self.best if model is None else model
        if name in self.failures:
            raise ValueError(f"{name} failed, so it has no results: {self.failures[name]}")
        check_choice("model", name, self._entries)
        return self._entries[name]

    def _stack(self, table: Callable[[Entry], pd.DataFrame], level: str) -> pd.DataFrame:
        tables = {name: table(entry) for name, entry in self._entries.items()}
        return pd.concat(tables, names=["model", level])


def _per_fold(entry: Entry) -> pd.DataFrame:
    rows, costs = tested(entry), [outcome.cost for outcome in entry.outcomes]
    return scores_by(rows, rows["fold"]).assign(
        parameters=pd.array([cost.n_parameters or None for cost in costs], dtype="Int64"),
        fit_s=[cost.fit_s for cost in costs],
        latency_ms=[1000 * cost.latency_s for cost in costs],
    )


def _per_class(entry: Entry) -> pd.DataFrame:
    rows, classes = tested(entry), np.unique(labels_of(entry.data))
    columns = precision_recall_fscore_support(
        rows["true"], rows["predicted"], labels=range(len(classes)), zero_division=np.nan
    )
    names = ("precision", "recall", "f1", "windows")
    return pd.DataFrame(dict(zip(names, columns, strict=True)), classes).astype({"windows": int})


def _per_subject(entry: Entry) -> pd.DataFrame:
    if entry.data.subjects is None:
        return pd.DataFrame(columns=[*METRICS, "windows"])
    rows = tested(entry)
    table = scores_by(rows, entry.data.subjects[rows["window"]])
    # Shorter names first, so that subject 2 comes before subject 10.
    return table.loc[sorted(table.index, key=lambda name: len(str(name)))]


def _predictions(entry: Entry) -> pd.DataFrame:
    rows, data = tested(entry).set_index("window").sort_index(kind="stable"), entry.data
    classes = np.unique(labels_of(data))
    origins = {"subject": data.subjects, "recording": data.recordings, "start_s": data.start_s}
    return rows.assign(
        true=classes[rows["true"]],
        predicted=classes[rows["predicted"]],
        **{name: values[rows.index] for name, values in origins.items() if values is not None},
    )

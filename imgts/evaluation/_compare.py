"""Comparing models on the same folds, and choosing among them."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from imgts._core.errors import check_choice
from imgts.evaluation._comparison import Comparison
from imgts.evaluation._entries import cut_for, gather_candidates, make_entries, split_alike
from imgts.evaluation._folds import Folds, has_test_set, keeps_apart, make_folds
from imgts.evaluation._recipe import Recipe
from imgts.evaluation._rules import is_rule, parse_rule
from imgts.evaluation._running import Runner
from imgts.evaluation._statistics import METRICS
from imgts.windows import WindowSet


def compare(
    models: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    cv: Any = None,
    *,
    grid: Mapping[str, Any] | None = None,
    metric: str = "accuracy",
    jobs: int = 1,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    verbose: bool = False,
    random_state: Any = 0,
) -> Comparison:
    """Score models on the same folds. Steps that they share are fitted once in each fold.

    Parameters
    ----------
    models : dict, list or Recipe
        Names from :func:`list_models` and any scikit-learn classifiers. A dict's keys name the
        rows. A model that fails is reported, and the others go on.
    X : array of shape (windows, channels, time), WindowSet or Dataset
        The last two bring their own labels and subjects. A function of window and stride that
        returns a ``WindowSet`` can stand for a ``Dataset``.
    y, groups : array of shape (windows,)
        Each window's label, and its subject.
    cv : str, int, splitter or list of (train, test) indices
        See :func:`imgts.evaluation.make_folds`. By default the recipe's, or five folds by subject.
    grid : dict, optional
        Values to try in every combination, such as ``{"classify__C": [1, 10]}``. With a
        ``Dataset``, also ``"window"`` and ``"stride"``.
    metric : {"accuracy", "precision", "recall", "f1"}
        What ranks the models.
    jobs : int
        Processes, or -1 for every core.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    cache : path, optional
        A folder for finished folds. A later call takes those whose data and settings are the same.
    verbose : bool
        Show progress bars.
    random_state : int or None
        For the folds, and for every step that has no seed of its own.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> y, subjects = np.tile(["sit", "run"], 20), np.repeat([1, 2, 3, 4], 10)
    >>> X = rng.normal(size=(40, 3, 64)) * np.where(y == "run", 5, 1)[:, None, None]
    >>> result = compare(["DummyClassifier", "expert-lda"], X, y, subjects)
    >>> result.best, result.summary.accuracy.tolist()
    ('expert-lda', [1.0, 0.5])
    """
    check_choice("metric", metric, METRICS)
    candidates = gather_candidates(models, grid, random_state)
    window_sets, failures = cut_for(candidates, X, y, groups)
    cv = _chosen_cv(cv, models, indices_fit=len(window_sets) == 1)
    folds = split_alike(
        window_sets, lambda data: make_folds(data, cv=cv, random_state=random_state)
    )
    runner = Runner(jobs, scheduler, cache, verbose)
    entries = runner.run(make_entries(candidates, window_sets, folds))
    return _with_warnings(Comparison(entries, failures, metric, _title(models)))


def search(
    models: Any,
    X: Any,
    y: Any = None,
    groups: Any = None,
    cv: Any = None,
    *,
    grid: Mapping[str, Any] | None = None,
    holdout: Any = None,
    metric: str = "accuracy",
    jobs: int = 1,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    verbose: bool = False,
    random_state: Any = 0,
) -> Comparison:
    """Choose the best model or grid point, and score it on data that took no part in the choice.

    The winner of a comparison owes part of its score to luck. So some data is set aside first,
    the rest goes through :func:`compare`, whose parameters these are, and only the winner is
    tested on what was set aside. That score, in ``result.holdout``, is the one to publish.

    Parameters
    ----------
    holdout : str, int, splitter or list of (train, test) indices
        A split whose first test set is set aside, such as ``"fixed:8,9"``. By default the data's
        own test set, or else a fifth of it, split off in the manner of ``cv``.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> y, subjects = np.tile(["sit", "run"], 25), np.repeat([1, 2, 3, 4, 5], 10)
    >>> X = rng.normal(size=(50, 3, 64)) * np.where(y == "run", 5, 1)[:, None, None]
    >>> result = search("expert-knn", X, y, subjects, grid={"classify__n_neighbors": [30, 3]})
    >>> result.best_params, result.holdout.summary.accuracy.item()
    ({'classify__n_neighbors': 3}, 1.0)
    """
    check_choice("metric", metric, METRICS)
    candidates = gather_candidates(models, grid, random_state)
    window_sets, failures = cut_for(candidates, X, y, groups)
    cv = _chosen_cv(cv, models, indices_fit=False)
    if holdout is None:
        holdout, cv = _default_holdout(next(iter(window_sets.values())), cv)
    _check_is_reusable("holdout", holdout, indices_fit=len(window_sets) == 1)
    outer = split_alike(window_sets, lambda data: _set_aside(data, holdout, random_state))
    rest = {window_sets[cut]: folds[0][0] for cut, folds in outer.items()}
    inner = split_alike(window_sets, lambda data: _within(data, rest[data], cv, random_state))

    runner, title = Runner(jobs, scheduler, cache, verbose), _title(models)
    entries = runner.run(make_entries(candidates, window_sets, inner))
    result = _with_warnings(Comparison(entries, failures, metric, title))
    winner = [candidate for candidate in candidates if candidate.name == result.best]
    final = runner.run(make_entries(winner, window_sets, outer))
    result.holdout = Comparison(final, {}, metric, title)
    return result


def _chosen_cv(cv: Any, models: Any, indices_fit: bool) -> Any:
    cv = models.cv if cv is None and isinstance(models, Recipe) else cv
    _check_is_reusable("cv", cv, indices_fit)
    return cv


def _check_is_reusable(name: str, split: Any, indices_fit: bool) -> None:
    if not (indices_fit or is_rule(split) or hasattr(split, "split")):
        raise ValueError(
            f"{name} lists indices, but a search or a grid of windows splits other windows than "
            "those. Give a rule such as 'subject', or a splitter."
        )


def _default_holdout(data: WindowSet, cv: Any) -> tuple[Any, Any]:
    """What to set aside, and how to split the rest."""
    kind = parse_rule(cv).kind if is_rule(cv) else "auto"
    if kind == "fixed":
        return cv, "auto"
    if kind == "random":
        return cv, cv
    if kind == "auto" and has_test_set(data):
        return "fixed", cv
    return "subject" if kind == "loso" else kind, cv


def _set_aside(data: WindowSet, holdout: Any, random_state: Any) -> Folds:
    folds = make_folds(data, cv=holdout, random_state=random_state)
    first = replace(folds, splits=folds.splits[:1])
    if data.subjects is not None and keeps_apart(first, data.subjects):
        names = list(dict.fromkeys(map(str, data.subjects[first[0][1]])))
        return replace(first, description=f"subject{'s' * (len(names) > 1)} {', '.join(names)}")
    prefix = "one of " if len(folds) > 1 else ""
    return replace(first, description=prefix + folds.description)


def _within(data: WindowSet, rows: np.ndarray, cv: Any, random_state: Any) -> Folds:
    """Folds of ``rows`` alone, as indices into all of ``data``."""
    part = data.subset(rows)
    folds = make_folds(part, cv=cv, random_state=random_state)
    groups = None
    if folds.groups is not None:
        groups = np.zeros(len(data), folds.groups.dtype)
        groups[rows] = folds.groups
    splits = [(rows[train], rows[test]) for train, test in folds]
    return replace(folds, splits=splits, groups=groups)


def _title(models: Any) -> str:
    title = (models.description or models.name) if isinstance(models, Recipe) else ""
    return title.rstrip(".") or "Models compared"


def _with_warnings(result: Comparison) -> Comparison:
    for name, error in result.failures.items():
        warnings.warn(f"{name} failed: {error}", stacklevel=3)
    return result

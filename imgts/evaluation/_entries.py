"""From what a caller passes to the rows of a comparison, each with its windows and folds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imgts._core.durations import Length
from imgts._core.estimators import configure
from imgts.datasets import Dataset
from imgts.evaluation._candidates import Candidate, expand_grid, unique_names
from imgts.evaluation._fitting import Outcome
from imgts.evaluation._flatten import flattened_if_needed
from imgts.evaluation._folds import Folds, as_window_set, keeps_apart
from imgts.evaluation._recipe import Recipe
from imgts.evaluation._steps import active_steps, build_model, seeded_copy
from imgts.windows import WindowSet

Cut = tuple[Length | None, Length | None]
"""A window and a stride, as a candidate asks for them."""


@dataclass(frozen=True, eq=False)
class Entry:
    """One model, ready for its windows, and what it did on each fold."""

    name: str
    model: Any
    choices: dict[str, Any]
    data: WindowSet
    folds: Folds
    outcomes: list[Outcome] = field(default_factory=list)

    @property
    def error(self) -> str | None:
        """The first failure, if any. A model that fails one fold has no score."""
        failed = [(n, each.error) for n, each in enumerate(self.outcomes, 1) if each.error]
        if not failed:
            return None
        fold, error = failed[0]
        return error if len(failed) == len(self.outcomes) else f"In fold {fold}: {error}"


def gather_candidates(models: Any, grid: Mapping[str, Any] | None, seed: Any) -> list[Candidate]:
    """Name and seed the models, and multiply them by the grid."""
    candidates = list(models._candidates) if isinstance(models, Recipe) else _named(models)
    if not candidates:
        raise ValueError("Give at least one model, such as ['vitgs-compact', 'expert-lda'].")
    if not isinstance(grid, Mapping | None):
        raise ValueError(f"grid must map parameters to lists of values, not {grid!r}.")
    candidates = expand_grid(candidates, grid or {})
    return [replace(each, model=seeded_copy(each.model, seed)) for each in candidates]


def cut_for(
    candidates: list[Candidate], X: Any, y: Any, groups: Any
) -> tuple[dict[Cut, WindowSet], dict[str, str]]:
    """The windows for each cut that is asked for, and why some candidates can have none."""
    cuts = list(dict.fromkeys((each.window, each.stride) for each in candidates))
    cutter = X.windows if isinstance(X, Dataset) else X
    if not callable(cutter):
        if len(cuts) > 1:
            raise ValueError(
                "These windows are already cut, so their length and stride cannot vary. "
                "Pass the recordings instead: imgts.datasets.load_data(folder)."
            )
        return {cuts[0]: as_window_set(X, y, groups)}, {}
    if y is not None or groups is not None:
        raise ValueError("A Dataset brings its own labels and subjects. Leave out y and groups.")
    window_sets: dict[Cut, WindowSet] = {}
    failures: dict[str, str] = {}
    for cut in cuts:
        try:
            window_sets[cut] = as_window_set(cutter(*cut))
        except ValueError as error:
            failures |= {c.name: str(error) for c in candidates if (c.window, c.stride) == cut}
            if cut == cuts[-1] and not window_sets:
                raise
    return window_sets, failures


def split_alike(
    window_sets: dict[Cut, WindowSet], split: Callable[[WindowSet], Folds]
) -> dict[Cut, Folds]:
    """Split each window set, testing on the same subjects or recordings in all of them."""
    reference = max(window_sets.values(), key=len)
    folds = split(reference)
    return {
        cut: folds if data is reference else _transfer(folds, reference, data) or split(data)
        for cut, data in window_sets.items()
    }


def make_entries(
    candidates: list[Candidate], window_sets: dict[Cut, WindowSet], folds: dict[Cut, Folds]
) -> list[Entry]:
    """An entry for each candidate that has windows."""
    entries = []
    for candidate in candidates:
        if (cut := (candidate.window, candidate.stride)) in window_sets:
            data = window_sets[cut]
            model = flattened_if_needed(candidate.model, data.X)
            model = configure(model, channels=data.channels, rate=data.rate)
            entries.append(Entry(candidate.name, model, candidate.choices, data, folds[cut]))
    return entries


def _named(models: Any) -> list[Candidate]:
    if isinstance(models, Mapping):
        names, specs = list(map(str, models)), list(models.values())
    else:
        is_single = isinstance(models, str) or hasattr(models, "fit")
        specs = list(models) if isinstance(models, Iterable) and not is_single else [models]
        names = [spec if isinstance(spec, str) else _class_name(spec) for spec in specs]
    candidates = []
    for name, spec in zip(unique_names(names), specs, strict=True):
        model = build_model(spec) if isinstance(spec, str) else spec
        steps = [] if isinstance(model, type) else active_steps(model)
        if not (steps and hasattr(model, "get_params") and hasattr(steps[-1][1], "predict")):
            raise ValueError(
                f"{name} is not a classifier. Give a model's name, or an estimator with fit, "
                "predict and get_params, such as SVC()."
            )
        candidates.append(Candidate(name, model))
    return candidates


def _class_name(model: Any) -> str:
    steps = active_steps(model)
    last = steps[-1][1] if steps else model
    return last.__name__ if isinstance(last, type) else type(last).__name__


def _transfer(folds: Folds, source: WindowSet, target: WindowSet) -> Folds | None:
    """The same folds for other windows of the same data; None if they are not whole groups."""
    for name in ("subjects", "recordings"):
        old, new = getattr(source, name), getattr(target, name)
        if keeps_apart(folds, old):
            splits = [
                (np.flatnonzero(np.isin(new, old[train])), np.flatnonzero(np.isin(new, old[test])))
                for train, test in folds
            ]
            return replace(folds, splits=splits, groups=None if folds.groups is None else new)
    return None

"""``imgts train``."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from imgts.cli import _options as options
from imgts.cli._messages import say, usage_errors
from imgts.cli._reading import reading_flags

if TYPE_CHECKING:
    from imgts.deploy import RecordingClassifier
    from imgts.evaluation import Recipe
    from imgts.windows import WindowSet


@reading_flags
def train(
    data: options.Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")
    ],
    model: options.Model = None,
    pipeline: options.PipelineFile = None,
    settings: options.Settings = None,
    window: options.Window = None,
    stride: options.Stride = None,
    whole_files: options.WholeFiles = False,
    rule: options.Rule = "pure",
    channels: options.Channels = None,
    resample: options.Resample = None,
    subject_pattern: options.SubjectPattern = None,
    score: Annotated[
        bool, typer.Option(help="First train without a part of the data, and score on that part.")
    ] = True,
    seed: options.Seed = 0,
    *,
    reading: dict[str, Any],
) -> None:
    """Train a model on labelled recordings, and save it.

    The score comes from subjects, or else files, that a first fit has not seen. The saved model
    is then trained on everything. The default model is vitgs-compact.
    """
    if model and pipeline:
        raise typer.BadParameter("give --model or --pipeline, not both.")
    if whole_files and (window or stride):
        raise typer.BadParameter("--whole-files has no --window or --stride.")
    params = options.parse_settings(settings)
    _check_output(output, [*data, *([pipeline] if pipeline else [])])

    from imgts.datasets import load_data
    from imgts.deploy import RecordingClassifier, save

    recipe = _read_model(model, pipeline, seed, params)
    lengths = (None, None) if whole_files else (window or recipe.window, stride or recipe.stride)
    dataset = load_data(data, subject_pattern=subject_pattern, verbose=True, **reading)
    windows = dataset.windows(
        *lengths,
        rule=rule,
        whole_files=whole_files,
        channels=options.parse_names(channels),
        rate=resample,
    )
    print(_describe(windows), flush=True)
    classifier = RecordingClassifier(recipe.model, whole_files=windows.window is None, verbose=True)
    notes = {"model": recipe.name, "windows": len(windows)}
    if score:
        notes |= _hold_out(classifier, windows, seed)
    say(f"Training {recipe.name} on all {len(windows):,} windows...")
    save(classifier.fit(windows).set_params(verbose=False), output, notes=notes)
    print(f"Saved {output}")


def _check_output(output: Path, inputs: list[str | Path]) -> None:
    """Find out now, rather than after the training, that the model cannot go there."""
    from imgts.deploy import is_model_file
    from imgts.recordings import SUFFIXES

    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if output.is_dir():
        problem = f"{output} is a folder. Name a file, such as {output / 'model.imgts'}."
    elif not (folder.is_dir() and os.access(folder, os.W_OK)):
        problem = f"{folder} is not a folder that can be written to."
    elif not output.exists() or is_model_file(output):
        return
    elif output.suffix.lower() in (*SUFFIXES, ".ts", ".npz", ".zip") or any(
        Path(path).exists() and output.samefile(path) for path in inputs
    ):
        problem = f"{output} holds data, and would be overwritten. Choose another name."
    else:
        return
    raise typer.BadParameter(problem, param_hint="--output")


def _read_model(
    name: str | None, pipeline: Path | None, seed: int, params: dict[str, Any]
) -> Recipe:
    from imgts.deploy import unlisted_types
    from imgts.evaluation import make_recipe, read_recipe

    with usage_errors():
        if pipeline:
            recipe = read_recipe(pipeline, seed, **params)
        else:
            name = name or options.DEFAULT_MODEL
            recipe = make_recipe({"model": name}, name, seed, params)
        if unlisted := unlisted_types(recipe.model):
            raise ValueError(
                f"A model file cannot hold {', '.join(unlisted)}. Score it with imgts compare, "
                "or train and save it from Python."
            )
    return recipe


def _describe(windows: WindowSet) -> str:
    import numpy as np

    if windows.window is None:
        what = "whole repetitions"
    else:
        seconds = f" ({windows.window / windows.rate:.3g} s)" if windows.rate else ""
        what = f"windows of {windows.window} samples{seconds}"
    origins = [
        f"{count:,} {name}{'s' * (count != 1)}"
        for name, values in (("recording", windows.recordings), ("subject", windows.subjects))
        if values is not None and (count := len(np.unique(values)))
    ]
    names = ", ".join(windows.channels or ()) or f"{len(windows.X[0])} without names"
    classes = zip(*np.unique(np.asarray(windows.y), return_counts=True), strict=True)
    return (
        f"Data      {', '.join([f'{len(windows):,} {what}', *origins])}\n"
        f"Channels  {names}{f' at {windows.rate:g} Hz' if windows.rate else ''}\n"
        f"Classes   {', '.join(f'{label} ({count:,})' for label, count in classes)}"
    )


def _hold_out(classifier: RecordingClassifier, windows: WindowSet, seed: int) -> dict[str, Any]:
    """Fit on all folds but the first, print the score on that one, and return it as notes."""
    import numpy as np
    from sklearn.metrics import classification_report

    from imgts.evaluation import make_folds

    if len(np.unique(np.asarray(windows.y))) < 2:
        return {}  # the fit says what is wrong
    try:
        folds = make_folds(windows, random_state=seed)
    except ValueError as error:
        warnings.warn(f"There is no held-out score. {error}", stacklevel=1)
        return {}
    training, test = (windows.subset(rows) for rows in folds[0])
    if len(np.unique(np.asarray(training.y))) < 2:
        warnings.warn("There is no held-out score: too little would be left.", stacklevel=1)
        return {}
    split = f"one of {folds.description}" if len(folds) > 1 else folds.description
    if "by subject" in split:
        split += f" (held out: {', '.join(dict.fromkeys(map(str, np.asarray(test.subjects))))})"
    say(f"Training on {len(training):,} windows, to score on the other {len(test):,}...")
    predicted = classifier.fit(training).predict(test)
    accuracy = float(np.mean(predicted == test.y))
    report = classification_report(test.y, predicted, digits=3, zero_division=0.0)
    print(f"\nHeld-out accuracy {accuracy:.1%}, on {len(test):,} windows: {split}")
    if windows.subjects is None:
        print("The data names no subjects, so expect less on new people (see --subject-pattern).")
    print(f"\n{report}", flush=True)
    return {"held_out_accuracy": round(accuracy, 4), "held_out": split}

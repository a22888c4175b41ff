"""``imgts classify``."""

from __future__ import annotations

import functools
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from imgts._core.durations import count_samples
from imgts.cli import _options as options
from imgts.cli._messages import describe_error, report_error, say, usage_errors
from imgts.cli._reading import reading_flags

if TYPE_CHECKING:
    import pandas as pd

    from imgts.deploy import RecordingClassifier

_RESULT_STARTS = (b"file,start_s,end_s,label,", b'{"file": ')


@reading_flags
def classify(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A file from imgts train.")],
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Recordings: files, folders or patterns.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    per: Annotated[
        Literal["window", "segment", "file"],
        typer.Option(help="A row for each window, each run of one label, or each file."),
    ] = "window",
    format: Annotated[
        Literal["csv", "jsonl"] | None,
        typer.Option(help="CSV, or JSON lines.  [default: csv, or jsonl for a .jsonl FILE]"),
    ] = None,
    smooth: Annotated[
        str,
        typer.Option(
            metavar="LENGTH",
            callback=options.check_length,
            show_default=False,
            help="Average the probabilities over this many windows (5), or this long (10s).",
        ),
    ] = "1",
    min_confidence: Annotated[
        float,
        typer.Option(
            metavar="P", min=0, max=1, show_default=False, help="Below this, say 'unknown'."
        ),
    ] = 0.0,
    probabilities: Annotated[
        bool, typer.Option("--probabilities", help="Add a column for each class.")
    ] = False,
    clock_times: Annotated[
        bool, typer.Option("--clock-times", help="Add the date and time of each start and end.")
    ] = False,
    stride: options.OtherStride = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    trust: options.Trust = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Label recordings with a trained model.

    Channels, units and rate are matched to the model's. A file that fails is reported, the others
    are finished, and the exit status is then 1.
    """
    from imgts._core.progress import track
    from imgts.deploy import open_results
    from imgts.evaluation import run_tasks
    from imgts.recordings import pair_files
    from imgts.windows import find_files

    output = None if output == Path("-") else output
    failures: list[OSError] = []
    job = _Job(
        model,
        tuple(trust or ()),
        reading,
        {
            "per": per,
            "stride": stride,
            "smooth": smooth,
            "min_confidence": min_confidence,
            "probabilities": probabilities,
            "clock_times": clock_times,
        },
        Path.cwd(),
    )
    classifier = job.classifier()
    if (probabilities or min_confidence) and not hasattr(classifier, "predict_proba"):
        raise typer.BadParameter(f"{model} gives no probabilities, so it has no confidence either.")
    with usage_errors("--stride"):
        if stride:
            count_samples("stride", stride, classifier.rate_)
    recordings = pair_files(_spare(output, find_files(paths, on_error=failures.append), model))
    for failure in failures:
        report_error(failure)

    classifier.set_params(verbose=True)
    done = 0
    with open_results(output, format or _format_of(output)) as write:
        results = run_tasks(job, recordings, jobs=jobs, scheduler=scheduler)
        for result in track(results, "Files", show=len(recordings) > 1, total=len(recordings)):
            if isinstance(result, str):
                say(f"Error: {result}")
            else:
                write(result)
                done += 1
        if not done:
            raise typer.Exit(1)  # within the block, so that earlier results are kept
    total = len(recordings) + len(failures)
    if output or done < total:
        where = f" into {output}" if output else ""
        say(f"Classified {done:,} of {total:,} recording{'s' * (total > 1)}{where}.")
    if done < total:
        raise typer.Exit(1)


@dataclass(frozen=True)
class _Job:
    """What to do with each recording. It is small, since it goes to a worker with every one."""

    model: Path
    trusted: tuple[str, ...]
    reading: dict[str, Any]
    arguments: dict[str, Any]
    folder: Path

    def classifier(self) -> RecordingClassifier:
        status = self.model.stat()
        return _load(self.model, self.trusted, (status.st_ino, status.st_mtime_ns, self.folder))

    def __call__(self, files: tuple[Path, ...]) -> pd.DataFrame | str:
        """The rows for one recording, or what is wrong with it."""
        from imgts.recordings import read_recording

        with chdir(self.folder):  # a cluster's workers start elsewhere
            classifier = self.classifier()
            try:
                recording = read_recording(files[0] if len(files) == 1 else files, **self.reading)
                table = classifier.classify(recording, **self.arguments)
            except Exception as error:  # whatever one file does, the others are finished
                message = describe_error(error)
                return message if files[0].name in message else f"{files[0]}: {message}"
        table.insert(0, "file", str(files[0]))
        return table


@functools.lru_cache(maxsize=1)
def _load(path: Path, trusted: tuple[str, ...], version: object) -> RecordingClassifier:
    """Once in each process. ``version`` keeps a long-lived worker from using a replaced model."""
    return options.load_classifier(path, trusted)


def _spare(output: Path | None, files: list[Path], model: Path) -> list[Path]:
    """Refuse an output that is an input, unless it is an earlier result among the recordings."""
    if output is None or not output.is_file():
        return files
    clashes = [file for file in [model, *files] if file.samefile(output)]
    with output.open("rb") as existing:
        if clashes and not existing.read(32).startswith(_RESULT_STARTS):
            raise typer.BadParameter(
                f"{output} is one of the inputs, and would be overwritten. Choose another name.",
                param_hint="--output",
            )
    if len(clashes) == len(files) > 0:
        raise ValueError(f"There are no recordings here, only the results in {output}.")
    return [file for file in files if file not in clashes]


def _format_of(output: Path | None) -> str:
    suffix = output.suffix.lower() if output else ""
    if suffix in (".xlsx", ".xls", ".ods", ".gz"):
        raise typer.BadParameter(
            f"results are text, not {suffix}. Spreadsheets open a .csv file.", param_hint="--output"
        )
    return "jsonl" if suffix in (".jsonl", ".ndjson", ".json") else "csv"

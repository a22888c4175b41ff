"""``imgts inspect``."""

import json
import math
import warnings
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from imgts.cli._reading import reading_flags

if TYPE_CHECKING:
    import numpy as np

    from imgts.recordings import Recording

_MOST_LISTED = 20


@reading_flags
def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="A recording or a model file; or an accelerometer's file and its gyroscope's.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Show how a recording is understood, or what a model file holds.

    Each guess about a recording names the flag that overrides it.
    """
    from imgts.deploy import is_model_file, read_manifest

    if len(files) == 1 and (is_model_file(files[0]) or files[0].suffix == ".imgts"):
        facts = {"file": str(files[0])} | read_manifest(files[0])
        print(json.dumps(facts, indent=2) if as_json else _describe_model(facts))
        return

    from imgts.recordings import read_recording

    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        facts = _summarise(read_recording(files, **reading))
    facts["warnings"] = [str(doubt.message).removeprefix(f"{files[0]}: ") for doubt in doubts]
    print(json.dumps(facts, indent=2) if as_json else _describe_recording(facts))


def _summarise(recording: "Recording") -> dict[str, Any]:
    import numpy as np

    def plain(values: np.ndarray) -> list[float | None]:
        return [value if math.isfinite(value) else None for value in values.tolist()]

    signals, n_rows = recording.signals, recording.signals.shape[1]
    duration = (n_rows - 1) / recording.rate if recording.rate else None
    subject = recording.subject
    return {
        "file": recording.source,
        "rows": n_rows,
        "rate": recording.rate,
        "duration": duration if recording.time is None else float(np.ptp(recording.time)),
        "start": recording.start and recording.start.isoformat(sep=" ", timespec="milliseconds"),
        "channels": recording.channels,
        "units": recording.units,
        "first": plain(signals[:, 0]),
        "last": plain(signals[:, -1]),
        "minimum": plain(np.fmin.reduce(signals, axis=1)),
        "maximum": plain(np.fmax.reduce(signals, axis=1)),
        "blanks": [int(np.isnan(signal).sum()) for signal in signals],
        "labels": _tally(recording.labels),
        "subjects": {subject: n_rows} if isinstance(subject, str) else _tally(subject),
        "notes": recording.notes,
    }


def _tally(names: "np.ndarray | None") -> dict[str, int] | None:
    return None if names is None else dict(Counter(names))


def _describe_recording(facts: dict[str, Any]) -> str:
    overview = {
        "file": facts["file"],
        "rows": f"{facts['rows']:,}",
        "rate": f"{facts['rate']:g} Hz" if facts["rate"] else "unknown (give --rate)",
        "duration": facts["duration"] and f"{facts['duration']:,.2f} s",
        "start": facts["start"],
    }
    for key in ("labels", "subjects"):
        counts = facts[key] or {}
        overview[key] = _some([f"{name or 'none'} ({n:,} rows)" for name, n in counts.items()])
    columns = ("channels", "units", "first", "last", "minimum", "maximum", "blanks")
    rows = [
        ("channel", "unit", *columns[2:]),
        *zip(*(map(_as_text, facts[key]) for key in columns), strict=True),
    ]
    notes = [f"{'!' if note in facts['warnings'] else '-'} {note}" for note in facts["notes"]]
    return "\n\n".join([_pairs(overview), _aligned(rows), "\n".join(map(_safe, notes))])


def _describe_model(facts: dict[str, Any]) -> str:
    rate = facts["rate"]

    def length(samples: int | None) -> str | None:
        seconds = f" ({samples / rate:g} s)" if samples and rate else ""
        return f"{samples} samples{seconds}" if samples else None

    channels = facts["channels"] or []
    units = facts["units"] or [None] * len(channels)
    named = [f"{c} ({unit})" if unit else c for c, unit in zip(channels, units, strict=False)]
    overview = {
        "file": facts["file"],
        "steps": " > ".join(facts["steps"]),
        "labels": facts["labels"],
        "channels": named,
        "rate": rate and f"{rate:g} Hz",
        "window": length(facts["window"]),
        "stride": length(facts["stride"]),
        "saved by": facts["versions"],
    }
    notes = facts["notes"] if isinstance(facts["notes"], dict) else {"notes": facts["notes"]}
    return _pairs(overview | {key.replace("_", " "): value for key, value in notes.items()})


def _some(items: list[str]) -> list[str]:
    rest = len(items) - _MOST_LISTED
    return items if rest <= 0 else [*items[:_MOST_LISTED], f"and {rest:,} more"]


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_as_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_as_text, value))
    return "?" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def _safe(text: str) -> str:
    """A file must not get to send control codes to the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _pairs(facts: dict[str, Any]) -> str:
    known = {key: value for key, value in facts.items() if value not in (None, "", [], {})}
    return _aligned([(key, _as_text(value)) for key, value in known.items()])


def _aligned(rows: list[tuple[str, ...]]) -> str:
    """Two columns of names, then any columns of numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        _safe(
            "  ".join(
                cell.ljust(width) if index < 2 else cell.rjust(width)
                for index, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
        )
        for row in rows
    )

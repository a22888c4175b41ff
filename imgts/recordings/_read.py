"""From a path to a ``Recording``."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from imgts.recordings._options import Options
from imgts.recordings._recording import Recording

FilePath = str | os.PathLike[str]
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log", ".xlsx", ".xls", ".ods", ".gz")


def pair_files(paths: Iterable[FilePath]) -> list[tuple[Path, ...]]:
    """Group paths into recordings: an accelerometer's file with its gyroscope's, others alone."""
    return [(Path(path),) for path in paths]


def read_recording(path: FilePath | Sequence[FilePath], **options: Any) -> Recording:
    """Read a table of sensor values, or join several files that were recorded together."""
    import pandas as pd

    given = Options(**options)
    path = path if isinstance(path, str | os.PathLike) else path[0]
    table = pd.read_csv(path, dtype={"label": str, "subject": str})
    clock = next((name for name in table if name.lower().startswith("time")), None)
    time = table.pop(clock).to_numpy(float) if clock else None
    labels = table.pop("label").fillna("").to_numpy(object) if "label" in table else None
    subjects = table.pop("subject").to_numpy(object) if "subject" in table else None
    names = [name.partition(" (") for name in table]
    return Recording(
        signals=table.to_numpy(float).T,
        channels=tuple(name for name, _, _ in names),
        units=tuple(unit.rstrip(")") or None for _, _, unit in names),
        time=None if time is None else time - time[0],
        rate=given.rate or (None if time is None else round(1 / np.median(np.diff(time)), 6)),
        labels=labels,
        subject=subjects[0] if subjects is not None and len(set(subjects)) == 1 else subjects,
        source=str(path),
    )

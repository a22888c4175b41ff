"""Finished work on disk, so that an interrupted run resumes."""

import json
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from imgts._core.files import atomic_path


@dataclass(frozen=True)
class Cost:
    """What the steps so far took, and each one's training history."""

    fit_s: float = 0.0
    latency_s: float = 0.0
    n_parameters: int = 0
    histories: dict[str, list[dict[str, float]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Store:
    """Arrays with their cost, one file for each key. Without a folder, it keeps nothing."""

    folder: Path | None

    def save(self, key: str, cost: Cost, **arrays: Any) -> None:
        if self.folder is None:
            return
        with atomic_path(self.folder / f"{key}.npz") as partial, partial.open("wb") as file:
            np.savez(file, cost=json.dumps(asdict(cost), default=float), **arrays)

    def load(self, key: str, *names: str) -> tuple[Cost, list[np.ndarray]] | None:
        """None if the work was never finished, or its file is damaged: it is then done again."""
        if self.folder is None:
            return None
        try:
            with (self.folder / f"{key}.npz").open("rb") as stream, np.load(stream) as file:
                return Cost(**json.loads(file["cost"].item())), [file[name] for name in names]
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
            return None

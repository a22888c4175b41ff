"""From each sample's label to each window's."""

import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from imgts.recordings import Recording
from imgts.windows._cutting import Batch

RULES = ("pure", "majority")
UNLABELLED = -1


def encode_sample_labels(recordings: Sequence[Recording]) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the classes, and for each recording every sample's index into them.

    Labels that differ only in letter case or spacing become one class, under the spelling that
    most recordings use.
    """
    factorised: list[tuple[np.ndarray, Any]] = [
        (np.full(each.signals.shape[1], UNLABELLED), [])
        if each.labels is None
        else pd.factorize(each.labels)
        for each in recordings
    ]
    spellings: dict[Any, Counter[Any]] = defaultdict(Counter)
    for _, labels in factorised:
        for label in labels:
            spellings[_key(label)][label] += 1
    spellings.pop("", None)
    index = {key: number for number, key in enumerate(spellings)}
    codes = [
        np.array([*(index.get(_key(x), UNLABELLED) for x in labels), UNLABELLED], np.int32)[local]
        for local, labels in factorised
    ]
    return np.array([_choose_spelling(counts) for counts in spellings.values()]), codes


def label_windows(batch: Batch, codes: np.ndarray, rule: str) -> np.ndarray:
    """Each window's class index, or ``UNLABELLED``."""
    low, high = batch.spans[0, 0], batch.spans[-1, 1]
    samples = codes[batch.rows[low:high]]
    starts, stops = (batch.spans - low).T
    bout = np.cumsum(np.diff(samples, prepend=samples[0]) != 0)
    is_mixed = bout[starts] != bout[stops - 1]
    labels = np.where(is_mixed, UNLABELLED, samples[starts])
    if rule == "majority":
        for window in np.flatnonzero(is_mixed):
            votes = Counter(samples[starts[window] : stops[window]].tolist())
            labels[window] = votes.most_common(1)[0][0]
    return labels


def _key(label: Any) -> Any:
    if not isinstance(label, str):
        return label
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def _choose_spelling(counts: Counter[Any]) -> Any:
    if not isinstance(first := next(iter(counts)), str):
        return first
    tidied: Counter[str] = Counter()
    for spelling, count in counts.items():
        tidied[" ".join(spelling.split())] += count
    chosen = max(tidied, key=lambda spelling: (tidied[spelling], spelling))
    if len(counts) > 1:
        listed = ", ".join(repr(str(spelling)) for spelling in sorted(counts))
        warnings.warn(f"The labels {listed} are treated as one: {chosen!r}.", stacklevel=2)
    return chosen

"""Windows or recordings that were saved with ``numpy.savez``."""

import zipfile
import zlib
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from imgts.datasets._dataset import Dataset, make_cases, repeat_label
from imgts.recordings import Recording
from imgts.windows import WindowSet


def read_npz(path: Path) -> Dataset:
    """Read windows (``X``, ``y``) or continuous recordings (``samples``, ``offsets``)."""
    arrays = _read_arrays(path)
    try:
        if "X" in arrays:
            return Dataset(cases=_windows(arrays), name=path.stem)
        if "samples" in arrays:
            return _continuous(arrays, path)
        raise ValueError(
            "it needs X (windows, channels, time) and y, or samples (time, channels), offsets "
            f"and labels, but holds {', '.join(arrays) or 'nothing'}"
        )
    except ValueError as error:
        raise ValueError(f"{path} cannot be used: {str(error).rstrip('.')}.") from error


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as stream:
        try:
            with np.lib.npyio.NpzFile(stream) as archive:
                return {key: np.asarray(archive[key]) for key in archive.files}
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise ValueError(f"{path} is damaged, or was not written by numpy.savez.") from error
        except ValueError as error:
            raise ValueError(
                f"{path} holds Python objects, which could run code when loaded. "
                "Save text as an array of strings: y.astype(str)."
            ) from error


def _windows(arrays: dict[str, np.ndarray]) -> WindowSet:
    X = _signals(arrays, "X")
    X = X[:, np.newaxis] if X.ndim == 2 else X
    if X.ndim != 3:
        raise ValueError(f"X must be (windows, channels, time), not {X.shape}")
    if (y := _column(arrays, "y", len(X), "window")) is None:
        raise ValueError("it has X but no labels, y")
    return make_cases(
        X,
        y,
        subjects=_column(arrays, "subject", len(X), "window", str),
        is_test=_column(arrays, "is_test", len(X), "window", bool),
        **_layout(arrays, X.shape[1]),
    )


def _continuous(arrays: dict[str, np.ndarray], path: Path) -> Dataset:
    samples = _signals(arrays, "samples")
    if samples.ndim != 2:
        raise ValueError(f"samples must be (time, channels), not {samples.shape}")
    offsets = arrays.get("offsets", np.array([0, len(samples)]))
    is_list = offsets.ndim == 1 and len(offsets) > 1 and offsets.dtype.kind in "iu"
    if not (is_list and offsets[0] == 0 and offsets[-1] == len(samples)) or any(
        start >= stop for start, stop in pairwise(offsets)
    ):
        raise ValueError(f"offsets must be whole numbers that rise from 0 to {len(samples)}")
    count = len(offsets) - 1
    subjects = _column(arrays, "subject", count, "recording", str)
    is_test = _column(arrays, "is_test", count, "recording", bool)
    layout = _layout(arrays, samples.shape[1])
    names = layout["channels"] or tuple(f"channel_{i + 1}" for i in range(samples.shape[1]))
    recordings = tuple(
        Recording(
            samples[offsets[i] : offsets[i + 1]].T,
            names,
            units=layout["units"] or (),
            rate=layout["rate"],
            labels=labels,
            subject=None if subjects is None else str(subjects[i]),
            source=f"{path}[{i}]",
        )
        for i, labels in enumerate(_sample_labels(arrays, offsets))
    )
    return Dataset(recordings, is_test=None if is_test is None else tuple(is_test), name=path.stem)


def _sample_labels(arrays: dict[str, np.ndarray], offsets: np.ndarray) -> list[np.ndarray]:
    if (y := _column(arrays, "y", len(offsets) - 1, "recording", str)) is not None:
        return list(map(repeat_label, y.tolist(), np.diff(offsets)))
    codes = _column(arrays, "sample_label", offsets[-1], "sample", int)
    if codes is None or "label_names" not in arrays:
        raise ValueError("it needs y for each recording, or sample_label and label_names")
    names = arrays["label_names"].astype(str).astype(object).ravel()
    if codes.min() < 0 or codes.max() >= len(names):
        raise ValueError(f"sample_label must count from 0 to {len(names) - 1}, into label_names")
    return np.split(names[codes], offsets[1:-1])


def _signals(arrays: dict[str, np.ndarray], key: str) -> np.ndarray:
    if arrays[key].dtype.kind not in "fiub" or not arrays[key].size:
        raise ValueError(f"{key} must hold numbers")
    return arrays[key].astype(np.float32, copy=False)


def _layout(arrays: dict[str, np.ndarray], n_channels: int) -> dict[str, Any]:
    channels = _column(arrays, "channels", n_channels, "channel", str)
    units = _column(arrays, "units", n_channels, "channel", str)
    rates = _column(arrays, "rate", 1, "file", float)
    rate = None if rates is None or np.isnan(rates[0]) else float(rates[0])
    if rate is not None and not 0 < rate < np.inf:
        raise ValueError(f"rate must be a positive number of Hz, not {rate:g}")
    return {
        "channels": None if channels is None else tuple(channels.tolist()),
        "units": None if units is None else tuple(unit or None for unit in units.tolist()),
        "rate": rate,
    }


def _column(
    arrays: dict[str, np.ndarray], key: str, length: int, of: str, kind: type | None = None
) -> np.ndarray | None:
    if key not in arrays:
        return None
    values = np.atleast_1d(arrays[key].squeeze())
    if values.shape != (length,):
        raise ValueError(
            f"{key} must hold one value for each {of} ({length}), but has shape {arrays[key].shape}"
        )
    return values.astype(kind or (str if values.dtype.kind == "S" else values.dtype))

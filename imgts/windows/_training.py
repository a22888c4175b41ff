"""Many recordings to one set of labelled windows."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from imgts._core.durations import Length, count_samples
from imgts._core.errors import check_choice, check_number
from imgts.recordings import Recording, read_recording
from imgts.windows._clock import rate_of
from imgts.windows._cutting import iter_windows
from imgts.windows._labels import RULES, UNLABELLED, encode_sample_labels, label_windows
from imgts.windows._layout import Layout, common_channels, common_rate, common_units, name_of
from imgts.windows._notices import Notices
from imgts.windows._stretches import MAX_GAP
from imgts.windows._window_set import WindowSet

Source = Recording | str | os.PathLike[str]

_USUAL_SECONDS, _USUAL_SAMPLES, _FEWEST_SAMPLES = 2.56, 128, 16


def make_windows(
    recordings: Source | Iterable[Source],
    window: Length,
    stride: Length | None = None,
    *,
    rule: str = "pure",
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    max_gap: float = MAX_GAP,
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
    """Cut recordings into windows, none of which crosses a recording, a wearer or a long gap.

    Recordings may differ in column order, units and rate: they are brought to what most have.

    Parameters
    ----------
    recordings : Recording, path, or several of them
    window, stride : int or str
        In samples, or a time such as ``"2.56s"``. The default stride is half a window.
    rule : {"pure", "majority"}
        Keep only windows with one label throughout, or give each its commonest label.
        Unlabelled windows are left out, unless no recording has labels.
    rate : float, optional
        Resample to this many Hz.
    channels : sequence of str, optional
        By default, the accelerometer and gyroscope channels that every recording has.
    max_gap : float
        Dropouts up to this many seconds are filled by interpolation.

    Returns
    -------
    X : float32 ndarray of shape (windows, channels, time)
    y : ndarray of shape (windows,), or None without labels
    groups : ndarray of shape (windows,)
        Each window's subject if there are several, else its recording. Split by these.

    Examples
    --------
    >>> walk = Recording(np.zeros((1, 10)), ("pulse",), rate=2.0, labels=["walk"] * 10)
    >>> X, y, groups = make_windows(walk, "2s")
    >>> X.shape
    (4, 1, 4)
    """
    windows = cut_windows(
        recordings, window, stride, rule=rule, rate=rate, channels=channels, max_gap=max_gap
    )
    return windows.X, windows.y, windows.groups


def cut_windows(
    recordings: Source | Iterable[Source],
    window: Length | None = None,
    stride: Length | None = None,
    *,
    rule: str = "pure",
    whole_files: bool = False,
    rate: float | None = None,
    channels: Sequence[str] | None = None,
    units: Sequence[str | None] | None = None,
    max_gap: float = MAX_GAP,
) -> WindowSet:
    """Like :func:`make_windows`, but return a :class:`WindowSet`, which knows its layout.

    The default ``window`` is 2.56 s (128 samples if the rate is unknown), or the length of a
    typical labelled bout if that is shorter. With ``whole_files``, each file is one window of any
    length; a file with several labels gives one for each bout. ``units`` names one for each
    channel to convert to.
    """
    check_choice("rule", rule, RULES)
    check_number("max_gap", max_gap, 0, 3600)
    if whole_files and not (window is None and stride is None):
        raise ValueError("Whole files have no window or stride. Give one or the other.")
    loaded = _load(recordings)
    notices = Notices()
    classes, codes = encode_sample_labels(loaded)
    layout = _choose_signals(loaded, channels, units, rate, notices)
    if not whole_files:
        window = _default_window(loaded, codes, layout.rate) if window is None else window
        length = count_samples("window", window, layout.rate)
        step = count_samples(
            "stride", max(length // 2, 1) if stride is None else stride, layout.rate
        )
        layout = replace(layout, window=length, stride=step)

    parts: dict[str, list[Any]] = {key: [] for key in ("X", "y", "subjects", "origin", "start_s")}
    for number, (recording, sample_codes) in enumerate(zip(loaded, codes, strict=True)):
        before = len(parts["X"])
        for batch in iter_windows(recording, layout, notices, max_gap=max_gap, codes=sample_codes):
            labels = label_windows(batch, sample_codes, rule)
            keep = np.flatnonzero((labels != UNLABELLED) | (len(classes) == 0))
            subject = recording.subject
            subject = subject[batch.rows[0]] if isinstance(subject, np.ndarray) else subject
            parts["X"].extend(batch.X[keep])
            parts["y"].extend(labels[keep])
            parts["start_s"].extend(batch.start_s[keep])
            parts["subjects"] += [subject] * len(keep)
            parts["origin"] += [number] * len(keep)
        if len(parts["X"]) == before:
            lacks_labels = len(classes) and (sample_codes == UNLABELLED).all()
            reason = "no labels" if lacks_labels else "too short for a window"
            notices.add(name_of(recording), f"{reason}, so left out.")
    if not parts["X"]:
        raise ValueError(_why_none(layout, len(classes) > 0))
    windows = _assemble(parts, classes, loaded, layout, notices)
    notices.warn()
    return windows


def _load(recordings: Source | Iterable[Source]) -> list[Recording]:
    items = [recordings] if isinstance(recordings, Recording | str | os.PathLike) else recordings
    loaded = []
    for item in items:
        if not isinstance(item, Recording | str | os.PathLike):
            raise ValueError(
                f"Expected recordings or their paths, not {type(item).__name__}. Wrap an array "
                "of shape (channels, time) as imgts.Recording(array, channel_names, rate=...)."
            )
        loaded.append(item if isinstance(item, Recording) else read_recording(item))
    if not loaded:
        raise ValueError("There are no recordings to cut into windows.")
    return loaded


def _choose_signals(
    recordings: Sequence[Recording],
    channels: Sequence[str] | None,
    units: Sequence[str | None] | None,
    rate: float | None,
    notices: Notices,
) -> Layout:
    names = common_channels(recordings, notices) if channels is None else tuple(channels)
    if isinstance(channels, str) or not names or len(set(names)) < len(names):
        raise ValueError(f"channels must be a list of different names, not {channels!r}.")
    if units is not None and (isinstance(units, str) or len(units) != len(names)):
        raise ValueError(f"units must list one unit for each of {', '.join(names)}, not {units!r}.")
    if rate is not None:
        check_number("rate", rate, 1e-6, 1e6)
    return Layout(
        names,
        common_units(recordings, names) if units is None else tuple(units),
        common_rate(recordings) if rate is None else float(rate),
    )


def _default_window(
    recordings: Sequence[Recording], codes: Sequence[np.ndarray], rate: float | None
) -> int:
    usual = round(_USUAL_SECONDS * rate) if rate else _USUAL_SAMPLES
    bouts: list[float] = []
    for recording, samples in zip(recordings, codes, strict=True):
        starts = np.flatnonzero(np.diff(samples, prepend=UNLABELLED - 1))
        lengths = np.diff(starts, append=len(samples))[samples[starts] != UNLABELLED]
        bouts.extend(lengths * (rate / (rate_of(recording) or rate) if rate else 1))
    # The lower quartile, so that most hand-cut files still hold a window.
    typical = int(np.quantile(bouts, 0.25)) if bouts else usual
    return max(min(usual, typical), _FEWEST_SAMPLES)


def _why_none(layout: Layout, has_labels: bool) -> str:
    if layout.window is None:
        return "No recording holds more than a few samples."
    seconds = f" ({layout.window / layout.rate:.3g} s)" if layout.rate else ""
    return (
        f"No recording has {layout.window} samples{seconds} in a row"
        f"{' under one label' if has_labels else ''}. Use a shorter window (--window), or take "
        "each file as one repetition (--whole-files)."
    )


def _assemble(
    parts: dict[str, list[Any]],
    classes: np.ndarray,
    recordings: Sequence[Recording],
    layout: Layout,
    notices: Notices,
) -> WindowSet:
    y = classes[parts["y"]] if len(classes) else None
    if y is not None and len(lost := np.setdiff1d(classes, y)):
        warnings.warn(
            f"No window fits within {', '.join(map(repr, lost.tolist()))}, so that cannot be "
            "learned. Use a shorter window (--window).",
            stacklevel=3,
        )
    nameless = {n for n, who in zip(parts["origin"], parts["subjects"], strict=True) if who is None}
    if len(nameless) < len(set(parts["origin"])):
        for number in sorted(nameless):
            notices.add(name_of(recordings[number]), "no subject, so splits go by recording.")
    sources = [recording.source for recording in recordings]
    is_named = None not in sources and len(set(sources)) == len(sources)
    origin = np.array(parts["origin"])
    return WindowSet(
        X=np.stack(parts["X"]) if len({x.shape for x in parts["X"]}) == 1 else parts["X"],
        y=y,
        subjects=None if nameless else np.array(parts["subjects"]),
        recordings=np.array(sources)[origin] if is_named else origin,
        start_s=np.array(parts["start_s"]),
        **vars(layout),
    )

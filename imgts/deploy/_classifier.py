"""An estimator on windows, together with all it takes to apply it to a recording."""

import os
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from imgts._core.durations import Length, count_samples, parse_length
from imgts._core.errors import check_choice, check_number
from imgts._core.estimators import configure, group_params
from imgts._core.progress import track
from imgts._core.validation import WindowsEstimator, check_ragged_windows, encode_labels
from imgts.deploy._familiarity import describe_strangeness, measure_windows, usual_range
from imgts.deploy._inputs import SOURCES, as_window_set, for_any_length, holds_recordings
from imgts.deploy._timeline import PER, Timeline, add_clock_times
from imgts.recordings import Recording, default_channels, read_recording
from imgts.windows import Batch, Layout, Notices, WindowSet, iter_windows


class RecordingClassifier(ClassifierMixin, MetaEstimatorMixin, WindowsEstimator):
    """Label whole recordings, whatever their column order, units and rate.

    Parameters
    ----------
    estimator : classifier
        Takes (windows, channels, time), such as one from :func:`make_model`. It is cloned.
    window, stride : int, str or None
        In samples, or a time such as ``"2.56s"``. The defaults are 2.56 s and half a window.
    rate : float or None
        Hz. By default, the middle one of the training recordings' rates.
    channels, units : sequence of str, or None
        By default, the motion channels that all training recordings have, in their usual units.
        For windows that are already cut, these three describe them.
    rule : {"pure", "majority"}
        How a training window gets its label; see :func:`make_windows`.
    whole_files : bool
        Take each recording as one hand-cut repetition, of any length.
    verbose : bool
        Show progress bars.

    Attributes
    ----------
    estimator_ : classifier
    classes_ : ndarray of shape (classes,)
    window_, stride_ : int or None
        In samples; None for whole files.
    rate_, channels_, units_
        What every recording is converted to; None if the training windows did not say.

    Examples
    --------
    >>> from imgts import make_model
    >>> time = np.arange(1000) / 50
    >>> swings = {"walk": np.sin(6 * time), "run": 2 * np.sin(17 * time)}
    >>> recordings = [Recording(x[None], ("knee",), rate=50) for x in swings.values()]
    >>> model = RecordingClassifier(make_model("expert-lda")).fit(recordings, list(swings))
    >>> model.classify(recordings[1], per="file").label.item()
    'run'
    """

    def __init__(
        self,
        estimator: Any,
        window: Length | None = None,
        stride: Length | None = None,
        *,
        rate: float | None = None,
        channels: Sequence[str] | None = None,
        units: Sequence[str | None] | None = None,
        rule: str = "pure",
        whole_files: bool = False,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.stride = stride
        self.rate = rate
        self.channels = channels
        self.units = units
        self.rule = rule
        self.whole_files = whole_files
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Train on recordings or their paths, on a ``WindowSet``, or on an array of windows.

        ``y`` and ``groups`` hold a label and a subject for each item of ``X``. Recordings and
        window sets that carry their own need neither.
        """
        if not hasattr(self.estimator, "predict"):
            raise ValueError("The model must be a classifier, or a pipeline that ends in one.")
        windows = as_window_set(X, y, groups, self.get_params(deep=False))
        self._keep_layout(windows)
        encode_labels(self, windows.X, windows.y)
        model = configure(clone(self.estimator), channels=self.channels_, rate=self.rate_)
        if self.window_ is None:
            model = for_any_length(model, windows.X)
        quiet = {k: v for k, v in model.get_params().items() if k.split("__")[-1] == "verbose"}
        configure(model, verbose=self.verbose)
        model.fit(windows.X, windows.y, **group_params(model, windows.groups))
        # Predictions come in batches, and each would start the steps' own bars again.
        self.estimator_ = model.set_params(**quiet) if self.verbose else model
        self.classes_ = np.asarray(model.classes_)
        return self

    @classmethod
    def from_fitted(cls, estimator: Any, windows: Any, **params: Any) -> Self:
        """Wrap an estimator without training it again.

        ``windows`` is the ``WindowSet`` or array it was fitted on. ``params``, such as ``rate``
        and ``channels``, tell what an array cannot.
        """
        check_is_fitted(estimator)
        model = cls(estimator, **params)
        model._keep_layout(as_window_set(windows, None, None, model.get_params(deep=False)))
        model.estimator_, model.classes_ = estimator, np.asarray(estimator.classes_)
        return model

    def predict(self, X: Any) -> np.ndarray:
        """Label windows that are already cut to the model's layout. See :meth:`classify`."""
        windows = self._checked(X)
        return self.estimator_.predict(windows)

    @available_if(
        lambda self: hasattr(getattr(self, "estimator_", self.estimator), "predict_proba")
    )
    def predict_proba(self, X: Any) -> np.ndarray:
        """Each window's probabilities, shaped (windows, classes)."""
        windows = self._checked(X)
        return self.estimator_.predict_proba(windows)

    def classify(
        self,
        recording: Recording | str | os.PathLike[str],
        *,
        per: str = "window",
        stride: Length | None = None,
        smooth: Length = 1,
        min_confidence: float = 0.0,
        probabilities: bool = False,
        clock_times: bool = False,
    ) -> pd.DataFrame:
        """Say what happens when in a recording.

        Parameters
        ----------
        recording : Recording or path
        per : {"window", "segment", "file"}
            One row for each window, for each run of windows with one label, or in all.
        stride : int, str or None
            In place of the model's own.
        smooth : int or str
            Average the probabilities over this many windows, or over a time such as ``"10s"``.
        min_confidence : float
            Below this, the label is ``"unknown"``.
        probabilities : bool
            Add a column ``p_<label>`` for each class.
        clock_times : bool
            Add ``start_time`` and ``end_time``, from the recording's own date and time.

        Returns
        -------
        DataFrame
            ``start_s``, ``end_s``, ``label`` and ``confidence``, which is the label's probability,
            or NaN if the estimator has no ``predict_proba``.
        """
        check_is_fitted(self)
        check_choice("per", per, PER)
        check_number("min_confidence", min_confidence, 0, 1)
        if (min_confidence or probabilities) and not hasattr(self, "predict_proba"):
            raise ValueError(
                "This model gives no probabilities, so it has no confidence either. "
                "Train one that ends in a classifier with predict_proba, such as SVMClassifier."
            )
        if not isinstance(recording, SOURCES):
            raise ValueError(
                f"classify takes one Recording or a path, not a {type(recording).__name__}. "
                "Wrap an array as imgts.Recording(array, channel_names, rate=...)."
            )
        recording = recording if isinstance(recording, Recording) else read_recording(recording)
        layout = self.layout(recording.channels, stride)
        width = _windows_in(smooth, layout)
        table = (
            self._timeline(recording, layout)
            .smoothed(width)
            .table(per, self.classes_, min_confidence, probabilities)
        )
        if not hasattr(self, "predict_proba"):
            table["confidence"] = np.nan
        return add_clock_times(table, recording) if clock_times else table

    def layout(self, channels: Sequence[str] = (), stride: Length | None = None) -> Layout:
        """What samples must be brought to, for ``imgts.windows.WindowStream``.

        A model that was trained without channel names takes the given ``channels`` in order.
        """
        check_is_fitted(self)
        names = self.channels_ or default_channels(channels)
        if len(names) != self.n_channels_:
            raise ValueError(
                f"The model was trained on {self.n_channels_} channels without names, but here "
                f"are {len(names)}: {', '.join(names)}. Pick them, in order, with --columns."
            )
        step = self.stride_
        if stride is not None and step is not None:
            step = count_samples("stride", stride, self.rate_)
        return Layout(names, self.units_ or (None,) * len(names), self.rate_, self.window_, step)

    def _timeline(self, recording: Recording, layout: Layout) -> Timeline:
        owner, notices = recording.source or "The recording", Notices()
        parts, measures = [], []
        for batch in self._tracked(iter_windows(recording, layout, notices), recording):
            stretch = np.full(len(batch.X), batch.stretch)
            parts.append((batch.start_s, batch.end_s, stretch, self._scores(batch.X)))
            measures.append(measure_windows(batch.X, self.channels_))
            if batch.X.shape[2] > 3 * self.longest_:
                notices.add(owner, "taken as one repetition, but far longer than any in training.")
        if not parts:
            raise ValueError(_too_short(owner, recording, layout))
        if layout.rate is None and recording.rate is None and recording.time is None:
            notices.add(owner, "no times or rate, so start_s and end_s count samples (see --rate).")
        notices.warn()
        for finding in describe_strangeness(np.concatenate(measures), self.range_, layout):
            warnings.warn(f"{owner}: {finding}", stacklevel=3)
        return Timeline(*map(np.concatenate, zip(*parts, strict=True)))

    def _tracked(self, batches: Iterator[Batch], recording: Recording) -> Iterator[Batch]:
        percents, shown = track(range(100), "Classifying", show=self.verbose), 0
        for batch in batches:
            yield batch
            reached = 100 * int(batch.rows[batch.spans[-1, 1] - 1]) // recording.signals.shape[1]
            shown += len(list(islice(percents, max(reached - shown, 0))))

    def _scores(self, X: np.ndarray) -> np.ndarray:
        """Probabilities, or else one vote for each window, shaped (windows, classes)."""
        X = X[:, 0] if self.is_flat_ else X
        if hasattr(self.estimator_, "predict_proba"):
            return self.estimator_.predict_proba(X)
        return (self.estimator_.predict(X)[:, np.newaxis] == self.classes_).astype(float)

    def _checked(self, X: Any) -> Any:
        check_is_fitted(self)
        if holds_recordings(X):
            raise ValueError("predict takes windows. For a recording, call classify(recording).")
        X = X.X if isinstance(X, WindowSet) else X
        windows = check_ragged_windows(self, X, reset=False)
        return np.asarray(windows)[:, 0] if self.is_flat_ else windows

    def _keep_layout(self, windows: WindowSet) -> None:
        X = check_ragged_windows(self, windows.X, reset=True)
        for name in ("channels", "units"):
            values = getattr(windows, name)
            if values is not None and (isinstance(values, str) or len(values) != self.n_channels_):
                raise ValueError(f"X has {self.n_channels_} channels, but {name} is {values!r}.")
        self.channels_ = None if windows.channels is None else tuple(map(str, windows.channels))
        self.units_ = windows.units and tuple(unit and str(unit) for unit in windows.units)
        self.rate_ = None if windows.rate is None else float(windows.rate)
        self.is_flat_ = isinstance(X, np.ndarray) and np.asarray(windows.X).ndim == 2
        self.range_ = usual_range(X, self.channels_)
        self.longest_ = max(window.shape[1] for window in X)
        self.window_ = self.stride_ = None
        was_whole = windows.window is None and windows.recordings is not None
        if self.whole_files or was_whole or self.n_timesteps_ is None:
            return
        self.window_ = length = int(self.n_timesteps_)
        if self.window is not None and count_samples("window", self.window, self.rate_) != length:
            raise ValueError(f"window is {self.window!r}, but X has windows of {length} samples.")
        stride = self.stride or windows.stride or max(length // 2, 1)
        self.stride_ = count_samples("stride", stride, self.rate_)


def _windows_in(smooth: Length, layout: Layout) -> int:
    amount, is_time = parse_length(smooth)
    if is_time and layout.stride is not None:
        return round(count_samples("smoothing", smooth, layout.rate) / layout.stride)
    return int(amount)


def _too_short(owner: str, recording: Recording, layout: Layout) -> str:
    rows = recording.signals.shape[1]
    if layout.window is None:
        return f"{owner} is too short to be a repetition: it has {rows} rows."
    needed = f"{layout.window / layout.rate:.3g} s" if layout.rate else f"{layout.window} samples"
    lasting = f" at {recording.rate:g} Hz" if recording.rate else ""
    return (
        f"{owner} is too short: a window needs {needed} without a gap, and its {rows:,} rows"
        f"{lasting} hold none. Record for longer, or train with a shorter --window."
    )

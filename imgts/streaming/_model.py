"""A trained model, as live windows from any number of sensors meet it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from imgts._core.durations import Length
from imgts.deploy import RecordingClassifier
from imgts.streaming._cutter import Cutter, Window


class Prediction(NamedTuple):
    """One window's activity, as a row of ``classify`` gives it.

    Attributes
    ----------
    start_s, end_s : float
        Seconds from the stream's first sample, or samples if no rate is known.
    label
        One of the model's classes.
    confidence : float
        The label's probability; NaN if the model gives none.
    """

    start_s: float
    end_s: float
    label: Any
    confidence: float


class LiveModel:
    """Gives each stream its cutter, and labels their windows together."""

    def __init__(self, model: RecordingClassifier, stride: Length | None = None) -> None:
        check_is_fitted(model)
        if model.window_ is None:
            raise ValueError(
                "This model takes each file as one repetition, and a stream has no files. "
                "For live use, train it with a --window."
            )
        numbered = tuple(f"channel_{n}" for n in range(1, model.n_channels_ + 1))
        self.channels = model.channels_ or numbered
        self.rate = model.rate_
        self._model, self._stride, self._length = model, stride, model.window_

    def cutter(
        self, channels: Sequence[str], units: Sequence[str | None], rate: float | None, name: str
    ) -> Cutter:
        """For the stream called ``name``; a ``ValueError`` if it does not suit the model."""
        return Cutter(self._model.layout(channels, self._stride), channels, units, rate, name)

    def predict(self, windows: Sequence[Window]) -> list[Prediction]:
        """Label the windows as one batch, by the rule that ``classify`` follows."""
        model, X = self._model, np.stack([window.values for window in windows])
        if hasattr(model, "predict_proba"):
            probabilities = model.predict_proba(X)
            labels, confidences = model.classes_[probabilities.argmax(1)], probabilities.max(1)
        else:
            labels, confidences = model.predict(X), np.full(len(X), np.nan)
        rows = zip(windows, np.asarray(labels).tolist(), confidences.tolist(), strict=True)
        return [Prediction(window.start_s, window.end_s, *result) for window, *result in rows]

    def warm_up(self) -> None:
        """Pay for lazy imports and for building networks before anyone waits for a label."""
        noise = np.random.default_rng(0).normal(size=(len(self.channels), self._length))
        self.predict([Window(noise.astype(np.float32), 0, 0)])

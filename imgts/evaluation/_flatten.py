"""Letting classifiers of tables take windows."""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Tags

from imgts._core.validation import WindowsEstimator, check_windows
from imgts.evaluation._steps import active_steps


class Flatten(TransformerMixin, WindowsEstimator):
    """Lay each window's channels end to end: (windows, channels × time).

    :func:`compare` puts it before a scikit-learn model that cannot take windows.

    Examples
    --------
    >>> Flatten().fit_transform([[[1, 2], [3, 4]]]).tolist()
    [[1.0, 2.0, 3.0, 4.0]]
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the shape of (windows, channels, time)."""
        check_windows(self, X, reset=True)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return one row for each window."""
        windows = check_windows(self, X, reset=False)
        return windows.reshape(len(windows), -1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags


def flattened_if_needed(model: Any, X: Any) -> Any:
    """Put :class:`Flatten` first if ``X`` has channels and ``model`` starts by wanting a table."""
    _, first = active_steps(model)[0]
    parts = [part for part in (first, *first.get_params().values()) if hasattr(part, "fit")]
    wants_table = all(
        type(part).__module__.startswith("sklearn.") and not isinstance(part, FunctionTransformer)
        for part in parts
    )
    if wants_table and np.ndim(X[0]) == 2:
        return Pipeline([("flatten", Flatten()), ("model", model)])
    return model

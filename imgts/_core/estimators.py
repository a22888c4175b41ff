"""Telling any estimator or pipeline what is known about its data."""

from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from imgts._core.sensors import sensors_from_names


def configure(
    model: Any,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    verbose: bool = False,
) -> Any:
    """Fill in the ``sensors`` and ``rate`` that our steps leave open, and return ``model``.

    With ``verbose``, also switch on their progress bars.
    """
    known = {"sensors": None if channels is None else sensors_from_names(channels), "rate": rate}
    parts = [model, *model.get_params().values()]
    for step in (part for part in parts if _is_ours(part)):
        params = step.get_params(deep=False)
        step.set_params(**{k: v for k, v in known.items() if k in params and params[k] is None})
        if type(step).__name__ == "Magnitude" and step.sensors:  # leaves a channel for each sensor
            known["sensors"] = tuple((index,) for index in range(len(step.sensors)))
        if verbose and "verbose" in params:
            step.set_params(verbose=True)
    return model


def group_params(model: Any, groups: Any) -> dict[str, Any]:
    """Arguments for ``model.fit`` that take ``groups`` to every step with an inner split."""
    if groups is None:
        return {}
    if not isinstance(model, Pipeline):
        return {"groups": groups} if has_fit_parameter(model, "groups") else {}
    return {
        f"{name}__{key}": value
        for name, step in model.steps
        for key, value in group_params(step, groups).items()
    }


def _is_ours(part: Any) -> bool:
    return hasattr(part, "get_params") and any(
        base.__module__.startswith("imgts.") for base in type(part).__mro__
    )

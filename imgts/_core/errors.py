"""Wording that every error message shares.

A user's mistake is a ``ValueError`` (or an ``OSError``) whose message names the cause and the
cure. The command line prints those without a traceback.
"""

import difflib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


def check_choice(what: str, value: Any, choices: Collection[Any]) -> None:
    """Raise unless ``value`` is one of ``choices``, suggesting the nearest spelling."""
    if any(type(value) is type(choice) and value == choice for choice in choices):
        return
    names = [choice for choice in choices if isinstance(choice, str)]
    if isinstance(value, str) and value in names:  # a subclass of str, such as numpy's
        return
    nearest = difflib.get_close_matches(str(value).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(repr(choice) for choice in choices)
    raise ValueError(f"Unknown {what} {value!r}.{hint} Choose from {listed}.")


def check_integer(name: str, value: Any, minimum: int = 1) -> None:
    """Raise unless ``value`` is a whole number of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def check_number(name: str, value: Any, low: float = 0, high: float = float("inf")) -> None:
    """Raise unless ``value`` is a number from ``low`` to ``high``, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        bounds = f"of at least {low:g}" if high == float("inf") else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be a number {bounds}, not {value!r}.")

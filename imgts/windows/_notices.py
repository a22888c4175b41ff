"""Warnings about many recordings, gathered so that each kind is said once."""

import warnings
from collections import Counter
from typing import SupportsInt


class Notices:
    """Collects what was repaired or assumed in each recording."""

    def __init__(self) -> None:
        self._sources: dict[str, dict[str, None]] = {}
        self._totals: Counter[str] = Counter()

    def add(self, source: str, message: str, count: SupportsInt = 1) -> None:
        """Note ``message``, in which ``{n}`` stands for the total count. A count of 0 is none."""
        if count:
            self._sources.setdefault(message, {})[source] = None
            self._totals[message] += int(count)

    def warn(self) -> None:
        """Give one warning for each kind of notice."""
        for message, (first, *others) in self._sources.items():
            where = f"{first} and {len(others)} more" if others else first
            text = message.replace("{n}", f"{self._totals[message]:,}")
            warnings.warn(f"{where}: {text}", stacklevel=3)

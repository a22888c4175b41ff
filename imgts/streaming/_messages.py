"""What the recording thread has to say, held until another thread can afford to print it."""

import threading
from collections import deque

_CAPACITY = 1000


class Messages:
    """A bounded list of lines for standard error. Adding one never waits for a terminal."""

    def __init__(self) -> None:
        self._lines: deque[str] = deque(maxlen=_CAPACITY)
        self._n_added = 0
        self._lock = threading.Lock()

    def tell(self, line: str) -> None:
        """Add a line."""
        with self._lock:
            self._lines.append(line)
            self._n_added += 1

    def warn(self, line: str) -> None:
        """Add a line that needs the user's attention."""
        self.tell(f"Warning: {line}")

    def take(self) -> list[str]:
        """The lines added since the last call."""
        with self._lock:
            lines, n_lost = list(self._lines), self._n_added - len(self._lines)
            self._lines.clear()
            self._n_added = 0
        return [f"({n_lost:,} earlier messages are not shown.)", *lines] if n_lost else lines

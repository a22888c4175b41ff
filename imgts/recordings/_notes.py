"""The account that the reader gives of itself."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Every guess and repair. Doubts, which may have changed the data, also draw warnings."""

    lines: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, text: str) -> None:
        self.lines.append(text)

    def doubt(self, text: str) -> None:
        self.lines.append(text)
        self.doubts.append(text)

    def include(self, other: "Notes", origin: str) -> None:
        """Take over the notes on one of several files or sheets."""
        self.lines += [f"{origin}: {text}" for text in other.lines]
        self.doubts += [f"{origin}: {text}" for text in other.doubts]


def count(number: int, noun: str) -> str:
    """``1 row``, ``2,000 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quote(text: str) -> str:
    """A file's own text, made short and safe for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

"""Finding recordings from what a user typed: files, folders and patterns."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from imgts.recordings import SUFFIXES

# What operating systems, office programs, phone apps and data sets leave beside recordings.
_CLUTTER = re.compile(
    r"\.|~\$|(__macosx|meta|annotation\.csv|(readme|licen[cs]e|(study)?metadata)(\.\w+)?)$",
    re.IGNORECASE,
)


def find_files(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    on_error: Callable[[OSError], None] | None = None,
) -> list[Path]:
    """List the files that ``paths`` name, each once, as they are found from the arguments.

    Folders are searched recursively, in natural order (2 before 10), for the suffixes that
    recordings have. Patterns (``*``, ``?``, ``**``) are expanded here, since Windows shells do
    not. A path that yields nothing raises an ``OSError``, or passes it to ``on_error``.
    """

    def fail(error: OSError) -> None:
        if on_error is None:
            raise error
        on_error(error)

    found: dict[Path, Path] = {}
    for argument in [paths] if isinstance(paths, str | os.PathLike) else paths:
        text = os.path.expanduser(argument)  # noqa: PTH111 (pathlib raises for an unknown user)
        is_pattern = not os.path.lexists(text) and any(mark in text for mark in "*?[")
        matches = glob.glob(text, recursive=True) if is_pattern else [text]  # noqa: PTH207
        files: list[Path] = []
        for match in sorted(map(Path, matches), key=_natural):
            if match.is_dir():
                files += sorted(_walk(match, fail), key=_natural)
            elif match.exists() and (not is_pattern or _is_wanted(match, text)):
                files.append(match)
        if not files:
            fail(FileNotFoundError(_why_none(text, is_pattern)))
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _walk(folder: Path, fail: Callable[[OSError], None]) -> Iterator[Path]:
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        if (real := Path(parent).resolve()) in seen:  # a link back to where we have been
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _CLUTTER.match(name))
        yield from (Path(parent, name) for name in names if _is_wanted(Path(name), ""))


def _is_wanted(file: Path, pattern: str) -> bool:
    """Whether a file has a recording's suffix, or the one that the pattern asks for."""
    suffixes = (*SUFFIXES, Path(pattern).suffix.lower() or None)
    return file.suffix.lower() in suffixes and not _CLUTTER.match(file.name)


def _natural(path: Path) -> list[list[str | int]]:
    return [
        [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
        for pieces in (re.split(r"([0-9]+)", part.casefold()) for part in path.parts)
    ]


def _why_none(text: str, is_pattern: bool) -> str:
    if is_pattern:
        return f"No recording matches {text}."
    if Path(text).is_dir():
        return f"{text} holds no recordings ({', '.join(SUFFIXES)})."
    return f"{text} does not exist."

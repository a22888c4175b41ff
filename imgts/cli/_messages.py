"""What a command says on standard error."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer


def say(message: str) -> None:
    """Write a line to standard error, above any progress bar."""
    from tqdm import tqdm

    tqdm.write(message, file=sys.stderr)


def describe_error(error: BaseException) -> str:
    """An exception in words for a user."""
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer files at a time, fewer --jobs or a longer --stride."
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) or type(error).__name__


def report_error(error: BaseException) -> None:
    """Say what went wrong, without a traceback."""
    say(f"Error: {describe_error(error)}")


@contextmanager
def usage_errors(option: str | None = None) -> Iterator[None]:
    """Treat a ``ValueError`` in the block as wrong usage of ``option``: exit status 2."""
    try:
        yield
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=option) from error


@contextmanager
def tidy_output() -> Iterator[None]:
    """Show each warning once, on one line, and survive a terminal that lacks a character."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    seen: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        line = " ".join(str(message).split())
        if line not in seen:
            seen.add(line)
            say(f"Warning: {line}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield

"""Files in folders and in archives, read alike and never unpacked beside the original."""

import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

_ARCHIVE = re.compile(r".*\.(zip|tar|tgz|tar\.(gz|bz2|xz))", re.IGNORECASE)
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError)
_DEEPEST = 3


@dataclass(frozen=True)
class File:
    """A file on disk or inside an archive, whose path then goes on past the archive's."""

    path: Path
    opener: Callable[[], Any]

    @classmethod
    def on_disk(cls, path: Path) -> "File":
        return cls(path, partial(path.open, "rb"))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _naming_damage(self.path), self.opener() as stream:
            yield stream


def is_archive(path: Path) -> bool:
    """Whether a file's name is that of a zip or tar archive."""
    return _ARCHIVE.fullmatch(path.name) is not None


def list_files(paths: Iterable[Path]) -> list[File]:
    """The files among and below ``paths``, without hidden ones."""
    found: dict[Path, None] = {}
    for path in paths:
        if not path.is_dir():
            found[path] = None
        for parent, folders, names in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            found |= {Path(parent, name): None for name in sorted(names) if name[0] != "."}
    return [File.on_disk(path) for path in found]


def layers(files: list[File], stack: ExitStack) -> Iterator[list[File]]:
    """Yield ``files``, then the contents of the archives among them, and so on inwards.

    A search stops at the first layer that has what it wants, so a folder that holds both an
    archive and its unpacked copy is read once. Archives stay open until ``stack`` closes.
    """
    for _ in range(_DEEPEST + 1):
        yield files
        archives = [file for file in files if is_archive(file.path)]
        if not (files := [member for file in archives for member in _members(file, stack)]):
            return


def _members(archive: File, stack: ExitStack) -> list[File]:
    with _naming_damage(archive.path):
        stream = stack.enter_context(archive.opener())
        if not archive.path.is_file():
            # Each seek back in a compressed member would decompress it from the start again.
            copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            stream = copy
        openers: dict[str, Callable[[], Any]]
        if archive.path.suffix.lower() == ".zip":
            zipped = stack.enter_context(zipfile.ZipFile(stream))
            openers = {n: partial(zipped.open, n) for n in zipped.namelist() if n[-1:] != "/"}
        else:
            tar = stack.enter_context(tarfile.open(fileobj=stream))  # noqa: SIM115
            openers = {each.name: partial(tar.extractfile, each) for each in tar if each.isfile()}
    files = [
        File(archive.path / name.replace("\\", "/").lstrip("/"), opener)
        for name, opener in sorted(openers.items())
    ]
    return [file for file in files if not file.path.name.startswith(".")]


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(
            f"{path} is damaged or incomplete. Delete the archive and download it again."
        ) from error
    except (NotImplementedError, RuntimeError) as error:  # how zipfile refuses a method or a lock
        raise ValueError(f"{path} cannot be opened ({error}). Unpack it first.") from error

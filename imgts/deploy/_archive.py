"""The model file's container: a zip archive of a manifest, a structure and arrays."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from imgts._core.files import atomic_path

FilePath = str | os.PathLike[str]

FORMAT, FORMAT_VERSION = "imgts-model", 1
MANIFEST, STRUCTURE, ARRAYS = "manifest.json", "model.json", "arrays.safetensors"
LIMITS = {MANIFEST: 2**24, STRUCTURE: 2**28, ARRAYS: 2**33}
_LARGEST_RATIO = 200  # ours are not compressed, but someone may have packed one again


def write_archive(path: FilePath, members: Mapping[str, bytes]) -> None:
    """Write the members; the same members always give the same bytes."""
    for name, content in members.items():
        if len(content) > LIMITS[name]:
            raise ValueError(
                f"The model is too large to save: {name} would take {len(content) >> 20:,} MB, "
                f"and the limit is {LIMITS[name] >> 20:,} MB."
            )
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)


def is_model_file(path: FilePath) -> bool:
    """Whether a file starts as our model files do, even if it is damaged further on."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        head = file.read(30 + len(MANIFEST))  # a zip's first header, then its first name
    return head.startswith(b"PK\x03\x04") and head.endswith(MANIFEST.encode())


def read_manifest(path: FilePath) -> dict[str, Any]:
    """Say what a model file holds, without building the model.

    The keys are ``format``, ``format_version``, ``versions`` (of the libraries that saved it),
    ``steps``, ``types``, ``labels``, ``channels``, ``units``, ``rate``, ``window``, ``stride``
    and ``notes``. What a plain estimator does not know is None.
    """
    content = read_member(path, MANIFEST)
    with damage_reported(path):
        manifest = json.loads(content)
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise ValueError(_foreign(path))
    with damage_reported(path):
        is_newer = manifest["format_version"] > FORMAT_VERSION
        writer = str(manifest["versions"]["imgts"])
    if is_newer:
        raise ValueError(
            f"{path} was saved by imgts {writer} in format {manifest['format_version']}, but this "
            f"release reads formats up to {FORMAT_VERSION}. Upgrade imgts to open it."
        )
    return manifest


def read_member(path: FilePath, name: str) -> bytes:
    """One member's content, checked against its checksum and the size limits."""
    with Path(path).open("rb") as file:
        is_ours = is_model_file(path)
        if not is_ours and not zipfile.is_zipfile(file):
            raise ValueError(_foreign(path))
        with damage_reported(path):
            archive = zipfile.ZipFile(file)
        if not is_ours and MANIFEST not in archive.namelist():
            raise ValueError(_foreign(path))
        with damage_reported(path):
            size = archive.getinfo(name).file_size
        limit = min(LIMITS[name], 2**20 + _LARGEST_RATIO * Path(path).stat().st_size)
        if size > limit:
            raise ValueError(
                f"{path} is refused: {name} would unpack to {size >> 20:,} MB, "
                f"and the limit for this file is {limit >> 20:,} MB."
            )
        with damage_reported(path), archive.open(name) as member:
            return member.read(size + 1)


@contextmanager
def damage_reported(path: FilePath) -> Iterator[None]:
    """Turn what goes wrong in parsing a model file into one clear refusal."""
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise ValueError(
            f"{path} is damaged or incomplete ({error}). Copy it again, or train it again."
        ) from error


def _foreign(path: FilePath) -> str:
    return (
        f"{path} is not an imgts model file. Those are written by `imgts train -o` and "
        "imgts.save. Pickles and PyTorch checkpoints are never opened, as they can run code."
    )

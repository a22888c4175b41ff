"""Fetching a data set's archive, once."""

import http.client
import os
import shutil
import tarfile
import urllib.request
import zipfile
from pathlib import Path

from platformdirs import user_cache_path

from imgts._core.files import atomic_path
from imgts._core.progress import tqdm

_TIMEOUT = 30  # seconds of silence


def cache_folder(name: str) -> Path:
    """Where a data set is kept when no path is given."""
    root = os.environ.get("IMGTS_DATA") or user_cache_path("imgts", appauthor=False) / "datasets"
    return Path(root).expanduser() / name


def download_archive(url: str, folder: Path, name: str) -> Path:
    """Save the archive at ``url`` in ``folder``. Nothing is kept unless it arrives whole."""
    if not url.lower().startswith(("http://", "https://")):
        raise ValueError(
            f"url must start with http:// or https://. Give {url} as the path instead."
        )
    is_tar = url.partition("?")[0].lower().endswith((".tar", ".tgz", ".tar.gz"))
    archive = folder / f"{name}{'.tar.gz' if is_tar else '.zip'}"
    if archive.exists():
        raise FileExistsError(f"{archive} lacks the data, and is in the way of the download.")
    with atomic_path(archive) as partial:
        try:
            _fetch(url, partial)
            if not (tarfile.is_tarfile if is_tar else zipfile.is_zipfile)(partial):
                raise OSError("what arrived is not a whole archive")
        except (OSError, EOFError, http.client.HTTPException) as error:
            raise OSError(
                f"Could not download {url}: {getattr(error, 'reason', error)}. Try again, or "
                f"download it with a browser into {folder}."
            ) from error
    return archive


def _fetch(url: str, path: Path) -> None:
    with urllib.request.urlopen(url, timeout=_TIMEOUT) as response, path.open("wb") as file:
        size = response.length
        bar = {"desc": "Downloading", "total": size, "leave": False, "disable": None}
        with tqdm.wrapattr(response, "read", **bar) as stream:
            shutil.copyfileobj(stream, file)
        if size is not None and file.tell() < size:
            raise OSError(f"the connection closed after {file.tell():,} of {size:,} bytes")

"""Published weights, in the caches that timm and torchvision keep them in."""

import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

import huggingface_hub as hub
import timm
import torch

# The libraries retry a dead connection for minutes, so one short request goes first.
PATIENCE_S = 4


def from_hub(repository: str, filename: str | None = None) -> Path:
    """The weights file of a Hugging Face ``repository[@revision]``, downloaded if need be."""
    filename = filename or "pytorch_model.bin"
    stem = filename.rsplit(".", 1)[0].replace("pytorch_", "")
    names = (f"{stem}.safetensors", filename)  # timm's order of preference
    if path := _cached(repository, *names):
        return path
    with _downloading(repository):
        _reach_hub(repository)
        timm.models.load_state_dict_from_hf(repository, filename)
        if path := _cached(repository, *names):
            return path
        raise FileNotFoundError(f"it has no {' or '.join(names)}")


def hub_config(repository: str) -> Path:
    """The ``config.json`` of a Hugging Face ``repository[@revision]``."""
    if path := _cached(repository, "config.json"):
        return path
    name, _, revision = repository.partition("@")
    with _downloading(repository):
        _reach_hub(repository)
        return Path(hub.hf_hub_download(name, "config.json", revision=revision or None))


def from_url(url: str) -> Path:
    """The file at ``url``, downloaded if need be."""
    path = Path(torch.hub.get_dir(), "checkpoints", Path(urlparse(url).path).name)
    if path.is_file():
        return path
    with _downloading(url):
        urllib.request.urlopen(url, timeout=PATIENCE_S).close()
        path.parent.mkdir(parents=True, exist_ok=True)
        digest = torch.hub.HASH_REGEX.search(path.name)
        torch.hub.download_url_to_file(url, str(path), digest[1] if digest else None)
    return path


def _cached(repository: str, *filenames: str) -> Path | None:
    name, _, revision = repository.partition("@")
    found = (hub.try_to_load_from_cache(name, f, revision=revision or None) for f in filenames)
    return next((Path(path) for path in found if isinstance(path, str)), None)


def _reach_hub(repository: str) -> None:
    name, _, revision = repository.partition("@")
    url = hub.hf_hub_url(name, "config.json", revision=revision or None)
    try:
        hub.get_hf_file_metadata(url, timeout=PATIENCE_S)
    except hub.errors.EntryNotFoundError:
        return  # the hub answered: not every repository has this file


@contextmanager
def _downloading(source: str) -> Iterator[None]:
    try:
        if hub.constants.HF_HUB_OFFLINE:
            raise ConnectionError("HF_HUB_OFFLINE is set")
        yield
    except Exception as error:  # each HTTP client has its own family of errors
        reason = str(error).strip().partition("\n")[0] or type(error).__name__
        raise OSError(
            f"The weights of {source} are not on this computer and could not be downloaded "
            f"({reason}). Connect to the internet once, or give a copy with weights=FILE, or use "
            'backbone="compact", which needs no download. On the command line, those are '
            "--set vit__weights=FILE and --model vitgs-compact."
        ) from error

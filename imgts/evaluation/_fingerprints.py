"""Keys that change whenever data, a setting or the code behind a step changes."""

import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Mapping
from importlib import metadata
from numbers import Number
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from sklearn.frozen import FrozenEstimator

import imgts

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "torch", "torchvision", "timm", "pyts")


def fingerprint(*values: Any) -> str:
    """A key for arrays, estimators and plain data, equal from one process to the next."""
    return _digest(repr(_describe(values)).encode())


@functools.cache
def versions() -> dict[str, str]:
    """The versions of imgts and of the libraries that compute its results."""
    return {"imgts": imgts.__version__} | {name: metadata.version(name) for name in _LIBRARIES}


def _describe(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value), _file_stamps(value)
    if value is None or isinstance(value, Number):
        return repr(value)
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if isinstance(value, Mapping):
        return sorted((repr(key), _describe(item)) for key, item in value.items())
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return repr(value.tolist())
        return value.dtype.str, value.shape, _digest(np.ascontiguousarray(value).view(np.uint8))
    if isinstance(value, type) or inspect.isroutine(value):
        return _code(value)
    # A frozen estimator is defined by what it has learnt, not by its parameters.
    if hasattr(value, "get_params") and not isinstance(value, FrozenEstimator):
        params = {k: v for k, v in value.get_params(deep=False).items() if k != "verbose"}
        return _code(type(value)), _describe(params)
    return _code(type(value)), _digest(cloudpickle.dumps(value))


def _code(thing: Any) -> tuple[str, ...]:
    """A class or function: its name or, if it has no importable one, its body; and its source."""
    module = getattr(thing, "__module__", None) or ""
    package = sys.modules.get(module.partition(".")[0])
    source = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    if package is imgts:
        text = _our_source(source.parent)
    else:
        text = _digest(source.read_bytes()) if source.suffix == ".py" and source.is_file() else ""
    return _digest(cloudpickle.dumps(thing)), str(getattr(package, "__version__", "")), text


@functools.cache
def _our_source(folder: Path) -> str:
    """A step's whole sub-package, since a clone's code and weights change between versions."""
    files = sorted(file for file in folder.rglob("*") if "__pycache__" not in file.parts)
    return _digest(b"".join(file.read_bytes() for file in files if file.is_file()))


def _file_stamps(name: str | os.PathLike[str]) -> list[tuple[int, int]]:
    """A parameter may name a file or a folder, such as weights, that is later replaced."""
    try:
        path = Path(name).expanduser()
        files = sorted(path.iterdir()) if name and path.is_dir() else [path]
        return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]
    except (OSError, ValueError, RuntimeError):  # most text is no path at all
        return []


def _digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:32]

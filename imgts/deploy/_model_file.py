"""Saving and loading models, without pickle."""

import json
import platform
import warnings
from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any

import numpy as np
import safetensors.numpy
from sklearn.exceptions import InconsistentVersionWarning, NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from imgts import __version__
from imgts.deploy._archive import (
    ARRAYS,
    FORMAT,
    FORMAT_VERSION,
    MANIFEST,
    STRUCTURE,
    FilePath,
    damage_reported,
    read_manifest,
    read_member,
    write_archive,
)
from imgts.deploy._structure import Decoder, Encoder
from imgts.deploy._types import UntrustedTypeError, resolve, trusted_names

_LIBRARIES = ("scikit-learn", "numpy", "scipy", "torch", "torchvision", "timm", "pyts")
_LAYOUT = ("channels", "units", "rate", "window", "stride")


def save(
    model: Any,
    path: FilePath,
    *,
    trusted: Iterable[Any] = (),
    notes: Mapping[str, Any] | None = None,
) -> None:
    """Write a fitted model to one file, which :func:`load` opens without running code from it.

    Parameters
    ----------
    model : RecordingClassifier, or any fitted estimator or pipeline
        The command line needs a :class:`RecordingClassifier`, which knows its window and channels.
    path : path
        By custom, ending in ``.imgts``. An earlier file is replaced only by a complete one.
    trusted : classes, functions or their names
        Those in the model that are not on imgts's list. ``load`` will need them too.
    notes : dict, optional
        Anything that JSON can hold, kept in the manifest and shown by ``imgts inspect``.
    """
    try:
        check_is_fitted(model)
    except (NotFittedError, TypeError) as error:
        raise ValueError(
            f"save(model, path) takes a fitted estimator, but this {type(model).__name__} is "
            "none. Call fit first."
        ) from error
    encoder, allowed = Encoder(), trusted_names(trusted)
    structure = json.dumps(encoder.encode(model), separators=(",", ":"))
    if unlisted := _unlisted(encoder.types, allowed):
        raise ValueError(
            f"The model uses {', '.join(unlisted)}, which load would refuse. To save it all the "
            f"same, pass trusted={unlisted} to both save and load."
        )
    try:  # now, while the model still exists, rather than on the day it is needed
        Decoder(encoder.arrays, allowed).decode(json.loads(structure))
    except Exception as error:
        raise ValueError(
            f"The model could not be loaded again, so is not saved: {error}"
        ) from error
    manifest = _describe(model) | {"types": sorted(encoder.types), "notes": dict(notes or {})}
    members = {
        MANIFEST: json.dumps(manifest, indent=2, default=_plain).encode(),
        STRUCTURE: structure.encode(),
        ARRAYS: safetensors.numpy.save(encoder.arrays),
    }
    write_archive(path, members)


def load(path: FilePath, *, trusted: Iterable[Any] = ()) -> Any:
    """Open a model that :func:`save` or ``imgts train`` wrote.

    Parameters
    ----------
    path : path
    trusted : classes, functions or their names
        What the file may use besides the estimators of imgts, scikit-learn and pyts. Their code
        will run, with values from the file.

    Raises
    ------
    ValueError
        If the file is damaged, foreign, from a newer release, or uses a type that is not trusted.
    """
    manifest, allowed = read_manifest(path), trusted_names(trusted)
    members = read_member(path, STRUCTURE), read_member(path, ARRAYS)
    with damage_reported(path):
        structure, saved = json.loads(members[0]), dict(manifest["versions"])
        names = list(map(str, manifest["types"]))
    changes = _version_changes(saved)
    try:
        if unlisted := _unlisted(names, allowed):
            raise UntrustedTypeError(*unlisted)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InconsistentVersionWarning)  # once below is enough
            model = Decoder(safetensors.numpy.load(members[1]), allowed).decode(structure)
    except UntrustedTypeError as error:
        flags = " ".join(f"--trust {name}" for name in error.args)
        raise ValueError(
            f"{path} uses {', '.join(error.args)}, which is not on imgts's list and could run any "
            f"code. If you trust whoever made the file, give {flags}, or "
            f"trusted={list(error.args)} in Python."
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # an estimator's own code may fail in any way on a strange state
        cure = f"It was saved with {changes}: install that" if changes else "Copy it again"
        raise ValueError(f"{path} cannot be opened: {error}. {cure}, or train it again.") from error
    if changes:
        warnings.warn(
            f"{path} was saved with {changes}. Results may differ; to be sure, install that or "
            "train the model again.",
            stacklevel=2,
        )
    return model


def unlisted_types(model: Any) -> list[str]:
    """What :func:`save` would need to be told to trust. Ask before a long training."""
    encoder = Encoder()
    encoder.encode(model)
    return _unlisted(encoder.types, frozenset())


def _unlisted(names: Iterable[str], trusted: frozenset[str]) -> list[str]:
    unlisted = []
    for name in sorted(names):
        try:
            resolve(name, trusted)
        except UntrustedTypeError:
            unlisted.append(name)
    return unlisted


def _describe(model: Any) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": {"imgts": __version__, "python": platform.python_version()}
        | {name: metadata.version(name) for name in _LIBRARIES},
        "steps": _steps(model.estimator_ if hasattr(model, "window_") else model),
        "labels": getattr(model, "classes_", None),
    } | {name: getattr(model, f"{name}_", None) for name in _LAYOUT}


def _steps(model: Any) -> list[str]:
    if not isinstance(model, Pipeline):
        return [] if model is None or isinstance(model, str) else [type(model).__name__]
    return [name for _, step in model.steps for name in _steps(step)]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise ValueError(f"notes can hold text, numbers, lists and dicts, but not {value!r}.")


def _version_changes(saved: Mapping[str, Any]) -> str:
    """The differences that can matter, in words. Older releases of imgts itself cannot."""
    changes = []
    for name, here in (("imgts", __version__), ("scikit-learn", metadata.version("scikit-learn"))):
        there = str(saved.get(name, here))
        then, now = _minor(there), _minor(here)
        if then > now or (then < now and name != "imgts"):
            changes.append(f"{name} {there} (this is {here})")
    return " and ".join(changes)


def _minor(version: str) -> list[int]:
    return [int(part) for part in version.split(".")[:2] if part.isdecimal()]

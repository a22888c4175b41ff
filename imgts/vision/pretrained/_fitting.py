"""The two calls behind ``ViTFeatures`` for a timm or torchvision backbone."""

import warnings
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from imgts._core.devices import resolve_device
from imgts._core.progress import track
from imgts._core.training import History
from imgts.vision._images import Images, window_images
from imgts.vision._precision import resolve_precision
from imgts.vision.pretrained._architecture import Architecture
from imgts.vision.pretrained._backbone import PlainViT, make_backbone
from imgts.vision.pretrained._cache import FeatureCache
from imgts.vision.pretrained._catalogue import load_network, locate
from imgts.vision.pretrained._extraction import default_batch_size, extract
from imgts.vision.pretrained._fine_tuning import fine_tune
from imgts.vision.pretrained._state import (
    State,
    arrays_checksum,
    arrays_of,
    engine_for,
    explaining_size,
    settings_of,
)
from imgts.vision.pretrained._weight_files import file_checksum

INT8_AGREEMENT = 0.99
INT8_SAMPLE = 12


def fit(
    images: Images,
    codes: np.ndarray | None,
    *,
    backbone: str,
    weights: Any,
    image_size: int | None,
    layer: int | None,
    pool: str | None,
    epochs: int,
    learning_rate: float | None,
    batch_size: int | None,
    precision: str,
    cache: Any,
    cache_gb: float,
    embed_weights: bool | None,
    device: str,
    verbose: bool,
    random_state: Any,
) -> State:
    """Load and verify the weights, and fine-tune them if there are ``codes``."""
    where, kept = resolve_device(device), FeatureCache(cache, cache_gb)
    size = image_size or getattr(images, "image_size", None)
    architecture, path, source = locate(backbone, weights, size)
    checksum = file_checksum(path)
    network = make_backbone(load_network(architecture, path, checksum), architecture, layer, pool)
    is_transformer = _is_transformer(network)
    precision = resolve_precision(precision, where, is_transformer=is_transformer)
    embeds = weights is not None if embed_weights is None else embed_weights
    history: History = []
    if epochs and codes is not None:
        with explaining_size(architecture):
            network, history = fine_tune(
                network,
                images,
                codes,
                size=architecture.image_size,
                epochs=epochs,
                learning_rate=learning_rate,
                batch_size=batch_size,
                bfloat16=precision == "bfloat16",
                device=where,
                verbose=verbose,
                random_state=random_state,
            )
        embeds, checksum = True, arrays_checksum(arrays_of(network))
    state = State(
        architecture=asdict(architecture),
        layer=None if layer is None else int(layer),
        pool=pool,
        is_transformer=is_transformer,
        source=source,
        path=None if embeds or weights is None else str(path),
        checksum=checksum,
        weights=arrays_of(network) if embeds else None,
        int8_cosine=None,
        history=history,
        n_parameters=sum(parameter.numel() for parameter in network.parameters()),
    )
    if precision == "int8" and isinstance(network, PlainViT):
        state["int8_cosine"] = _check_int8(state, images, weights, where, kept)
    return state


def transform(
    state: State,
    images: Images,
    *,
    weights: Any,
    precision: str,
    batch_size: int | None,
    cache: Any,
    cache_gb: float,
    device: str,
    verbose: bool,
) -> np.ndarray:
    """Return (windows, encodings, sensors × width)."""
    where, kept = resolve_device(device), FeatureCache(cache, cache_gb)
    is_transformer, cosine = state["is_transformer"], state["int8_cosine"]
    precision = resolve_precision(precision, where, is_transformer=is_transformer)
    if precision == "int8" and cosine is None:
        warnings.warn(
            "precision='int8' needs one of timm's standard ViTs, and must be set before fit, "
            "which checks it. So precision='auto' is used instead.",
            stacklevel=2,
        )
    if precision == "int8" and (cosine is None or cosine < INT8_AGREEMENT):
        precision = resolve_precision("auto", where, is_transformer=is_transformer)
    rows = track(range(len(images)), "Reading images", show=verbose)
    size = state["architecture"]["image_size"]
    drawn = (image for row in rows for image in window_images(images, row, size))
    n_windows, n_encodings, n_sensors = images.shape[:3]
    n_images = n_windows * n_encodings * n_sensors
    features = _features(state, drawn, n_images, weights, where, precision, kept, batch_size)
    return features.reshape(n_windows, n_encodings, -1)


def _features(
    state: State,
    images: Iterable[Tensor],
    n_images: int,
    weights: Any,
    device: torch.device,
    precision: str,
    cache: FeatureCache,
    batch_size: int | None = None,
) -> np.ndarray:
    architecture = Architecture(**state["architecture"])

    def run(batch: Tensor) -> np.ndarray:
        # Asked for here, so that a model whose images are all in the cache loads no weights.
        engine = engine_for(state, weights, device, precision)
        with explaining_size(architecture):
            features = engine(batch)
        if not np.isfinite(features).all():
            raise ValueError(
                f"{architecture.name} gave features that are not finite in {precision}. "
                "Use precision='float32'; if that fails too, its weights are damaged."
            )
        return features

    return extract(
        run,
        images,
        n_images,
        settings=settings_of(state, device, precision),
        cache=cache,
        batch_size=batch_size or default_batch_size(architecture.image_size, device),
    )


def _check_int8(
    state: State, images: Images, weights: Any, device: torch.device, cache: FeatureCache
) -> float:
    """The lowest cosine of int8 to float32, over a spread of windows, encodings and sensors."""
    size, n_sensors = state["architecture"]["image_size"], images.shape[2]
    sample = []
    for turn, row in enumerate(np.linspace(0, len(images) - 1, INT8_SAMPLE).astype(int)):
        round_, encoding = divmod(turn, images.shape[1])
        sample.append(window_images(images, row, size)[encoding * n_sensors + round_ % n_sensors])
    exact, rounded = (
        torch.from_numpy(_features(state, sample, len(sample), weights, device, precision, cache))
        for precision in ("float32", "int8")
    )
    cosine = torch.cosine_similarity(exact, rounded).min().item()
    if cosine < INT8_AGREEMENT:
        warnings.warn(
            f"int8 changes this backbone's features on your images (cosine {cosine:.3f} to "
            f"float32, under {INT8_AGREEMENT}), so precision='auto' is used instead.",
            stacklevel=2,
        )
    return cosine


def _is_transformer(network: nn.Module) -> bool:
    """Or built like one, as ConvNeXt is: with layer norms rather than batch norms."""
    return sum(isinstance(layer, nn.LayerNorm) for layer in network.modules()) > 1

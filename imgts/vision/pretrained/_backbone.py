"""A published image network as a backbone of ``ViTFeatures``."""

import functools
import re
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from imgts._core.devices import resolve_device
from imgts._core.errors import warn
from imgts._core.onednn import int8_limit
from imgts._core.training import History
from imgts.vision._backbone import Blocks, Parameters, State
from imgts.vision._images import Images, require_stack, series_images, window_images
from imgts.vision._precision import resolve_precision
from imgts.vision.pretrained._architecture import Architecture
from imgts.vision.pretrained._cache import FeatureCache
from imgts.vision.pretrained._catalogue import load_network, locate, name_and_weights
from imgts.vision.pretrained._engine import dtype_beside_int8
from imgts.vision.pretrained._extraction import default_batch_size, extract
from imgts.vision.pretrained._fine_tuning import fine_tune
from imgts.vision.pretrained._int8 import RECIPE
from imgts.vision.pretrained._networks import PlainViT, cut_and_pool
from imgts.vision.pretrained._state import (
    arrays_checksum,
    arrays_of,
    engine_for,
    explaining_size,
    network_of,
    settings_of,
)
from imgts.vision.pretrained._weight_files import file_checksum

INT8_AGREEMENT = 0.99
INT8_SAMPLE = 12
# What "auto" means for a ViT, as chosen for ViT-B/16 on the benchmarks' training subjects.
AUTO_PATCHES, AUTO_LAYER = 6, 2


class PretrainedBackbone:
    """A network from timm, torchvision or the Hugging Face hub. ``_state`` lists its state."""

    ROTATION: ClassVar[float | None] = None
    STATISTICS: ClassVar[bool] = False

    def __init__(self, state: State, images: Images, parameters: Parameters) -> None:
        self.state, self.images, self.weights = state, images, parameters.weights
        self.architecture = Architecture(**state["architecture"])
        self.size, self.device = self.architecture.image_size, resolve_device(parameters.device)
        self.cache = FeatureCache(parameters.cache, parameters.cache_gb)
        self.precision = _checked_precision(parameters.precision, self.device, state)
        self.batch_size = parameters.batch_size or default_batch_size(
            self.size, self.device, self.precision
        )
        # Several batches, so that few are left short; not more, so that progress shows.
        self.windows_in_a_pass = max(1, 6 * self.batch_size // (images.shape[1] * images.shape[2]))

    @staticmethod
    def fit(images: Images, codes: np.ndarray | None, parameters: Parameters) -> State:
        device = resolve_device(parameters.device)
        name, weights = name_and_weights(parameters.backbone, parameters.weights)
        FeatureCache(parameters.cache, parameters.cache_gb)  # a mistake in these shows at once
        size: Any = None if parameters.image_size == "auto" else parameters.image_size
        size = size or getattr(images, "image_size", None)
        architecture, path, source = locate(name, weights, size)
        if parameters.image_size == "auto" and size is None:
            architecture = _with_few_patches(architecture)
        checksum = file_checksum(path)
        whole = load_network(architecture, path, checksum)
        layer, pool = _layer_and_pool(whole, parameters)
        network = cut_and_pool(whole, architecture, layer, pool)
        is_transformer = _is_transformer(network)
        precision = _available(parameters.precision, device, is_transformer)
        embeds = parameters.embed_weights
        embeds = weights is not None if embeds is None else embeds
        history: History = []
        if codes is not None:
            with explaining_size(architecture):
                network, history = fine_tune(
                    network,
                    images,
                    codes,
                    parameters,
                    size=architecture.image_size,
                    bfloat16=precision == "bfloat16",
                )
            embeds, checksum = True, arrays_checksum(arrays_of(network))
        state: State = {
            "architecture": asdict(architecture),
            "layer": None if layer is None else int(layer),
            "pool": pool,
            "is_transformer": is_transformer,
            "source": source,
            "path": None if embeds or weights is None else str(path),
            "checksum": checksum,
            "weights": arrays_of(network) if embeds else None,
            "int8_cosine": None,
            "int8_recipe": RECIPE,
            "history": history,
            "n_parameters": sum(parameter.numel() for parameter in network.parameters()),
        }
        if precision == "int8" and isinstance(network, PlainViT):
            on_trial = PretrainedBackbone(state | {"int8_cosine": 1.0}, images, parameters)
            state["int8_cosine"] = on_trial._int8_cosine()
        return state

    def describe(self, images: Images) -> Blocks:
        drawn = (one for row in range(len(images)) for one in window_images(images, row, self.size))
        shape = images.shape[:3]
        return [self._vectors(drawn, int(np.prod(shape)), self.precision).unflatten(0, shape)]

    def describe_series(self, series: Tensor) -> Blocks:
        images = series_images(require_stack(self.images), series, self.size)
        network = self._plain_network
        return [network(images.flatten(0, 2)).unflatten(0, (-1, *self.images.shape[1:3]))]

    @functools.cached_property
    def _plain_network(self) -> nn.Module:
        with torch.inference_mode(False):
            network = network_of(self.state, self.weights)
            network.freeze()
        return network

    def _vectors(self, images: Iterable[Tensor], n_images: int, precision: str) -> Tensor:
        def run(batch: Tensor) -> np.ndarray:
            # Asked for here, so that a model whose images are all in the cache loads no weights.
            engine = engine_for(self.state, self.weights, self.device, precision)
            with explaining_size(self.architecture):
                features = engine(batch)
            if not np.isfinite(features).all():
                raise ValueError(
                    f"{self.architecture.name} gave features that are not finite in {precision}. "
                    "Use precision='float32'; if that fails too, its weights are damaged."
                )
            return features

        settings = settings_of(self.state, self.device, precision)
        return torch.from_numpy(
            extract(
                run,
                images,
                n_images,
                settings=settings,
                cache=self.cache,
                batch_size=self.batch_size,
            )
        )

    def _int8_cosine(self) -> float:
        """The lowest cosine of int8 to float32, over a spread of windows, encodings and sensors."""
        n_windows, n_encodings, n_sensors = self.images.shape[:3]
        sample = []
        for turn, row in enumerate(np.linspace(0, n_windows - 1, INT8_SAMPLE).astype(int)):
            round_, encoding = divmod(turn, n_encodings)
            drawn = window_images(self.images, row, self.size)
            sample.append(drawn[encoding * n_sensors + round_ % n_sensors])
        exact, rounded = (self._vectors(sample, len(sample), p) for p in ("float32", "int8"))
        cosine = torch.cosine_similarity(exact, rounded).min().item()
        if cosine < INT8_AGREEMENT:
            warn(
                f"int8 changes this backbone's features on your images (cosine {cosine:.3f} to "
                f"float32, under {INT8_AGREEMENT}), so precision='auto' is used instead."
            )
        return cosine


def _with_few_patches(architecture: Architecture) -> Architecture:
    """A ViT for small images. Other networks may not take any size but their own."""
    arguments, named = architecture.arguments, re.match(r"vit_.*patch(\d+)", architecture.name)
    patch = arguments.get("patch_size", named and int(named[1]))
    if not (isinstance(patch, int) and "img_size" in arguments):
        return architecture
    size = AUTO_PATCHES * patch
    return replace(architecture, image_size=size, arguments=arguments | {"img_size": size})


def _layer_and_pool(network: Any, parameters: Parameters) -> tuple[Any, str | None]:
    is_vit = PlainViT.suits(network)
    layer, pool = (min(AUTO_LAYER, len(network.blocks)), "mean") if is_vit else (None, None)
    return (
        layer if parameters.layer == "auto" else parameters.layer,
        pool if parameters.pool == "auto" else parameters.pool,
    )


def _available(precision: str, device: torch.device, is_transformer: bool) -> str:
    precision = resolve_precision(precision, device, is_transformer=is_transformer)
    if precision == "int8" and not int8_limit(dtype_beside_int8()):
        return _available("auto", device, is_transformer)
    return precision


def _checked_precision(precision: str, device: torch.device, state: State) -> str:
    """The precision to run in: int8 only if ``fit`` found it faithful."""
    is_transformer, cosine = state["is_transformer"], state["int8_cosine"]
    precision = _available(precision, device, is_transformer)
    if precision == "int8" and cosine is None:
        warn(
            "precision='int8' needs a standard ViT, and must be set before fit, which checks it. "
            "So precision='auto' is used instead."
        )
    if precision == "int8" and (cosine is None or cosine < INT8_AGREEMENT):
        return _available("auto", device, is_transformer)
    return precision


def _is_transformer(network: nn.Module) -> bool:
    """Or built like one, as ConvNeXt is: with layer norms rather than batch norms."""
    return sum(isinstance(layer, nn.LayerNorm) for layer in network.modules()) > 1

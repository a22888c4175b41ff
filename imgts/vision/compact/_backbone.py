"""The compact ViT as a backbone of ``ViTFeatures``."""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from imgts._core.devices import resolve_device
from imgts._core.errors import warn
from imgts.vision._backbone import Blocks, Parameters, State
from imgts.vision._images import Images, require_stack
from imgts.vision._precision import resolve_precision
from imgts.vision._windows import Reader, usual_length
from imgts.vision.compact._fine_tuning import fine_tune
from imgts.vision.compact._framings import ONE_PICTURE, describe, make_plan, wants_detail
from imgts.vision.compact._weights import build, frozen, halved, read_weights

IMAGES_IN_A_PASS = 256  # for each encoding: enough to spread the cost of the calls themselves


class CompactBackbone:
    """Its state holds the ``architecture``, ``weights``, ``plan`` and the windows' ``length``."""

    ROTATION: ClassVar[float | None] = 10.0
    STATISTICS: ClassVar[bool] = True

    def __init__(self, state: State, images: Images, parameters: Parameters) -> None:
        self.reader = Reader(require_stack(images), state["length"])
        self.device, precision = resolve_device(parameters.device), parameters.precision
        if precision == "int8":
            warn("The compact backbone has no int8 form; using 'auto'.")
            precision = "auto"
        dtype = getattr(torch, resolve_precision(precision, self.device, is_transformer=True))
        self.network = frozen(state["architecture"], state["weights"], self.device, dtype)
        self.plan = state.get("plan", ONE_PICTURE)  # the first release had no other
        n_images = parameters.batch_size or IMAGES_IN_A_PASS
        self.windows_in_a_pass = max(1, n_images // len(self.reader.planes))
        if parameters.batch_size is None:  # a few windows left over are not worth their own pass
            n_passes = max(1, round(len(images) / self.windows_in_a_pass))
            self.windows_in_a_pass = max(self.windows_in_a_pass, -(-len(images) // n_passes))

    @staticmethod
    def fit(images: Images, codes: np.ndarray | None, parameters: Parameters) -> State:
        for name in ("image_size", "layer", "pool", "embed_weights"):
            if getattr(parameters, name) not in (None, False, "auto"):
                raise ValueError(
                    f"{name} applies only to timm, torchvision and Hugging Face backbones, not to "
                    "'compact'. Leave it at None."
                )
        stack = require_stack(images)
        architecture, weights = read_weights(parameters.weights)
        length, history = usual_length(stack), []
        plan = make_plan(length, len(stack.sensors))
        if codes is not None:
            network, rotation = build(architecture, weights), parameters.rotation
            history = fine_tune(
                network,
                Reader(stack, length),
                plan,
                codes,
                epochs=parameters.epochs,
                learning_rate=parameters.learning_rate,
                batch_size=parameters.batch_size,
                rotation=(CompactBackbone.ROTATION if rotation is None else rotation) or 0,
                device=resolve_device(parameters.device),
                verbose=parameters.verbose,
            )
            weights = halved(network)
        return {
            "architecture": architecture,
            "weights": weights,
            "length": length,
            "plan": plan,
            "detail": wants_detail(plan, len(stack.sensors)),
            "history": history,
            "n_parameters": sum(array.size for array in weights.values()),
        }

    def describe(self, images: Images) -> Blocks:
        return self.describe_series(torch.from_numpy(require_stack(images).series))

    def describe_series(self, series: Tensor) -> Blocks:
        return [block.cpu() for block in describe(self.network, self.reader, self.plan, series)]

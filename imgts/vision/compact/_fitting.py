"""What ViTFeatures does with the compact backbone.

The fitted state is plain data, and model files hold it as it is: ``architecture``, ``weights``,
``length``, ``statistics``, the whitening's ``centre`` and ``matrices``, ``history`` and
``n_parameters``. The numbers that it gives must never change, or stored classifiers would break.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from imgts._core.devices import resolve_device, seeded
from imgts._core.networks import as_tensor
from imgts._core.progress import track
from imgts.encoding import ImageStack
from imgts.vision._precision import resolve_precision
from imgts.vision.compact._augmentation import augmented
from imgts.vision.compact._fine_tuning import fine_tune
from imgts.vision.compact._statistics import describe
from imgts.vision.compact._weights import build, frozen, halved, read_weights
from imgts.vision.compact._whitening import learn_whitening, whiten
from imgts.vision.compact._windows import Reader, usual_length

State = dict[str, Any]

ROTATION = 10.0
IMAGES_IN_A_PASS = 128  # for each encoding: their activations then stay in a core's cache
N_ALTERED = 600  # windows that the whitening is learned from, with repeats if there are fewer


class _Extractor:
    """The network and the statistics, ready to run on one stack's windows."""

    def __init__(
        self, state: State, stack: ImageStack, precision: str, batch_size: int | None, device: str
    ) -> None:
        self.reader, self.statistics = Reader(stack, state["length"]), state["statistics"]
        self.device = resolve_device(device)
        if precision == "int8":
            warnings.warn("The compact backbone has no int8 form; using 'auto'.", stacklevel=2)
            precision = "auto"
        dtype = getattr(torch, resolve_precision(precision, self.device, is_transformer=True))
        self.network = frozen(state["architecture"], state["weights"], self.device, dtype)
        self.windows_in_a_pass = max(1, (batch_size or IMAGES_IN_A_PASS) // len(stack.sensors))

    def batches(self, rows: Sequence[int]) -> list[Sequence[int]]:
        size = self.windows_in_a_pass
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def __call__(self, series: Tensor) -> tuple[Tensor, Tensor]:
        """Features (windows, encodings × sensors, features), and those between the sensors.

        Every encoding carries the statistics, so their weight is the same for any encodings.
        """
        stack = self.reader.stack
        features = self.network(self.reader.scaled(series, self.device), stack.encodings).cpu()
        features = features.unflatten(0, (len(series), -1)).transpose(1, 2)
        if not self.statistics:
            return features.flatten(1, 2), features.new_empty(len(series), 0)
        within, between = describe(self.reader.standardised(series), stack.sensors)
        within = within.unsqueeze(1).expand(-1, len(stack.encodings), -1, -1)
        return torch.cat([features, within], -1).flatten(1, 2), between


def fit(
    stack: ImageStack,
    codes: np.ndarray | None,
    *,
    weights: Any,
    epochs: int,
    learning_rate: float | None,
    rotation: float | None,
    statistics: bool | None,
    precision: str,
    batch_size: int | None,
    device: str,
    verbose: bool,
    random_state: Any,
) -> State:
    """Load the weights, fine-tune them if there are ``codes``, and learn the whitening."""
    architecture, arrays = read_weights(weights)
    rotation = ROTATION if rotation is None else rotation
    state: State = {
        "architecture": architecture,
        "weights": arrays,
        "length": usual_length(stack),
        "statistics": statistics is not False,
        "history": [],
        "n_parameters": sum(array.size for array in arrays.values()),
    }
    # A frozen backbone is expected to give the same features every time.
    with seeded(0 if random_state is None and codes is None else random_state):
        if codes is not None:
            network = build(architecture, arrays)
            state["history"] = fine_tune(
                network,
                Reader(stack, state["length"]),
                codes,
                epochs=epochs,
                learning_rate=learning_rate,
                batch_size=batch_size,
                rotation=rotation,
                device=resolve_device(device),
                verbose=verbose,
            )
            state["weights"] = halved(network)
        extract = _Extractor(state, stack, precision, batch_size, device)
        state["centre"], state["matrices"] = _whitening(extract, rotation)
    return state


def transform(
    state: State,
    stack: ImageStack,
    *,
    precision: str,
    batch_size: int | None,
    device: str,
    verbose: bool,
) -> np.ndarray:
    """(windows, encodings, features): each sensor's in turn, then those between the sensors."""
    extract = _Extractor(state, stack, precision, batch_size, device)
    centre, matrices = as_tensor(state["centre"]), as_tensor(state["matrices"])
    n_encodings, result = len(stack.encodings), None
    for rows in track(extract.batches(range(len(stack))), "Describing images", show=verbose):
        features, between = extract(extract.reader.series(rows))
        features = whiten(features, centre, matrices).reshape(len(rows), n_encodings, -1)
        features = torch.cat([features, between.unsqueeze(1).expand(-1, n_encodings, -1)], -1)
        if result is None:
            result = np.empty((len(stack), *features.shape[1:]), np.float32)
        result[rows[0] : rows[-1] + 1] = features.numpy()
    assert result is not None  # an empty stack is refused earlier
    return result


def _whitening(extract: _Extractor, rotation: float) -> tuple[np.ndarray, np.ndarray]:
    reader = extract.reader
    originals = reader.series(torch.randperm(len(reader.stack))[:N_ALTERED].tolist())
    source = torch.arange(N_ALTERED) % len(originals)
    altered = augmented(originals[source], reader.vectors, rotation)
    before, after = (
        torch.cat([extract(batch)[0] for batch in series.split(extract.windows_in_a_pass)])
        for series in (originals, altered)
    )
    centre, matrices = learn_whitening(before, after - before[source])
    return centre.numpy(), matrices.numpy()

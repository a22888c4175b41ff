"""A backbone, and the two steps that may follow either kind: statistics, then whitening."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from imgts._core.augmentation import augmented
from imgts._core.devices import drawing_nothing
from imgts._core.networks import as_tensor
from imgts._core.progress import track
from imgts.vision._backbone import Backbone, Blocks, State
from imgts.vision._images import Images, require_stack
from imgts.vision._statistics import describe, describe_detail
from imgts.vision._whitening import condensed, learn_whitening, whiten
from imgts.vision._windows import Reader

N_ALTERED = 600  # windows that the whitening is learned from, with repeats if there are fewer
MOST_REPEATS = 30
# The SVM's distances count every column alike, so an image's 768 would drown the statistics.
WIDTH_BESIDE_STATISTICS = 96

Whitening = list[tuple[np.ndarray, np.ndarray]]
"""A centre and matrices for each block of features."""


class Extractor:
    """Turns ``images`` into features of shape (windows, encodings, features).

    The features are each block's in turn, sensor by sensor, and then the statistics between the
    sensors. The sensors' own statistics form a last block, which is dealt out over the encodings,
    and there are many more of them if the state's ``detail`` is true. A state from the first
    release has no ``detail``: its statistics end each sensor's part of the first block.
    The numbers that a given ``state`` leads to must never change, or stored models would break.
    """

    def __init__(
        self, backbone: Backbone, state: State, images: Images, verbose: bool | None
    ) -> None:
        self.backbone, self.images, self.verbose = backbone, images, verbose
        self.statistics = state.get("statistics", False)
        self.detail: bool | None = state.get("detail")
        self.whitening: Whitening = state.get("whitening", [])
        if "centre" in state:  # as stored by the first release, whose backbones had one block
            self.whitening = [(state["centre"], state["matrices"])]
        self.reader = Reader(require_stack(images), state["length"]) if "length" in state else None

    def features(self) -> np.ndarray:
        """The features of all the images, a few windows at a time."""
        n_windows, size, result = len(self.images), self.backbone.windows_in_a_pass, None
        for start in track(range(0, n_windows, size), "Describing images", show=self.verbose):
            stop = min(start + size, n_windows)
            if self.reader is None:
                features = self._joined(self.backbone.describe(self.images[start:stop]), None)
            else:
                features = self._joined(*self._described(self.reader.series(range(start, stop))))
            if result is None:
                result = np.empty((n_windows, *features.shape[1:]), np.float32)
            result[start:stop] = features.numpy()
        assert result is not None  # empty input is refused earlier
        return result

    def features_of_series(self, series: Tensor) -> Tensor:
        """The features of raw (windows, channels, time), by tensor operations alone."""
        series = series if self.reader is None else self.reader.at_length(series)
        return self._joined(*self._with_statistics(self.backbone.describe_series(series), series))

    def learn_whitening(self, rotation: float) -> Whitening:
        """Measure how the features move when windows are altered. Draws on torch's generator."""
        assert self.reader is not None
        originals = self.reader.series(torch.randperm(len(self.images))[:N_ALTERED].tolist())
        source = torch.arange(min(N_ALTERED, MOST_REPEATS * len(originals))) % len(originals)
        altered = augmented(originals[source], self.reader.vectors, rotation)
        size = self.backbone.windows_in_a_pass
        batches = [*originals.split(size), *altered.split(size)]
        with drawing_nothing():
            described = [
                self._described(batch)[0]
                for batch in track(batches, "Learning the whitening", show=self.verbose)
            ]
        whitening = []
        for index, parts in enumerate(zip(*described, strict=True), 1):
            features = torch.cat(parts).flatten(1, 2)
            before, after = features.split([len(originals), len(source)])
            centre, matrices = learn_whitening(before, after - before[source])
            is_beside_statistics = self.statistics and index < len(described[0])
            if is_beside_statistics and features.shape[-1] > WIDTH_BESIDE_STATISTICS:
                matrices = condensed(features, centre, matrices, WIDTH_BESIDE_STATISTICS)
            whitening.append((centre.numpy(), matrices.numpy()))
        return whitening

    def _described(self, series: Tensor) -> tuple[Blocks, Tensor | None]:
        assert self.reader is not None
        images = replace(self.reader.stack, series=series.numpy())
        return self._with_statistics(self.backbone.describe(images), series)

    def _with_statistics(self, blocks: Blocks, series: Tensor) -> tuple[Blocks, Tensor | None]:
        """The blocks with each sensor's statistics, and the statistics between the sensors."""
        if not self.statistics:
            return blocks, None
        assert self.reader is not None
        z = self.reader.standardised(series)
        within, between = (part.unsqueeze(1) for part in describe(z, self.reader.stack.sensors))
        if self.detail:
            detail = describe_detail(z, self.reader.invariants(series), self.reader.planes)
            within = torch.cat([within, detail.unsqueeze(1)], -1)
        if self.detail is not None:
            return [*blocks, within], between
        # Every encoding carries them, so that their weight is the same for any encodings.
        first, *others = blocks
        within = within.expand(-1, first.shape[1], -1, -1)
        return [torch.cat([first, within], -1), *others], between.expand(-1, first.shape[1], -1)

    def _joined(self, blocks: Blocks, between: Tensor | None) -> Tensor:
        if self.whitening:
            blocks = [
                whiten(block.flatten(1, 2), *map(as_tensor, learned)).unflatten(1, block.shape[1:3])
                for block, learned in zip(blocks, self.whitening, strict=True)
            ]
        columns = [block.flatten(2) for block in blocks]
        columns += [] if between is None else [between]
        return torch.cat([_dealt(part, blocks[0].shape[1]) for part in columns], -1)


def _dealt(features: Tensor, n_encodings: int) -> Tensor:
    """Deal (windows, 1, features) out like cards, so that each encoding gets some of each kind."""
    if features.shape[1] == n_encodings:
        return features
    share = -(-features.shape[-1] // n_encodings)
    padded = F.pad(features, (0, share * n_encodings - features.shape[-1]))
    return padded.reshape(len(features), share, n_encodings).transpose(1, 2)

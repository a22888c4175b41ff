"""Pretrain the compact ViT, and write the weights that ship in the package.

    python pretraining/pretrain.py DATA
    python pretraining/pretrain.py DATA --steps 1000 -o trial.safetensors

DATA holds WISDM 2019 as the three .npz files that docs/compact.md describes.
"""

import argparse
import copy
from pathlib import Path

import torch
from signals import Signals, Wisdm, gestures, rhythms
from torch import Tensor, nn
from torch.nn import functional as F
from tqdm import trange

from imgts._core.devices import cpu_has_bfloat16
from imgts.vision.compact._network import CompactViT
from imgts.vision.compact._patches import own_scale
from imgts.vision.compact._weights import SHIPPED, write_weights

# Each view is (scale, image size, stride, bands).
ANGULAR = [("encoder", 16, 4, (0, 8)), ("own", 32, 4, (4,)), ("own", 64, 8, (8,))]
ANGULAR += [("own", 128, 16, (8,))]
RECURRENT = [("own", 16, 4, (0, 8)), ("own", 32, 8, (0, 8, 16)), ("own", 64, 8, (4,))]
RECURRENT += [("own", 128, 8, (0,))]
ARCHITECTURE = {
    "width": 96,
    "hidden": 192,
    "branches": {
        "gasf": {"views": ANGULAR, "n_features": 96},
        "gadf": {"views": ANGULAR, "n_features": 96},
        "rp": {"views": RECURRENT, "n_features": 96},
        # A transition field says the least. With more features, it only adds noise.
        "mtf": {"views": [("own", 16, 8, (0, 8))], "n_features": 16},
    },
}
STEPS = 9000
PAIRS = 96  # of rhythms, and as many of gestures, in each step
LEARNING_RATE = 3e-3
TEMPERATURE = 0.08
GADF_EVERY = 5  # steps; it takes the place of GASF, the default


class Objective(nn.Module):
    """Four losses, each on its own share of every encoding's features.

    One quarter must know a rhythm however the sensor is turned; that and a second, a rhythm as it
    is worn; all but the first, a gesture. A linear head on all of them must name the activity.
    """

    def __init__(self, network: CompactViT, n_activities: int) -> None:
        super().__init__()
        self.network = network
        size = network.n_features
        self.norms = nn.ModuleDict(
            {e: nn.BatchNorm1d(size, affine=False) for e in network.branches}
        )
        self.activities = nn.ModuleDict(
            {e: nn.Linear(size, n_activities) for e in network.branches}
        )
        self.quarter = torch.arange(size) % 4

    def forward(self, signals: Signals, activity: Tensor, encodings: tuple[str, ...]) -> Tensor:
        series, mean, deviation = signals
        scaled = {
            "encoder": torch.sigmoid((series - mean) / deviation),
            "own": own_scale(series, deviation),
        }
        with torch.autocast("cpu", torch.bfloat16, enabled=cpu_has_bfloat16()):
            raw = self.network(scaled, encodings)
        features = torch.stack([self.norms[e](raw[:, i]) for i, e in enumerate(encodings)], 1)
        rhythm, gesture = features.tensor_split([len(activity)])
        as_worn = rhythm.unflatten(0, (2, 2, -1))[:, 0].flatten(0, 1)
        logits = sum(self.activities[e](rhythm[:, i]) for i, e in enumerate(encodings))
        return (
            0.5 * contrast(rhythm[..., self.quarter < 1])
            + 0.5 * contrast(as_worn[..., self.quarter < 2])
            + contrast(gesture[..., self.quarter >= 1])
            + 0.3 * F.cross_entropy(logits, activity)
        )

    @torch.no_grad()
    def standardised_network(self) -> CompactViT:
        """A copy with the batch statistics folded in, so that its features are of order 1."""
        network = copy.deepcopy(self.network)
        for name, branch in network.branches.items():
            head, norm = branch.head, self.norms[name]
            deviation = norm.running_var[: head.out_features].sqrt()
            head.bias.sub_(norm.running_mean[: head.out_features]).div_(deviation)
            head.weight.div_(deviation[:, None])
        return network


def contrast(features: Tensor) -> Tensor:
    """InfoNCE: each row must pick out its partner, which is half the batch away."""
    z = F.normalize(features.flatten(1))
    similarity = (z @ z.T / TEMPERATURE).fill_diagonal_(-torch.inf)
    return F.cross_entropy(similarity, torch.arange(len(z)).roll(len(z) // 2))


def pretrain(wisdm: Wisdm, steps: int, output: Path) -> None:
    """Muon for the network's matrices and AdamW for the rest, with a linear decay at the end."""
    network = CompactViT(**ARCHITECTURE)
    objective = Objective(network, wisdm.n_activities)
    matrices = [layer.weight for layer in network.modules() if isinstance(layer, nn.Linear)]
    others = [p for p in objective.parameters() if not any(p is m for m in matrices)]
    optimizers = [
        torch.optim.Muon(matrices, LEARNING_RATE, 0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, LEARNING_RATE, weight_decay=0, fused=True),
    ]
    progress = trange(steps, mininterval=10)
    for step in progress:
        rhythm, activity = rhythms(wisdm, PAIRS)
        signals = Signals(*map(torch.cat, zip(rhythm, gestures(wisdm, PAIRS), strict=True)))
        loss = objective(signals, activity, ("gasf" if step % GADF_EVERY else "gadf", "rp", "mtf"))
        loss.backward()
        for optimizer in optimizers:
            share = min((step + 1) / 30, 1, (1 - step / steps) / 0.7)
            optimizer.param_groups[0]["lr"] = LEARNING_RATE * share
            optimizer.step()
            optimizer.zero_grad()
        progress.set_postfix(loss=loss.item(), refresh=False)
        if (steps - 1 - step) % 1000 == 0:
            write_weights(output, ARCHITECTURE, objective.standardised_network())


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("data", type=Path)
    arguments.add_argument("-o", "--output", type=Path, default=SHIPPED)
    arguments.add_argument("--steps", type=int, default=STEPS)
    args = arguments.parse_args()
    torch.manual_seed(0)
    pretrain(Wisdm(args.data), args.steps, args.output)


if __name__ == "__main__":
    main()

"""The one training loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from imgts._core.errors import check_choice, check_integer, check_number
from imgts._core.progress import track

History = list[dict[str, float]]
"""A row for each epoch: ``epoch``, ``loss``, and whatever validation measured."""


@dataclass(frozen=True)
class Settings:
    """How to train: the optimiser and its schedule."""

    epochs: int
    batch_size: int = 32
    learning_rate: float = 1e-3
    optimizer: str = "adamw"
    schedule: str = "one-cycle"
    weight_decay: float = 0.0
    label_smoothing: float = 0.0

    def __post_init__(self) -> None:
        check_integer("epochs", self.epochs)
        check_integer("batch_size", self.batch_size)
        check_number("learning_rate", self.learning_rate)
        check_choice("optimizer", self.optimizer, ("adam", "adamw", "sgd"))
        check_choice("schedule", self.schedule, SCHEDULES)


def _cosine(done: float) -> float:
    return 0.01 + 0.99 * (1 + math.cos(math.pi * done)) / 2


def _one_cycle(done: float) -> float:
    return 0.04 + 0.96 * done / 0.15 if done < 0.15 else _cosine((done - 0.15) / 0.85)


# The learning rate's factor, from the share of training that is done.
SCHEDULES: dict[str, Callable[[float], float]] = {
    "constant": lambda done: 1.0,
    "cosine": _cosine,
    "one-cycle": _one_cycle,
}


def train(
    network: nn.Module,
    inputs: Callable[[Tensor], Tensor],
    targets: Tensor,
    settings: Settings,
    *,
    device: torch.device,
    verbose: bool = False,
    description: str = "Training",
) -> History:
    """Fit ``network`` by cross-entropy, and leave it on the CPU in evaluation mode.

    ``inputs`` maps a batch's row numbers to the network's input, so that images can be drawn or
    augmented as they are needed. Call this inside :func:`imgts._core.devices.seeded`.
    """
    network.to(device).train()
    optimizer = _optimizer(network, settings)
    # Batches of near-equal size, none of one row, which batch normalisation cannot take.
    n_batches = max(1, min(math.ceil(len(targets) / settings.batch_size), len(targets) // 2))
    factor = SCHEDULES[settings.schedule]
    schedule = torch.optim.lr_scheduler.LambdaLR(
        optimizer, lambda step: factor(step / (settings.epochs * n_batches))
    )
    history: History = []
    for epoch in track(range(1, settings.epochs + 1), description, show=verbose):
        total = 0.0
        for rows in torch.randperm(len(targets)).tensor_split(n_batches):
            loss = nn.functional.cross_entropy(
                network(inputs(rows).to(device)).float(),
                targets[rows].to(device),
                label_smoothing=settings.label_smoothing,
            )
            if not math.isfinite(value := loss.item()):
                raise ValueError(
                    f"The training loss became {value} in epoch {epoch}. "
                    "Lower learning_rate, or look for extreme values in the data."
                )
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            schedule.step()
            total += value * len(rows)
        history.append({"epoch": epoch, "loss": total / len(targets)})
    network.cpu().eval().zero_grad()
    return history


def _optimizer(network: nn.Module, settings: Settings) -> torch.optim.Optimizer:
    trainable = [parameter for parameter in network.parameters() if parameter.requires_grad]
    rate, decay = settings.learning_rate, settings.weight_decay
    if settings.optimizer == "sgd":
        return torch.optim.SGD(trainable, rate, momentum=0.9, weight_decay=decay)
    adam = torch.optim.AdamW if settings.optimizer == "adamw" else torch.optim.Adam
    return adam(trainable, rate, weight_decay=decay, fused=True)

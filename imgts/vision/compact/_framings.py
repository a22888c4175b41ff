"""Ways to frame a window before it is drawn, so that the network sees more than one picture of it.

A *plan* lists the pictures as plain data, and is kept with a fitted model. Each of its entries
gives one block of features, and names the largest view and each encoding's framing. An
encoding that an entry leaves out has zeros there. A pyts transformer counts as angular.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from imgts._core.augmentation import sampled
from imgts.vision._backbone import Blocks
from imgts.vision._windows import Reader, resampled
from imgts.vision.compact._network import CompactViT
from imgts.vision.compact._patches import LENGTH, own_scale

Picture = dict[str, Any]
Plan = list[Picture]

SMALL: Picture = {"size": LENGTH // 2}
LARGE: Picture = {"size": LENGTH}
WHOLE: Picture = {"angular": "whole", "rp": "whole", "mtf": "whole"}
ONE_PICTURE = [LARGE | WHOLE]
SHORT = 48  # samples, fewer than which one picture shows well enough
MANY_SENSORS = 6  # so many tell activities apart without further pictures of each


def make_plan(length: int, n_sensors: int) -> Plan:
    """The pictures that are worth their cost: fewer for short windows and for many sensors."""
    if length < SHORT or (n_sensors > MANY_SENSORS and length <= LENGTH):
        return [SMALL | WHOLE]
    if n_sensors > 1 and length <= LENGTH:
        return [SMALL | WHOLE, SMALL | {"angular": "invariants"}]
    plan = [LARGE | WHOLE, SMALL | {"angular": "paced", "rp": "invariants"}]
    if length <= LENGTH:
        return [*plan, LARGE | {"angular": "event", "rp": "event"}]
    close_ups = LARGE | {"angular": "impact", "rp": "event"}
    return [LARGE | WHOLE, close_ups] if n_sensors > MANY_SENSORS else [*plan, close_ups]


def wants_detail(plan: Plan, n_sensors: int) -> bool:
    """Whether the finer statistics are worth their cost: not for many sensors in one picture."""
    return len(plan) > 1 or n_sensors <= MANY_SENSORS


def describe(network: CompactViT, reader: Reader, plan: Plan, series: Tensor) -> Blocks:
    """The features of raw (windows, channels, time) on the CPU, a block for each picture."""
    device, blocks = network.attention.query.weight.device, []
    shape = len(series), len(reader.planes), network.n_features
    for picture in plan:
        framed: dict[str, dict[str, Tensor]] = {}
        features = []
        for encoding in reader.stack.encodings:
            framing = picture.get(encoding if encoding in ("rp", "mtf") else "angular")
            if framing is None:
                features.append(torch.zeros(shape, device=device))
                continue
            if framing not in framed:
                scales = _framed(framing, reader, series, picture["size"])
                framed[framing] = {name: s.flatten(0, 1).to(device) for name, s in scales.items()}
            features.append(network(framed[framing], (encoding,)).view(shape))
        blocks.append(torch.stack(features, 1))
    return blocks


def _framed(framing: str, reader: Reader, series: Tensor, size: int) -> dict[str, Tensor]:
    """(windows, sensors, 3, size) in [0, 1], in each scale that a view can name."""
    if framing == "invariants":
        axes = resampled(reader.invariants(series), size).unflatten(1, (-1, 3))
        return {"encoder": axes.sigmoid(), "own": own_scale(axes, torch.ones(3, 1))}
    if framing != "whole":
        series = sampled(series, TIMES[framing](reader.standardised(series)))
    series = resampled(series, size)
    axes = reader.standardised(series)[:, reader.planes] * reader.proportions
    return {
        "encoder": reader.stack.scaled(series)[:, reader.planes],
        "own": own_scale(axes, reader.proportions),
    }


def paced_times(z: Tensor) -> Tensor:
    """Times that linger where standardised (windows, channels, time) move, and hurry at rest.

    A gesture then fills the picture, whenever it starts and however long it takes.
    """
    length, n_steps = z.shape[-1], 32
    pace = _smoothed(_movement(z, n_steps).sqrt(), 5) ** 1.5
    pace = pace + 0.1 * pace.mean(-1, keepdim=True) + 1e-9
    shares = (pace / pace.sum(-1, keepdim=True)).unsqueeze(1)  # of the picture, for each step
    places = torch.linspace(0, 1, max(length, LENGTH // 2)).unsqueeze(-1)
    steps_passed = ((places - shares.cumsum(-1)) / shares + 1).clamp(0, 1).sum(-1)
    return steps_passed * ((length - 1) / n_steps)


def event_times(z: Tensor, share: float = 0.4, n_steps: int = 32) -> Tensor:
    """The times of a close-up of the strongest movement, such as a fall or a strike.

    It shows this ``share`` of the window, which is searched in ``n_steps`` steps.
    """
    length = z.shape[-1]
    movement = _smoothed(_movement(z, n_steps), 7)
    # A soft maximum: a hard one would jump between two peaks on a rounding error.
    weights = (movement / (movement.amax(-1, keepdim=True) + 1e-9) + 1e-3) ** 6
    times = (torch.arange(n_steps) + 0.5) / n_steps
    centre = (weights * times).sum(-1, keepdim=True) / weights.sum(-1, keepdim=True)
    offsets = torch.linspace(-share / 2, share / 2, max(round(share * length), LENGTH))
    return (centre.clamp(share / 2, 1 - share / 2) + offsets) * (length - 1)


TIMES: dict[str, Callable[[Tensor], Tensor]] = {
    "paced": paced_times,
    "event": event_times,
    "impact": partial(event_times, share=0.12, n_steps=128),
}


def _movement(z: Tensor, n_steps: int) -> Tensor:
    """(windows, steps): the squared change over the time of a step, for all the channels."""
    half = max(1, round(z.shape[-1] / n_steps / 2))
    changes = (z[..., 2 * half :] - z[..., : -2 * half]).square().mean(1, keepdim=True)
    return resampled(F.pad(changes, (half, half)), n_steps)[:, 0]


def _smoothed(values: Tensor, width: int) -> Tensor:
    return F.avg_pool1d(values.unsqueeze(1), width, stride=1, padding=width // 2)[:, 0]

"""Plain numbers about a window, which its images hold only coarsely or not at all."""

import functools
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from imgts._core.networks import is_tracing
from imgts._core.sensors import Sensors

QUANTILES = (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1)
N_BANDS = 8
FLOOR = 0.01  # under each logarithm, as a share of the channel's deviation in the training set
N_FINE_BANDS = 16
LAGS = (1 / 128, 1 / 32, 1 / 16, 1 / 8, 1 / 4)  # as shares of the window
REACH = 30  # channels further apart are not compared, so the count of pairs stays linear


def describe(z: Tensor, sensors: Sensors) -> tuple[Tensor, Tensor]:
    """Describe standardised (batch, channels, time), on the CPU.

    Returns (batch, sensors, statistics) about each sensor's axes and their pairs, and
    (batch, statistics) about the pairs of channels from different sensors.
    """
    mean = z.mean(-1, keepdim=True)
    centred, steps = z - mean, z.diff()
    spectrum = torch.fft.rfft(centred, norm="forward")[..., 1:]
    real, imaginary = spectrum.real.contiguous(), spectrum.imag.contiguous()

    ranks = [round(quantile * (z.shape[-1] - 1)) for quantile in QUANTILES]
    quantiles = _sorted(z)[..., ranks]
    deviation = centred.square().mean(-1, keepdim=True).sqrt()
    bands = ((real.square() + imaginary.square()) @ _bands(real.shape[-1], N_BANDS, 2)).sqrt()
    sizes = torch.cat([deviation, steps.abs().mean(-1, keepdim=True), bands], -1)
    by_channel = torch.cat([mean, quantiles, sizes.add(FLOOR).log()], -1)

    # How two channels move together: in phase, a quarter turn apart, and from step to step.
    in_phase, stepwise = (s @ s.mT / s.shape[-1] for s in (centred, steps))
    quadrature = 2 * real @ imaginary.mT
    matrices = [
        _correlations(in_phase, in_phase),
        _correlations(quadrature - quadrature.mT, in_phase),
        _correlations(stepwise, stepwise),
    ]
    by_pair = torch.stack(matrices, -1)

    planes, (first, second) = _pairs(sensors)
    within = torch.cat([by_channel[:, planes], by_pair[:, planes, planes.roll(-1, 1)]], -1)
    return within.flatten(2), by_pair[:, first, second].flatten(1)


def describe_detail(z: Tensor, invariants: Tensor, planes: Tensor) -> Tensor:
    """More of what does not depend on when it happens, as (batch, sensors, statistics).

    That is the shape of each axis's spectrum and of its changes, and :func:`describe` of each
    sensor's ``invariants``, (batch, sensors × 3, time). ``planes`` lists each sensor's channels.
    """
    by_channel = torch.cat([_spectrum_shape(z), *_changes_shape(z)], -1)
    turned_any_way = describe(invariants.reshape(-1, 3, z.shape[-1]), ((0, 1, 2),))[0]
    parts = [by_channel[:, planes].flatten(2), turned_any_way.view(len(z), len(planes), -1)]
    return torch.cat(parts, -1)


def _spectrum_shape(z: Tensor) -> Tensor:
    """The logarithm of each band's share. The taper keeps a slow sway from hiding a tremor."""
    centred = z - z.mean(-1, keepdim=True)
    spectrum = torch.fft.rfft(centred * _taper(z.shape[-1]), norm="forward")[..., 1:]
    power = spectrum.real.square() + spectrum.imag.square()
    bands = (power @ _bands(power.shape[-1], N_FINE_BANDS, 3)).sqrt() + FLOOR / 10
    return (bands / centred.square().mean(-1, keepdim=True).add(FLOOR**2).sqrt()).log()


def _changes_shape(z: Tensor) -> Iterator[Tensor]:
    """At each lag: whether rises are sharper than falls, how evenly sized, and which are more."""
    for lag in sorted({max(1, round(share * z.shape[-1])) for share in LAGS}):
        change = z[..., lag:] - z[..., :-lag]
        change = change * change.square().mean(-1, keepdim=True).add(1e-5).rsqrt()
        size = change.abs()
        for values in (change * size, size, change / (size + 0.2)):
            yield values.mean(-1, keepdim=True)


def _sorted(z: Tensor) -> Tensor:
    """NumPy sorts far faster than torch, but cannot be traced."""
    if is_tracing():
        return z.sort().values
    return torch.from_numpy(np.sort(z.numpy()))


def _correlations(products: Tensor, covariances: Tensor) -> Tensor:
    deviations = (covariances.diagonal(dim1=-2, dim2=-1) + (FLOOR / 10) ** 2).sqrt()
    return products / deviations.unsqueeze(-1) / deviations.unsqueeze(-2)


@functools.lru_cache
def _pairs(sensors: Sensors) -> tuple[Tensor, Tensor]:
    """Each sensor's three planes, and (2, pairs) of channels from different sensors."""
    members = [(index, channel) for index, sensor in enumerate(sensors) for channel in sensor]
    pairs = [
        (channel, other)
        for position, (index, channel) in enumerate(members)
        for other_index, other in members[position + 1 : position + REACH]
        if other_index != index
    ]
    planes = [sensor * (3 // len(sensor)) for sensor in sensors]
    return torch.tensor(planes), torch.tensor(pairs, dtype=torch.long).view(-1, 2).T


@functools.lru_cache
def _bands(n_frequencies: int, n_bands: int, first: int) -> Tensor:
    """(frequencies, bands): overlapping triangles, evenly spaced in log frequency.

    The lowest frequency counts as number ``first``, so that the low bands are not left empty.
    """
    position = np.log(np.arange(first, n_frequencies + first) / first)
    position *= (n_bands - 1) / position[-1]
    return torch.tensor((1 - abs(position[:, None] - np.arange(n_bands))).clip(0)).float()


@functools.lru_cache
def _taper(length: int) -> Tensor:
    return torch.tensor(np.hanning(length + 1)[:-1]).float()

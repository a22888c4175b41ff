"""What a model's windows look like, and how a recording's channels map onto that."""

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imgts.recordings import Recording, default_channels, guess_unit, sensor_of, unit_factor
from imgts.windows._clock import rate_of
from imgts.windows._notices import Notices


@dataclass(frozen=True)
class Layout:
    """The channels, units, rate and length that every window is brought to.

    ``window`` and ``stride`` count samples at ``rate``. Both are None when each window is a
    whole repetition, of any length.
    """

    channels: tuple[str, ...]
    units: tuple[str | None, ...]
    rate: float | None = None
    window: int | None = None
    stride: int | None = None


def name_of(recording: Recording) -> str:
    """How messages refer to a recording."""
    return recording.source or "The recording"


def find_channels(channels: Sequence[str], wanted: Sequence[str], owner: str) -> list[int]:
    """The position of each wanted channel. Letter case counts only where it tells two apart."""
    position = {name.casefold(): index for index, name in enumerate(channels)}
    position |= {name: index for index, name in enumerate(channels)}
    found = {name: position.get(name, position.get(name.casefold(), -1)) for name in wanted}
    if missing := [name for name, index in found.items() if index < 0]:
        raise ValueError(
            f"{owner} lacks {', '.join(missing)}; its channels are {', '.join(channels)}. "
            "If they are there under other names, point to them with --acc-columns or "
            "--gyro-columns. Otherwise train a model without them (--channels)."
        )
    return list(found.values())


def common_channels(recordings: Sequence[Recording], notices: Notices) -> tuple[str, ...]:
    """The channels worth training on that every recording has."""
    offered: dict[str, str] = {}
    for recording in recordings:
        for name in default_channels(recording.channels):
            offered.setdefault(name.casefold(), name)
    shared = dict(offered)
    for recording in recordings:
        present = {name.casefold() for name in recording.channels}
        shared = {key: name for key, name in shared.items() if key in present}
        if not shared:
            raise ValueError(
                f"{name_of(recording)} has the channels {', '.join(recording.channels)}, but the "
                f"other recordings have {', '.join(offered.values())}. Leave it out, or point "
                "to its columns with --acc-columns and --gyro-columns."
            )
        if absent := [name for key, name in offered.items() if key not in present]:
            notices.add(name_of(recording), f"no {', '.join(absent)}, so training leaves them out.")
    return tuple(shared.values())


def common_units(
    recordings: Sequence[Recording], channels: Sequence[str]
) -> tuple[str | None, ...]:
    """For each channel, the unit that most recordings state, or else that most values imply."""
    positions = [find_channels(each.channels, channels, name_of(each)) for each in recordings]
    units: list[str | None] = []
    for indices in zip(*positions, strict=True):
        pairs = list(zip(recordings, indices, strict=True))
        stated = Counter(each.units[index] for each, index in pairs if each.units[index])
        if stated:
            units.append(stated.most_common(1)[0][0])
            continue
        implied = Counter(guess_unit(r.signals, r.channels, r.channels[i]) for r, i in pairs)
        # A few signals without gravity look like some unit by chance; most of a set do not.
        is_clear = implied.pop(None, 0) <= len(pairs) / 2
        units.append(implied.most_common(1)[0][0] if is_clear else None)
    return tuple(units)


def resolve_units(
    recording: Recording, indices: Sequence[int], wanted: Sequence[str | None], notices: Notices
) -> list[str | None]:
    """The unit of each chosen channel: as stated, as its values imply, or else the wanted one."""
    units = []
    for index, target in zip(indices, wanted, strict=True):
        unit, channel = recording.units[index], recording.channels[index]
        if unit is None and target is not None:
            unit, sensor = (
                guess_unit(recording.signals, recording.channels, channel),
                sensor_of(channel),
            )
            if unit is not None and unit_factor(unit, target) != 1:
                notices.add(
                    name_of(recording),
                    f"no unit is stated for {sensor}. The values look like {unit}, so they were "
                    f"converted to {target}. If that is wrong, give --{sensor}-unit.",
                )
        units.append(unit or target)
    return units


def common_rate(recordings: Sequence[Recording]) -> float | None:
    """The middle one of the recordings' rates, without the noise of measuring it."""
    rates = [rate for rate in map(rate_of, recordings) if rate is not None]
    if not rates:
        return None
    rate = statistics.median_low(rates)
    return float(round(rate)) if abs(rate - round(rate)) < 0.003 * rate else float(f"{rate:.4g}")


def conversion_factors(units: Sequence[str | None], layout: Layout, owner: str) -> np.ndarray:
    """What to multiply each of the layout's channels by, shaped (channels, 1)."""
    factors = []
    for name, unit, wanted in zip(layout.channels, units, layout.units, strict=True):
        try:
            factors.append([unit_factor(unit, wanted)])
        except ValueError as error:
            raise ValueError(
                f"{owner} has {name} in {unit}, which cannot be converted to {wanted}. "
                "If that is not its unit, give the right one (--acc-unit, --gyro-unit)."
            ) from error
    return np.array(factors)

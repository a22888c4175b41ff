"""From time stamps as devices write them to evenly spaced samples.

A stamp tells when a sample arrived, which is later than it was taken by a varying delay. Sensors
themselves keep a steady beat. So each row gets a *slot* on that beat, and values are interpolated
only where a slot is empty or the rate really changed.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import minimum_filter1d

from imgts.recordings import Recording

_CHUNK = 2**18
_LONGEST_DELAY = 2.0  # seconds that a burst of samples may be held back
_LONGEST_STEP_BACK = 1.0  # seconds; a longer one is a clock that was reset, not a late packet


def rate_of(recording: Recording) -> float | None:
    """A recording's rate, taken from its times if it states none."""
    if recording.rate is not None or recording.time is None:
        return recording.rate
    steps = np.diff(recording.time)
    forward = steps[steps > 0]
    if not forward.size:
        return None
    usual = forward[forward <= 5 * np.quantile(forward, 0.95, method="lower")]
    return float((len(usual) + np.count_nonzero(steps == 0)) / usual.sum())


def fill_stamps(time: np.ndarray) -> np.ndarray:
    """Give rows without a stamp the one before, as in packets that are stamped once."""
    known = np.isfinite(time)
    if known.all():
        return time
    previous = np.maximum.accumulate(np.where(known, np.arange(len(time)), known.argmax()))
    return time[previous]


def mark_steps(time: np.ndarray, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """``test(np.diff(time))``, without the memory of all the differences at once."""
    starts = range(0, max(len(time) - 1, 1), _CHUNK)
    return np.concatenate([test(np.diff(time[start : start + _CHUNK + 1])) for start in starts])


def find_runs(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of True starts and stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def clock_resets(time: np.ndarray, rate: float) -> np.ndarray:
    """The positions at which the clock starts again."""
    limit = max(_LONGEST_STEP_BACK, 3 / rate)
    return np.flatnonzero(mark_steps(time, lambda steps: steps < -limit)) + 1


def remove_delays(time: np.ndarray, rate: float) -> np.ndarray:
    """When each sample was taken, given sorted stamps that may jitter or come in bursts.

    No sample was taken later than one of its successors arrived, less the beats between them.
    """
    if not mark_steps(time, lambda steps: steps < 0.95 / rate).any():
        return time
    starts, stops = find_runs(time[1:] == time[:-1])
    reach = max(round(_LONGEST_DELAY * rate), 2 * (stops - starts + 1).max(initial=0))
    reach = min(reach, len(time))
    taken, size = np.empty_like(time), max(_CHUNK, reach)
    for start in range(0, len(time), size):
        stamps = time[start : start + size + 2 * reach]
        beats = np.arange(len(stamps)) / rate
        delay = minimum_filter1d(stamps - beats, 2 * reach + 1, mode="nearest", origin=-reach)
        taken[start : start + size] = (beats + delay)[:size]
    last = np.searchsorted(time, time[-1])
    if last >= 2 and time[last - 1] == time[last - 2]:
        # The file ends within a burst, whose missing rest would pass for a gap.
        taken[last:] = taken[last - 1] + np.arange(1, len(time) - last + 1) / rate
    taken += time[0] - taken[0]
    return taken


def assign_slots(time: np.ndarray, rate: float) -> tuple[np.ndarray, int]:
    """Place samples on a grid of ``rate`` Hz, and count the slots that stay empty.

    The result is shaped (2, knots): positions in ``time`` and their slots. Samples between two
    knots take one slot each, so a steady recording of any length needs just a few.
    """
    knots, slot, empty = [np.zeros((2, 1))], 0, 0
    size = max(32, round(4 * rate))
    for start in range(0, len(time) - 1, size):
        measured = np.diff(time[start : start + size + 1]) * rate
        steps = np.maximum(np.rint(measured), 1)
        total, beats = measured.sum(), int(steps.sum())
        keeps_beat = abs(beats - total) <= 0.1 * total + 1 and np.mean(steps == 1) > 0.6
        if not keeps_beat and total > 0:  # another rate for a while, as phones choose
            beats = max(round(total), 1)  # so as to end on the grid again
            steps = measured * (beats / total)
        is_odd = np.r_[steps != 1, True]
        is_knot = is_odd[:-1] | is_odd[1:]
        ends = np.stack([start + np.arange(1, len(steps) + 1), slot + np.cumsum(steps)])
        knots.append(ends[:, is_knot])
        slot, empty = slot + beats, empty + max(beats - len(steps), 0)
    return np.ascontiguousarray(np.concatenate(knots, axis=1)), empty

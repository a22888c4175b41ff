"""From time stamps as devices write them to evenly spaced samples.

A stamp tells when a sample arrived, which is later than it was taken by a varying delay. Sensors
themselves keep a steady beat. So each row gets a *slot* on that beat, and values are interpolated
only where a slot is empty or the rate really changed.
"""

import numpy as np
from scipy.ndimage import minimum_filter1d

from imgts.recordings import Recording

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


def clock_resets(time: np.ndarray, rate: float) -> np.ndarray:
    """The positions at which the clock starts again."""
    return np.flatnonzero(np.diff(time) < -max(_LONGEST_STEP_BACK, 3 / rate)) + 1


def remove_delays(time: np.ndarray, rate: float) -> np.ndarray:
    """When each sample was taken, given sorted stamps that may jitter or come in bursts.

    No sample was taken later than one of its successors arrived, less the beats between them.
    """
    if len(time) < 3 or np.ptp(np.diff(time)) < 0.1 / rate:
        return time
    changes = np.flatnonzero(np.diff(time, prepend=-np.inf, append=np.inf))
    longest_tie, last_tie = np.diff(changes).max(), changes[-2]
    del changes
    reach = min(max(round(_LONGEST_DELAY * rate), 2 * longest_tie), len(time))
    beats = np.arange(len(time), dtype=float)
    beats /= rate
    delay = minimum_filter1d(time - beats, 2 * reach + 1, mode="nearest", origin=-reach)
    if last_tie >= 2 and time[last_tie - 1] == time[last_tie - 2]:
        # The file ends within a burst, whose missing rest would pass for a gap.
        delay[last_tie:] = delay[last_tie - 1]
    beats += delay
    beats += time[0] - delay[0]
    return beats


def assign_slots(time: np.ndarray, rate: float) -> tuple[np.ndarray, int]:
    """Each sample's position on a grid of ``rate`` Hz, and how many positions stay empty."""
    slots = np.zeros(len(time))
    steps, empty = slots[1:], 0
    size = max(32, round(4 * rate))
    for start in range(0, len(steps), size):
        measured = np.diff(time[start : start + size + 1]) * rate
        whole = np.maximum(np.rint(measured), 1)
        total, beats = measured.sum(), whole.sum()
        keeps_beat = abs(beats - total) <= 0.1 * total + 1 and np.mean(whole == 1) > 0.6
        if not keeps_beat and total > 0:  # another rate for a while, as phones choose
            beats = max(round(total), 1)  # so as to end on the grid again
            whole = measured * (beats / total)
        steps[start : start + size] = whole
        empty += max(int(beats) - len(whole), 0)
    return np.cumsum(slots, out=slots), empty

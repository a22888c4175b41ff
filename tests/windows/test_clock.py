"""Stamps as devices write them must give back the samples as the sensor took them."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imgts import Recording
from imgts.windows import _clock, cut_windows

pytestmark = pytest.mark.filterwarnings("error")

RATE, LENGTH = 50, 1030
INDEX = np.arange(LENGTH)
TIME = INDEX / RATE
NOISE = np.random.default_rng(0).random(LENGTH)


@pytest.fixture(autouse=True, scope="module")
def small_chunks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_clock, "_CHUNK", 333)
        yield


def cut(values, time, **options):
    values = np.atleast_2d(values)
    recording = Recording(values, tuple("abc"[: len(values)]), time=time, rate=RATE)
    return cut_windows(recording, 100, 100, **options)


@pytest.mark.parametrize(
    "time",
    [
        TIME + NOISE * 0.9 / RATE,
        (INDEX // 5 * 5) / RATE + NOISE[INDEX // 5] * 0.005 + INDEX % 5 * 1e-4,
        np.floor(TIME),
        np.floor(TIME + 0.7),
        np.floor(TIME / 5) * 5,
        np.where(INDEX % 10 == 0, TIME, np.nan),
        TIME * 1.004,
        None,
    ],
    ids=["jitter", "bursts", "seconds", "mid-second", "coarse", "once a packet", "drift", "none"],
)
def test_untidy_stamps_leave_the_samples_untouched(time):
    windows = cut(NOISE, time)
    np.testing.assert_array_equal(windows.X.ravel(), NOISE[:1000].astype("f4"))
    np.testing.assert_allclose(windows.start_s, np.arange(10) * 2, atol=0.08)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.delete(INDEX, [40, 300, 301, 302]), "filled in from their neighbours: 4"),
        (np.sort(np.r_[INDEX, 7, 500]), "repeated rows left out: 2"),
        (np.r_[:200, 204:208, 200:204, 208:LENGTH], "put in order: 1"),
    ],
    ids=["dropouts", "duplicates", "late packet"],
)
def test_repairs_are_made_and_counted(rows, message):
    with pytest.warns(UserWarning, match=message):
        windows = cut(INDEX[rows], TIME[rows])
    np.testing.assert_allclose(windows.X.ravel(), INDEX[:1000])


@pytest.mark.parametrize("blank", [np.nan, np.inf])
def test_blank_cells_are_filled(blank):
    with pytest.warns(UserWarning, match="neighbours: 3"):
        windows = cut([INDEX, np.where(np.isin(INDEX, [5, 99, 100]), blank, INDEX)], TIME)
    np.testing.assert_allclose(windows.X[:, 1].ravel(), INDEX[:1000])


def test_a_slower_channel_is_filled_rather_than_cutting_everything_up():
    with pytest.warns(UserWarning, match="filled"):
        windows = cut([INDEX, np.where(INDEX % 50 == 0, INDEX, np.nan)], TIME)
    np.testing.assert_allclose(windows.X[:, 1].ravel(), INDEX[:1000])


@pytest.mark.parametrize("kind", ["rows missing", "cells blank"])
def test_no_window_spans_a_long_gap(kind):
    is_kept = (INDEX < 250) | (INDEX >= 300)
    with pytest.warns(UserWarning, match="gaps of over 0.5 s, which no window spans: 1"):
        if kind == "rows missing":
            windows = cut(INDEX[is_kept], TIME[is_kept])
        else:
            windows = cut([INDEX, np.where(is_kept, INDEX, np.nan)], TIME)
    assert windows.X[:4, 0, 0].tolist() == [0, 100, 300, 400]
    assert windows.start_s[:4].tolist() == [0, 2, 6, 8]


def test_a_longer_max_gap_fills_it():
    rows = np.r_[:250, 300:LENGTH]
    with pytest.warns(UserWarning, match="neighbours: 50"):
        np.testing.assert_allclose(cut(rows, TIME[rows], max_gap=2).X.ravel(), INDEX[:1000])


def test_a_clock_that_starts_again_is_not_shuffled_into_the_past():
    with pytest.warns(UserWarning, match="jumps back in time"):
        windows = cut(INDEX[:500], np.r_[TIME[:250], TIME[:250]])
    assert windows.X[:, 0, 0].tolist() == [0, 100, 250, 350]
    assert windows.start_s.tolist() == [0, 2, 0, 2]


@pytest.mark.parametrize("other_rate", [20, 40, 70, 200])
def test_a_rate_that_changes_midway_keeps_the_signals_speed(other_rate):
    time = np.r_[TIME[:600], 12 + np.arange(30 * other_rate) / other_rate]
    with warnings.catch_warnings(action="ignore"):
        windows = cut(time, time)
    np.testing.assert_allclose(np.ptp(windows.X[8:-2, 0], axis=1), 1.98, atol=0.03)


def test_the_rate_comes_from_the_times_if_need_be():
    assert cut_windows(Recording(NOISE[None], ("a",), time=TIME), "2s").window == 100


@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.02, 0.02, 0.02, 0, 1e-9, 0.1, -0.05, -9, 1e9, np.nan]),
            st.sampled_from([0, 1, 1, np.nan, 1e300]),
        ),
        min_size=1,
        max_size=80,
    ),
    st.sampled_from([20, 50, 80]),
)
def test_any_clock_gives_finite_windows_or_a_clear_error(rows, rate):
    steps, values = np.array(rows).T
    time = np.where(np.isnan(steps), np.nan, np.nancumsum(steps))
    recording = Recording(values[None], ("a",), time=time, rate=RATE, labels=["x"] * len(time))
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            windows = cut_windows(recording, 3, 1, rate=rate)
    except ValueError as error:
        assert "no values" in str(error) or "No recording has" in str(error)
    else:
        assert np.isfinite(windows.X).all() and np.isfinite(windows.start_s).all()

"""Time stamps as loggers write them give the true rate, and breaks only where time was lost."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skentropy._clock import (
    _breaks_in_samples,
    _lasting_delays,
    beat_ends,
    breaks_at_rate,
    breaks_between_beats,
    find_pace,
)

N = 6000


def steady_clock(times):
    pace = find_pace(times)
    return pace.rate, pace.breaks.positions


def in_packets(times, size):
    return times[size - 1 :: size].repeat(size)


def stalled(times, rng):
    delays = np.where(rng.random(len(times)) < 0.003, rng.uniform(0.02, 0.3, len(times)), 0)
    return np.maximum.accumulate(times + delays)


# name: the rate, how true times are stamped, and the fewest lost samples that must show
STAMPS = {
    "exact": (500, lambda t, rng: t, 1),
    "epoch": (2000, lambda t, rng: t + 1.7e9, 1),
    "milliseconds at 256 Hz": (256, lambda t, rng: t.round(3), 1),
    "milliseconds at 400 Hz": (400, lambda t, rng: t.round(3), 1),
    "milliseconds at 512 Hz": (512, lambda t, rng: t.round(3), 2),
    "milliseconds at 600 Hz": (600, lambda t, rng: t.round(3), 3),
    "milliseconds at 800 Hz": (800, lambda t, rng: t.round(3), 4),
    "milliseconds at 990 Hz": (990, lambda t, rng: t.round(3), 4),
    "milliseconds at 1000 Hz": (1000, lambda t, rng: t.round(3), 1),
    "milliseconds at 2048 Hz": (2048, lambda t, rng: t.round(3), 5),
    "whole seconds": (50, lambda t, rng: np.floor(t + 0.3), 200),
    "slight jitter": (250, lambda t, rng: t + rng.uniform(-8e-4, 8e-4, len(t)) + 1.7e9, 1),
    "jitter": (250, lambda t, rng: t + rng.normal(0, 0.0015, len(t)), 5),
    "rounded jitter": (1000, lambda t, rng: np.sort(t + rng.normal(0, 5e-4, len(t))).round(3), 6),
    "heavy jitter": (250, lambda t, rng: np.sort(t + rng.exponential(0.01, len(t))), 40),
    "packets": (200, lambda t, rng: in_packets(t, 20), 20),
    "late packets": (200, lambda t, rng: in_packets(t + rng.uniform(0, 0.03, len(t)), 20), 20),
    "bursts": (200, lambda t, rng: in_packets(t, 20) + np.arange(len(t)) % 20 * 5e-5, 20),
    "back-dated packets": (256, lambda t, rng: t + rng.normal(0, 0.004, N // 10).repeat(10), 30),
    "stalls": (250, stalled, 200),
    "slow and jittered": (1, lambda t, rng: t + rng.uniform(0, 0.7, len(t)), 3),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rate", "stamp", "n_lost"), STAMPS.values(), ids=STAMPS)
def test_the_rate_survives_and_only_lost_time_is_a_break(rate, stamp, n_lost, seed):
    rng = np.random.default_rng(seed)
    ticks = np.arange(N)
    whole = stamp(ticks / rate, rng)
    found, breaks = steady_clock(whole)
    assert found == pytest.approx(rate, rel=1e-3)
    assert breaks.tolist() == breaks_at_rate(whole, rate).tolist() == []

    times = stamp((ticks + n_lost * (ticks >= 2000) + 60 * rate * (ticks >= 4500)) / rate, rng)
    pace = find_pace(times)
    assert pace.rate == pytest.approx(rate, rel=1e-3)
    assert pace.breaks.positions.tolist() == breaks_at_rate(times, rate).tolist() == [2000, 4500]
    assert_allclose(pace.breaks.lost, [n_lost / rate, 60], rtol=0.3)


def test_an_exact_clock_shows_every_loss(rng):
    ticks = np.flatnonzero(rng.random(N) > 0.15)
    pace = find_pace(ticks / 500)
    at = np.flatnonzero(np.diff(ticks) > 1)
    assert pace.rate == 500
    assert pace.breaks.positions.tolist() == (at + 1).tolist()
    assert_allclose(pace.breaks.lost * 500, np.diff(ticks)[at] - 1)


def test_a_software_loop_has_its_mean_rate(rng):
    rate, breaks = steady_clock(rng.normal(0.0104, 0.0005, N).cumsum())
    assert rate == pytest.approx(1 / 0.0104, rel=5e-3)
    assert not len(breaks)


def beats(rng, mean=0.8, n=1500):
    slow = np.convolve(rng.normal(0, 0.015, n + 9), np.ones(10), "valid")
    return (mean * (1 + slow + rng.normal(0, 0.01, n))).round(3)


def test_irregular_times_have_no_rate_but_may_have_breaks(rng):
    for steps in beats(rng), rng.exponential(0.01, 1500):
        assert steady_clock(steps.cumsum())[0] is None
        steps[700] += 60
        rate, breaks = steady_clock(steps.cumsum())
        assert (rate, breaks.tolist()) == (None, [700])


@pytest.mark.parametrize("times", [[], [1], [1, 1, 1], [3, 2, 1], [0, 0, 0, 1], [0, 1, 3]])
def test_times_that_say_nothing(times):
    rate, breaks = steady_clock(np.array(times, float))
    assert (rate, breaks.tolist()) == (None, [])


# name: how the ends of intervals are stamped, and the fewest lost beats that must show
BEAT_STAMPS = {
    "exact": (lambda t, rng: t, 1),
    "slight jitter": (lambda t, rng: t + rng.uniform(0, 0.02, len(t)), 2),
    "jitter": (lambda t, rng: np.sort(t + rng.exponential(0.15, len(t))), 6),
    "whole seconds": (lambda t, rng: np.floor(t), 6),
    "a packet a second": (lambda t, rng: np.ceil(t) + 0.05 * np.sin(np.ceil(t) ** 2), 6),
    "a packet in five seconds": (lambda t, rng: np.ceil(t / 5) * 5, 30),
}


@pytest.mark.parametrize("mean", [0.45, 0.8, 0.99, 1.01, 1.3])
@pytest.mark.parametrize(("stamp", "n_lost"), BEAT_STAMPS.values(), ids=BEAT_STAMPS)
def test_only_lost_beats_are_breaks(rng, stamp, n_lost, mean):
    seconds = beats(rng, mean)
    ends = seconds.cumsum()
    for kept, expected in [
        (slice(None), []),
        (np.r_[:400, 400 + n_lost : 900, 1200:1500], [400, 900 - n_lost]),
    ]:
        stamps = stamp(ends, rng)[kept]
        found, breaks = beat_ends(stamps, seconds[kept])
        assert breaks.tolist() == breaks_between_beats(stamps, seconds[kept]).tolist() == expected
        assert_allclose(found, ends[kept], atol=1e-6 + 1.5 * np.abs(stamps - ends[kept]).max())
        assert breaks_between_beats(found, seconds[kept]).tolist() == expected


def test_stamps_of_the_beginnings_give_the_ends(rng):
    seconds = beats(rng)
    ends, breaks = beat_ends(seconds.cumsum() - seconds, seconds)
    assert_allclose(ends, seconds.cumsum())
    assert not len(breaks)


def test_stamps_of_something_else_are_no_beats(rng):
    assert beat_ends(np.arange(1500) / 4, beats(rng)) is None


@pytest.mark.parametrize("seed", range(20))
def test_skipping_punctual_stamps_finds_the_same_breaks(seed):
    rng = np.random.default_rng(seed)
    steps = np.full(20_000, 0.01)
    for at in [0, len(steps) - 1, *rng.integers(len(steps), size=8)]:
        steps[at] += rng.choice([0.01, 0.03, 5])
        if rng.random() < 0.5 and steps[at] < 1:  # a delay, which later stamps catch up
            steps[at + 1 :][: round(steps[at] * 100) - 1] = 0
    found, expected = _breaks_in_samples(steps, 0.01), _lasting_delays(steps, 0.01, 0.01, 0)
    assert found.positions.tolist() == expected.positions.tolist() != []
    assert_allclose(found.lost, expected.lost)

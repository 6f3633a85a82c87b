"""The share of a window's time that has data, against a clock that is ticked off one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skentropy as se
from skentropy.preprocessing import RRCleaner
from skentropy.recording import Track, tracks_of
from skentropy.windows import placement
from skentropy.windows.spec import WindowSpec


def coverage(track, size, step=None, keep_partial=None):
    spec = WindowSpec.of(size, step, None, False, keep_partial, "window")
    places = spec.place(track)
    return places, spec.coverage(track, places)


def beats(intervals, kept=slice(None)):
    times = np.cumsum(intervals)[kept]
    return se.Recording((intervals[kept],), ("RR",), (None,), units=("s",), times=(times,))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("size", "step", "keep_partial"),
    [("2s", "0.7s", None), ("3s", None, 0.1), (25, "1s", None), (30, 7, 0.1), (None, None, None)],
)
def test_at_a_steady_rate(seed, size, step, keep_partial, monkeypatch):
    monkeypatch.setattr(placement, "_WINDOWS_AT_ONCE", 7)
    rng = np.random.default_rng(seed)
    is_read = np.repeat([True, *(rng.random(20) < 0.7), True], rng.integers(3, 25, 22))
    x = np.where(rng.random(len(is_read)) < 0.2, np.nan, 1.0)
    ticks = np.flatnonzero(is_read)
    breaks = np.flatnonzero(np.diff(ticks) > 1) + 1
    track = Track("x", x[is_read], 10.0, times=100 + ticks / 10, breaks=breaks)
    places, found = coverage(track, size, step, keep_partial)
    has_data = is_read & ~np.isnan(x)
    spans = zip(ticks[places.starts], ticks[places.stops - 1] + 1, strict=True)
    if isinstance(step or size, str):
        n, hop = (round(10 * float(v[:-1])) if v != 25 else v for v in (size, step or size))
        spans = [(k, k + n) for k in range(0, len(x), hop) if is_read[k : k + n].any()]
    expected = [has_data[first:after].mean() for first, after in spans]
    assert len(found) and min(found) < 1
    assert_allclose(found, expected[: len(found)])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("how", ["dropped", "gaps"])
def test_of_beats(seed, how):
    rng = np.random.default_rng(seed)
    milliseconds = rng.integers(700, 900, 300)
    is_kept = np.repeat([True, *(rng.random(58) < 0.7), True], 5)
    recording = beats(milliseconds / 1000, is_kept)
    if how == "gaps":
        rr = np.where(is_kept, milliseconds / 1000, np.nan)
        recording = se.Recording((rr,), ("RR",), (None,), times=(milliseconds.cumsum() / 1000,))
    places, found = coverage(tracks_of(recording)[0], "30s", "7s", 0.1)
    has_data = is_kept.repeat(milliseconds)
    opens = np.rint(1000 * (places.middle_s - 15)).astype(int)
    assert_allclose(found, [has_data[k : k + 30_000].mean() for k in opens], atol=1e-6)
    assert_allclose(coverage(tracks_of(recording)[0], None)[1], has_data.mean())


@pytest.mark.parametrize("size", ["1s", "10s", "1min", 40, None])
def test_is_exactly_one_where_nothing_is_missing(size):
    rr = np.random.default_rng(0).uniform(0.5, 1.2, 500)
    pressure = Track("pressure", 100 * rr, times=rr.cumsum())
    for track in (Track("RR", rr), tracks_of(beats(rr))[0], pressure, Track("x", rr, 3.0)):
        assert_array_equal(coverage(track, size, None, size and 0.1)[1], 1)


def test_a_removed_beat_counts_by_its_time():
    rr = np.random.default_rng(0).normal(0.8, 0.01, 900)
    rr[400] = 200
    (cleaned,) = RRCleaner().fit_transform([beats(rr)])
    assert_allclose(coverage(tracks_of(cleaned)[0], "5min")[1], [1, 1 / 3, 1], atol=0.01)


def test_a_pause_that_began_in_an_earlier_window_is_no_data():
    rr = np.full(1000, 1.0)
    rr[290] = 271
    assert_allclose(coverage(Track("RR", rr), "5min")[1], [1, 39 / 300, 1, 1])


def test_a_missing_interval_with_no_beat_times_counts_as_a_typical_one():
    rr = np.full(100, 0.8)
    rr[10:40] = np.nan
    assert_allclose(coverage(Track("RR", rr), 50)[1], [0.4, 1])


def test_the_channel_with_least_data_decides():
    x = np.ones((2, 20))
    x[0, :2] = x[1, 2:7] = x[0, 10:13] = np.nan
    tracks, spec = [Track("a", x[0]), Track("b", x[1])], WindowSpec.of(10, None, None, False, None)
    assert_allclose(spec.coverage(tracks[0], spec.place(tracks[0]), tracks), [0.5, 0.7])

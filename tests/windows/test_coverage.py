"""The share of a window's time that has data, against a clock that is ticked off one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skentropy as se
from skentropy.exceptions import ArtefactWarning, DroppedWindowWarning
from skentropy.preprocessing import DropArtefacts, RRCleaner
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


def with_holes(rng):
    """Windows of 100 with data for all, 0.8, 0.4, 0.5 and all of their time."""
    x = rng.normal(size=500)
    x[100:120] = x[220:280] = x[300:400:2] = np.nan
    return x


def routes(x, **options):
    """Each route's windows, known by their last samples."""
    last = se.FunctionMeasure(lambda window: window[-1], nan_policy="omit", gaps="keep")
    yield lambda: se.make_windows([x], size=100, **options)[0].reshape(-1, x.size // 5)[:, -1]
    yield lambda: se.entropy_over_time(x, last, 100, **options).iloc[:, -1].to_numpy()
    seen = []
    windowed = se.Windowed(last, 100, aggregate=lambda values: seen.extend(values) or 0, **options)
    yield lambda: (windowed.fit_transform([x]), seen)[1]


@pytest.mark.parametrize(
    ("least", "kept"), [(0, [0, 1, 2, 3, 4]), (0.5, [0, 1, 3, 4]), (0.8, [0, 1, 4]), (1, [0, 4])]
)
def test_min_coverage_on_every_route(least, kept, rng):
    x = with_holes(rng)
    for route in routes(x, min_coverage=least):
        assert_array_equal(route(), x[99::100][kept])


def test_little_data_warns_once_on_every_route(rng):
    for route in routes(with_holes(rng)):
        with pytest.warns(ArtefactWarning, match="1 of 5 .*sample 200.*min_coverage") as heard:
            assert len(route()) == 5
        assert len(heard) == 1


@pytest.mark.parametrize("rate", [None, 100, 190])
@pytest.mark.parametrize("least", [None, 0.8])
def test_flat_stretches_warn_once_on_every_route(rate, least, rng):
    x = rng.normal(size=500)
    x[10:59], x[250:400] = 1, 0
    for route in routes(x, sampling_rate=rate, min_coverage=least):
        with pytest.warns(ArtefactWarning, match="2 of 5 .*sample 200.* flat") as heard:
            assert len(route()) == 5
        assert len(heard) == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_look_misses_nothing(seed):
    """Short stretches at many levels, or values in only every so many places of one channel."""
    rng = np.random.default_rng(seed)
    X, rate = rng.normal(size=(6, 2, 2000)), rng.choice([50, 500, 1000])
    window = X[rng.integers(6), rng.integers(2), 1000:]
    if seed % 2:
        hold = max(rate // 4, 32)
        window[:] = window[np.arange(1000) // hold]
    else:
        window[np.arange(1000) % rng.choice([3, 4, 5, 8, 10]) > 0] = np.nan
    with pytest.warns(ArtefactWarning, match="1 of 12 windows"):
        se.make_windows(X, size=1000, sampling_rate=rate)


def test_a_paced_heart_is_not_flat():
    assert len(se.make_windows([np.full(600, 0.8)], size=300, intervals=True)[0]) == 2


def test_removed_beats_warn_or_are_left_out(rng):
    is_kept = np.r_[0:400, 700:1200]
    recording = beats(rng.normal(0.8, 0.02, 1200), is_kept)
    with pytest.warns(ArtefactWarning, match="1 of 3 windows"):
        se.entropy_over_time(recording, size="5min")
    table = se.entropy_over_time(recording, size="5min", min_coverage=0.8)
    assert table["time"].round(-1).tolist() == [150, 750]


def test_dropped_artefacts_leave_channels_the_windows_that_all_fill(rng):
    x = rng.normal(size=(2, 1000))
    x[0, 200:390], x[1, 610:620], x[1, 620:800] = 0, 5, 0
    clean = DropArtefacts().fit_transform([se.Recording(tuple(x), ("a", "b"), (100, 100))])[0]
    table = se.entropy_over_time(clean, se.TimeDomain(), "2s", min_coverage=0.8)
    assert table["time"].tolist() == [1, 5, 9]


def test_a_recording_that_loses_every_window_is_named(rng):
    X = rng.normal(size=(2, 200))
    X[1, ::2] = np.nan
    measure = se.TimeDomain(nan_policy="omit")
    with pytest.warns(DroppedWindowWarning, match=r"\(1\) have no window .* get NaN"):
        features = se.Windowed(measure, 100, min_coverage=0.8).fit_transform(X)
    assert np.isnan(features).all(axis=1).tolist() == [False, True]
    with pytest.warns(DroppedWindowWarning, match="give no rows"):
        assert se.make_windows(X, ["a", "b"], 100, min_coverage=0.8)[1].tolist() == ["a", "a"]
    with pytest.raises(ValueError, match=r"no window that meets min_coverage=0\.8"):
        se.entropy_over_time(X[1], measure, 100, min_coverage=0.8)


@pytest.mark.parametrize("least", [80, -0.1, True, "0.8", np.nan])
def test_min_coverage_is_a_share(least):
    with pytest.raises(ValueError, match="from 0 to 1"):
        se.make_windows([np.arange(9)], size=3, min_coverage=least)


def test_full_coverage_suits_a_measure_that_refuses_gaps(rng):
    x = with_holes(rng)
    features = se.Windowed(se.TimeDomain(), 100, min_coverage=1).fit_transform([x])
    assert_allclose(
        features, se.Windowed(se.TimeDomain(), 100).fit_transform([x[np.r_[:100, 400:500]]])
    )
    with pytest.raises(ValueError, match="starts at sample 100 contains NaN"):
        se.Windowed(se.TimeDomain(), 100, min_coverage=0.8).fit_transform([x])

"""Where windows lie, and their labels, against plain loops."""

from collections import Counter
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.exceptions import LayoutWarning
from skentropy.recording import Track, annotation_table
from skentropy.windows import labelling
from skentropy.windows.labelling import Runs, label_windows, runs_of_annotations, runs_of_labels
from skentropy.windows.placement import NoClockError, Span, parse_span, place_windows


def place(track, size, step=None):
    return place_windows(track, parse_span(size), step and parse_span(step))


def by_the_clock(begins, duration, size, step):
    """Each window's opening, start and stop."""
    for opens in range(0, duration - size + 1, step):
        if len(inside := np.flatnonzero((opens <= begins) & (begins < opens + size))):
            yield opens, inside[0], inside[-1] + 1


@pytest.mark.parametrize(
    ("length", "span"),
    [
        (300, (300, False)),
        ("300", (300, False)),
        ("250ms", (0.25, True)),
        ("2.5 s", (2.5, True)),
        ("5min", (300, True)),
        ("1/4s", (0.25, True)),
        ("1e0h", (3600, True)),
        (timedelta(minutes=2), (120, True)),
        (pd.Timedelta("1.5s"), (1.5, True)),
        (np.timedelta64(20, "ms"), (0.02, True)),
    ],
)
def test_lengths(length, span):
    assert parse_span(length) == span


@pytest.mark.parametrize("length", ["0", "0s", "-1s", "2.5", "5m", "s", "infs", 0, 2.5, True, None])
def test_what_is_no_length(length):
    with pytest.raises((TypeError, ValueError), match=r"no length|at least 1"):
        parse_span(length)


def test_time_needs_a_clock():
    with pytest.raises(NoClockError, match="emg"):
        place(Track("emg", np.ones(99)), "1s")
    with pytest.raises(ValueError, match="less than one sample"):
        place(Track("emg", np.ones(99), 100), "1ms")
    with pytest.raises(ValueError, match="both in time"):
        place(Track("RR", np.ones(99)), "5s", 3)


@pytest.mark.parametrize("seed", range(20))
def test_windows_at_a_rate_follow_the_clock(seed):
    rng = np.random.default_rng(seed)
    steps = np.where(rng.random(200) < 0.01 * (seed % 4), rng.integers(2, 60, 200), 1)
    ticks, breaks = np.append(0, steps.cumsum()), np.flatnonzero(steps > 1) + 1
    track = Track("x", np.ones(201), 10.0, None, 7 + ticks / 10 if len(breaks) else None, breaks)
    size, step = rng.integers(1, 40, 2)
    places = place(track, f"{size}00ms", f"{step}00ms")
    _, starts, stops = np.array([*by_the_clock(ticks, ticks[-1] + 1, size, step)]).T
    assert_array_equal(places[:2], [starts, stops])
    assert_allclose(places[2:4], [ticks[starts] / 10, (ticks[stops - 1] + 1) / 10])
    assert_array_equal(places.is_broken, stops - starts < size)


@pytest.mark.parametrize("seed", range(20))
def test_windows_of_intervals_follow_the_clock(seed):
    rng = np.random.default_rng(seed)
    rr = rng.integers(2, 6, 200) * 250
    lost = np.where(rng.random(200) < 0.01 * (seed % 4), rng.integers(4, 200, 200) * 250, 0)
    lost[0] = 0
    ends, breaks = np.cumsum(rr + lost), np.flatnonzero(lost)
    track = Track("RR", rr * 1.0, None, "ms", 64 + ends / 1000 if seed else None, breaks)
    size, step = rng.integers(1, 30, 2)
    places = place(track, f"{size}s", f"{step}s")
    opens, starts, stops = np.array(
        [*by_the_clock(ends - rr, ends[-1], size * 1000, step * 1000)]
    ).T
    assert_array_equal(places[:2], [starts, stops])
    assert_allclose(places[2:4], [(ends - rr)[starts] / 1000, ends[stops - 1] / 1000])
    meets = [(opens < ends[at] - rr[at]) & (opens + size * 1000 > ends[at - 1]) for at in breaks]
    assert_array_equal(places.is_broken, np.any(meets, axis=0))


def test_a_missing_interval_takes_the_time_that_the_clock_shows():
    rr = np.array([1, 1, np.nan, 1, 1, 1])
    assert place(Track("RR", rr), 1).start_s.tolist() == [0, 1, 2, 2, 3, 4]
    timed = Track("RR", rr, times=np.array([11.0, 12, 20, 21, 22, 23]))
    assert place(timed, 1).start_s.tolist() == [0, 1, 2, 10, 11, 12]


def test_a_long_pause_costs_nothing():
    times = np.append(np.arange(10), 1e12 + np.arange(10)) / 10
    places = place(Track("x", np.ones(20), 10.0, None, times, np.array([10])), "0.5s")
    assert places.starts.tolist() == [0, 5, 10, 15]


@pytest.mark.parametrize("mixed", ["drop", "majority"])
@pytest.mark.parametrize("seed", range(30))
def test_labels_of_runs_that_overlap(seed, mixed, monkeypatch):
    monkeypatch.setattr(labelling, "_PAIRS_AT_ONCE", 20)
    rng = np.random.default_rng(seed)
    starts, codes = rng.integers(0, 100, 8), rng.integers(0, 3, 8)
    stops = np.minimum(starts + rng.integers(1, 30, 8), 100)
    has = np.zeros((3, 100), bool)
    for start, stop, code in zip(starts, stops, codes, strict=True):
        has[code, start:stop] = True
    places = place(Track("x", np.ones(100)), *rng.integers(1, 15, 2).tolist())
    found = label_windows(Runs(starts, stops, codes, np.arange(3)), places, mixed)
    labels = iter(found.labels)
    for start, stop, is_kept, is_mixed in zip(*places[:2], *found[1:], strict=True):
        counts, n_blank = has[:, start:stop].sum(axis=1), np.sum(~has[:, start:stop].any(axis=0))
        is_pure = n_blank == 0 and np.count_nonzero(counts) == 1
        assert is_kept == (is_pure if mixed == "drop" else counts.max() >= n_blank)
        assert is_mixed == (mixed == "drop" and counts.any() and not is_pure)
        assert not is_kept or counts[next(labels)] == counts.max()


def test_labels_of_samples(rng):
    labels = rng.choice(["rest", "grip"], 500)
    places = place(Track("x", np.ones(500)), 7, 2)
    expected = [Counter(labels[start : start + 7]).most_common(1)[0][0] for start in places.starts]
    assert_array_equal(label_windows(runs_of_labels(labels), places, "majority").labels, expected)
    pairs = place(Track("x", np.ones(8)), 2)
    for blank in (None, np.nan):
        runs = runs_of_labels(["a", "a", "a", "b", blank, blank, "b", blank])
        assert label_windows(runs, pairs, "drop").labels.tolist() == ["a"]
        assert label_windows(runs, pairs, "majority").labels.tolist() == ["a", "b", "b"]


def test_a_tie_goes_to_the_label_that_began_last():
    runs = Runs(
        np.array([0, 4, 10]), np.array([10, 8, 12]), np.array([1, 0, 2]), np.array([*"bac"])
    )
    assert label_windows(runs, place(Track("x", np.ones(12)), 4), "majority").labels.tolist() == [
        *"abc"
    ]


def test_annotations_label_samples_on_the_recordings_clock():
    marks = annotation_table([0.1, 0.3, 0.5], [0.2, 0, 9], ["a", "instant", "b"])
    runs = runs_of_annotations(marks, Track("x", np.ones(10), 10.0))
    assert_array_equal(runs[:2], [[1, 5], [3, 10]])
    assert runs.labels[runs.codes].tolist() == ["a", "b"]
    beats = Track("RR", np.ones(4), times=np.array([11.0, 12, 13, 14]))
    runs = runs_of_annotations(annotation_table([10, 13], [3, 1], "ab"), beats)
    assert_array_equal(runs[:2], [[0, 2], [2, 4]])


def test_a_span_reads_well():
    assert [str(Span(300, False)), str(Span(0.25, True))] == ["300 samples", "0.25 s"]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("size", "step"), [(10, 3), (7, 20), (1, 1), (200, None)])
def test_mean_of_continuous_labels(seed, size, step):
    rng = np.random.default_rng(seed)
    force = np.repeat(rng.normal(size=100), rng.integers(2, 5, 100))[:200]
    force[np.repeat(rng.random(40) < 0.3, 5)] = np.nan
    force[0] = 1e30  # must not reach later windows through a running sum
    places = place(Track("x", np.zeros(200)), size, step)
    found = label_windows(runs_of_labels(force), places, "mean")
    windows = [force[start : start + size] for start in places.starts]
    is_kept = [np.isnan(window).mean() <= 0.5 for window in windows]
    assert_array_equal(found.is_kept, is_kept)
    assert_allclose(found.labels, [np.nanmean(windows[k]) for k in np.flatnonzero(is_kept)])


def test_mean_of_annotations_that_are_numbers():
    track = Track("x", np.zeros(40), 1.0)
    marks = annotation_table([0, 5, 20, 25], [5, 10, 10, 5], ["10", "20", "1", "3"])
    found = label_windows(runs_of_annotations(marks, track), place(track, 10), "mean")
    assert found.is_kept.tolist() == [True, True, True, False]
    assert_allclose(found.labels, [15, 20, 1.5])


@pytest.mark.parametrize(
    ("labels", "cause"), [(["rest", "grip"], "numbers; got rest"), ([1, np.inf], "not finite")]
)
def test_mean_needs_numbers(labels, cause):
    with pytest.raises(ValueError, match=cause):
        label_windows(runs_of_labels(labels), place(Track("x", np.zeros(2)), 2), "mean")


def test_majority_of_a_measurement_warns():
    force, places = np.linspace(0, 1, 100), place(Track("x", np.zeros(100)), 10)
    with pytest.warns(LayoutWarning, match='mixed="mean"'):
        label_windows(runs_of_labels(force), places, "majority")
    for classes in (np.arange(100) // 4, np.arange(100) % 3):
        assert label_windows(runs_of_labels(classes), places, "majority").is_kept.all()

"""Overlapping windows with one tolerance are measured together, with the results of each alone."""

import tracemalloc
import warnings
from unittest import mock

import naive
import naive_fuzzy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy._core import overlapping as core
from skentropy._kernels import ncm
from skentropy._kernels.ncm import overlapping as kernel


class Choice:
    """Forces the choice that is otherwise made by cost, and counts the windows done together."""

    def __init__(self, patch):
        self.patch, self.n_together = patch, 0
        measure_stretch = core.SharedTolerance.measure_stretch

        def counted(*arguments):
            result = measure_stretch(*arguments)
            self.n_together += result[2].sum()
            return result

        patch.setattr(core.SharedTolerance, "measure_stretch", counted)

    def force(self, together):
        self.patch.setattr(core, "_STRETCH_SECONDS", -1e3 if together else 1e3)
        self.patch.setattr(core, "_STRETCH_SAMPLES", 300)  # so that there are several

    def compare(self, run):
        """The values that `run` gives together, if they and its warnings are as they are alone."""
        values, messages = [], []
        for together in (True, False):
            self.force(together)
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                values.append(np.asarray(run(), float))
            messages.append(sorted((each.category.__name__, str(each.message)) for each in heard))
        assert_allclose(*values, rtol=0, atol=1e-9)
        assert messages[0] == messages[1]
        self.messages = " ".join(text for _, text in messages[0])
        return values[0]


@pytest.fixture
def choice(monkeypatch):
    return Choice(monkeypatch)


def over_time(x, measure, size=100, step=7, **options):
    return lambda: se.entropy_over_time(x, measure, size, step, **options)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 999),
    n_samples=st.sampled_from([1, 40, 247, 249, 500, 700]),
    m=st.integers(0, 4),
    tau=st.sampled_from([1, 2, 15]),
    tolerance=st.sampled_from([0, 1, 2.5, 1e300]),
    gap_share=st.sampled_from([0, 0.01, 0.3, 1]),
    long_step=st.sampled_from([0, 1000]),
)
def test_counts_are_exact_in_any_windows(seed, n_samples, m, tau, tolerance, gap_share, long_step):
    rng = np.random.default_rng(seed)
    x = np.round(3 * rng.normal(size=n_samples), seed % 2 * 9)
    x[rng.random(n_samples) < gap_share] = np.nan
    starts = np.sort(rng.integers(0, n_samples, 6))
    stops = np.maximum(np.sort(rng.integers(0, n_samples * 1.2 + 1, 6)), starts + 1).clip(
        0, n_samples
    )
    is_template = np.isin(np.arange(n_samples), naive.starts(x, m + 1, tau))
    ranges = kernel.match_ranges(
        ncm.rank_signals(np.nan_to_num(x, nan=ncm.GAP)[None]), tolerance * 1.0
    )
    ends = np.maximum(stops - m * tau, starts)
    with mock.patch.object(kernel, "_LONG_STEP", long_step):
        counts = kernel.count_pairs(ranges, m, tau, is_template, starts, ends)
    expected = [
        naive.sample_matches(x[a:b], m, tolerance, tau) for a, b in zip(starts, stops, strict=True)
    ]
    assert_array_equal(counts[not m :], np.transpose(expected)[not m :])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 999),
    size=st.integers(3, 90),
    step=st.integers(4, 60),
    tau=st.integers(1, 3),
    m=st.sampled_from([[1], [2], [3, 1, 2]]),
    n_holes=st.sampled_from([0, 3]),
    kind=st.sampled_from(["richman", "ncm", *naive_fuzzy.MEMBERSHIPS]),
)
def test_features_are_those_of_the_definitions(seed, size, step, tau, m, n_holes, kind):
    rng = np.random.default_rng(seed)
    x, r = np.round(4 * rng.normal(size=400), seed % 2 * 9), [3.0, 2.0]
    x[rng.integers(0, 400, n_holes)] = np.nan
    breaks = np.unique(rng.integers(1, 400, n_holes))
    shared = {"tau": tau, "r_scale": "absolute", "nan_policy": "omit"}
    if kind in naive_fuzzy.MEMBERSHIPS:
        n = [2, 1, 1.5][seed % 3]
        measure = se.FuzzyEntropy(m, r, n=n, membership=kind, **shared)
        reference, more = naive_fuzzy.fuzzy_entropy, (n, tau, kind)
    else:
        measure = se.SampEn(m, r, convention=kind, **shared)
        reference, more = naive.sample_entropy, (tau, kind)
    with pytest.MonkeyPatch.context() as patch:
        choice, recording = Choice(patch), se.Recording([x], ["x"], [None], breaks=[breaks])
        table = choice.compare(over_time(recording, measure, size, step))
    assert choice.n_together
    for start, stop, *features in table[:: len(table) // 4]:
        inside = breaks[(start < breaks) & (breaks < stop)] - int(start)
        window = np.insert(x[int(start) : int(stop)], inside, np.nan)
        expected = [
            reference(window, k, width, *more) if naive.starts(window, k + 1, tau)[1:] else np.nan
            for k in m
            for width in r
        ]
        assert_allclose(features, expected, rtol=0, atol=1e-9)


def troubled(rng):
    """Stretches that are ordinary, flat, tiny, coarse, loud and on steps of 0.1."""
    noise = rng.normal(size=(6, 500))
    noise[1] = 0
    noise[2] *= 1e-3
    noise[3] = np.round(noise[3])
    noise[4] *= 30
    noise[5] = np.round(noise[5], 1)
    return noise.ravel()


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (
            se.SampEn(r=0.3, r_scale="absolute"),
            ["no matching", "below the signal's resolution", "all samples matching", "exactly r"],
        ),
        (
            se.SampEn(r=[0.5, 0.03], r_scale="train", undefined="bound"),
            ["no matching", "below the"],
        ),
        (se.SampEn(r=0, r_scale="absolute"), ["no matching", "below the"]),
        (se.SampEn(m=4, tau=25, r_scale="train"), ["too few samples"]),
        (se.FuzzyEntropy(r=0.3, r_scale="absolute"), ["all samples matching"]),
        (se.FuzzyEntropy(r=0.01, membership="triangular", r_scale="train"), ["no matching"]),
    ],
)
def test_the_warnings_are_those_of_each_window_alone(choice, rng, measure, expected):
    choice.compare(over_time(troubled(rng), measure))
    assert [each for each in expected if each not in choice.messages] == []
    assert choice.n_together or measure.tau > 1


def test_interpolated_beats_do_not_hide_that_rounding_decides(choice, rng):
    rr = np.round(0.8 + 0.02 * rng.normal(size=900), 3).astype(np.float32)
    rr[::250] += rng.uniform(0, 1e-3, 4)
    choice.compare(over_time(rr, se.SampEn(1, 0.008, r_scale="absolute")))
    assert "exactly r" in choice.messages


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (np.nan, {}, "starts at sample 4[0-9]+ contains NaN"),
        (np.inf, {"nan_policy": "omit"}, "starts at sample 4[0-9]+ contains infinity"),
        (0, {"undefined": "raise", "r": 1e-4}, "starts at sample 0 has no matching"),
    ],
)
def test_errors_name_the_window(choice, rng, value, options, message):
    x = rng.normal(size=1000)
    fitted = se.SampEn(r_scale="absolute", **options).fit([x])
    x[500] = value
    choice.force(True)
    with pytest.raises(ValueError, match=message):
        over_time(x, fitted)()


def test_a_gap_propagates_only_to_its_own_windows_and_channel(choice, rng):
    x = rng.normal(size=(2, 1000))
    x[1, 500] = np.nan
    table = choice.compare(over_time(x, se.SampEn(1, r_scale="train", nan_policy="propagate")))
    assert np.isnan(table).sum(axis=0).tolist() == [0, 0, 0, 14]
    assert choice.n_together == len(table) - 14


@pytest.mark.parametrize("measure", [se.SampEn, se.FuzzyEntropy])
def test_a_long_gap_and_a_flat_channel(choice, rng, measure):
    x = rng.normal(size=(2, 1200)) * [[1], [0]]
    x[:, 200:1000] = np.nan
    choice.compare(over_time(x, measure(r_scale="train", nan_policy="omit")))
    assert "too few samples" in choice.messages
    assert choice.n_together > 150


def test_windows_of_intervals_in_time_differ_in_length(choice, rng):
    rr = 0.8 + 0.1 * np.sin(np.arange(900) / 50) + 0.03 * rng.normal(size=900)
    rr[400] = 200
    measure = make_union(se.SampEn(r=0.03, r_scale="absolute"), se.FuzzyEntropy(r_scale="train"))
    table = choice.compare(over_time(rr, measure, "1min", "5s", intervals=True, keep_partial=0.5))
    assert len(set(table[:, 1] - table[:, 0])) > 10
    assert choice.n_together == 2 * len(table)


def test_a_fitted_measure_finds_its_channels_and_compares_them_with_its_fit(choice, rng):
    x = rng.normal(size=(2, 600)) * [[1], [5]]
    fitted = se.SampEn(1, r_scale="train").fit([se.Recording(x, ["a", "b"], [100, 100])])
    swapped = se.Recording(x[::-1], ["b", "a"], [200, 200])
    table = choice.compare(over_time(swapped, FrozenEstimator(fitted)))
    assert_allclose(table[1, 3:], fitted.transform([x[:, 7:107]])[0])
    assert "fitted on signals sampled at 100 Hz" in choice.messages
    assert choice.n_together == len(table)


def test_a_signal_in_another_unit_is_converted(choice, rng):
    x = rng.normal(size=600)
    volts = se.Recording([x / 1000], ["a"], [100], units=["V"])
    millivolts = se.Recording([x], ["a"], [100], units=["mV"])
    fitted = se.SampEn(1, r_scale="absolute").fit([millivolts])
    assert_allclose(choice.compare(over_time(volts, fitted)), over_time(millivolts, fitted)())
    assert choice.n_together


def test_a_union_keeps_its_order_weights_and_other_members(choice, rng):
    members = [
        ("own", se.SampEn(1)),
        ("none", "drop"),
        ("nested", make_union(se.Hjorth(), se.SampEn([1, 2], 0.5, r_scale="train"))),
        ("scaled", make_pipeline(se.SampEn(1, r_scale="train"), StandardScaler())),
    ]
    union = FeatureUnion(members, transformer_weights={"nested": 3})
    table = choice.compare(over_time(rng.normal(size=(2, 600)), union))
    assert choice.n_together == len(table)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("measure", [se.SampEn, se.FuzzyEntropy])
def test_every_route_measures_them_together(choice, rng, measure, n_jobs):
    X = [rng.normal(size=(2, size)) * size for size in (500, 1000)]
    fixed = measure(1, r_scale="train", n_jobs=n_jobs)
    n_windows = 41 + 91

    def table(**options):
        both = [se.Hjorth(), fixed]
        return lambda: se.extract_features(X, both, window=100, step=10, **options).iloc[:, -1]

    for run, expected in [
        (lambda: se.Windowed(fixed, 100, 10).fit_transform(X), n_windows),
        (table(), 2 * n_windows),
        (table(pool_sd=True, layout="wide"), 2 * n_windows),
    ]:
        choice.n_together = 0
        choice.compare(run)
        assert choice.n_together == expected


@pytest.mark.parametrize(
    ("measure", "step", "is_chosen"),
    [
        (se.SampEn(r_scale="train"), 100, True),
        (se.SampEn(r_scale="train"), 1000, False),
        (se.FuzzyEntropy(r_scale="train"), 10, True),
        (se.FuzzyEntropy(r_scale="train"), 500, False),
        (se.SampEn(), 100, False),
        (se.SampEn(r_scale="train", resolution="auto"), 100, False),
        (se.SampEn(r_scale="train", standard_error=True), 100, False),
        (se.SampEn(r_scale="train", tau=32), 100, False),
    ],
)
def test_it_is_chosen_where_it_applies_and_pays(choice, rng, measure, step, is_chosen):
    table = se.entropy_over_time(rng.normal(size=10_000), measure, 1000, step)
    assert choice.n_together == len(table) * is_chosen


def test_a_subclass_that_computes_something_else_is_left_alone(choice, rng):
    class Doubled(se.SampEn):
        def compute(self, signals):
            return 2 * super().compute(signals)

    choice.compare(over_time(rng.normal(size=500), Doubled(1, r_scale="train")))
    assert not choice.n_together


def test_fuzzy_sums_keep_no_trace_of_a_loud_past(choice, rng):
    """Running sums would lose the few similar pairs after a flat stretch, where all pairs are."""
    x = np.concatenate([np.zeros(150), 300 * rng.normal(size=150)])
    table = choice.compare(over_time(x, se.FuzzyEntropy(r=10, r_scale="absolute"), 100, 1))
    assert np.nanmax(table[:, -1]) > 5


def test_memory_does_not_grow_with_the_overlap(rng):
    x, measure = rng.normal(size=300_000), se.SampEn(r_scale="train")
    se.entropy_over_time(x[:3000], measure, 1000, 1)
    tracemalloc.start()
    try:
        table = se.entropy_over_time(x, measure, 1000, 1, sampling_rate=2000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * table.memory_usage().sum()

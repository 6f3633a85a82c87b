"""Every way from a recording to its windows agrees with the others, and with the truth.

The simulated recordings tell the truth themselves: one channel's samples equal their own time, and
another's their label. Intervals are their own clock, and a channel beside them holds their times.
"""

import tempfile
import warnings
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile
from sklearn.base import clone
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy.base import Measure
from skentropy.cli import main
from skentropy.preprocessing import BandPass, Resample, RRCleaner
from skentropy.recording import annotation_table

QUICK = settings(max_examples=40, derandomize=True, deadline=None, database=None)
MEAN = se.TimeDomain(nan_policy="omit")
SECONDS_PER_LABEL = 7


class Case(NamedTuple):
    recording: se.Recording
    times: np.ndarray  # of each sample, or when each interval begins
    labels: np.ndarray  # of each sample
    size: int  # seconds
    step: int
    steps: list


def negated(recording):
    return replace(recording, signals=tuple(-signal for signal in recording.signals))


def rebuilt(recording):
    """With new values, and without the clock."""
    signals = tuple(signal + 0.0 for signal in recording.signals)
    fields = recording.channels, recording.sampling_rates
    return se.Recording(signals, *fields, annotations=recording.annotations)


def shuffled(recording):
    fields = ("signals", "channels", "sampling_rates", "units", "times", "breaks")
    return replace(recording, **{name: getattr(recording, name)[::-1] for name in fields})


# Each of these chains leaves the values as they were.
CHAINS = [
    [negated, FunctionTransformer(np.negative)],
    [FunctionTransformer(lambda x: 1024 * x), FunctionTransformer(lambda x: x / 1024)],
    [rebuilt],
    [shuffled],
]


@st.composite
def cases(draw, are_intervals):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    rate = None if are_intervals else draw(st.sampled_from([16, 50, 128]))
    lengths = rng.integers(96, 112, 120) / 128 if are_intervals else np.full(60 * rate, 1 / rate)
    pauses = np.zeros(len(lengths))
    at = np.arange(1, 4) * len(lengths) // 4 + rng.integers(-5, 5, 3)
    pauses[at] = draw(st.lists(st.sampled_from([0, 0, 3, 20]), min_size=3, max_size=3))
    ends = np.cumsum(lengths + pauses)
    times, stamps = ends - lengths, ends if are_intervals else ends - lengths
    labels = ((stamps + 1e-9) // SECONDS_PER_LABEL).astype(int)
    signals = {"clock": times.copy(), "kind": labels + 0.0}
    if are_intervals:
        signals["RR"] = lengths * draw(st.sampled_from([1, 1000]))
    if draw(st.booleans()):
        signals["clock"][[20, 21, 70]] = np.nan
    names = tuple(draw(st.permutations(sorted(signals))))
    dtype = draw(st.sampled_from([np.float64, np.float32]))
    n_labels = labels[-1] + 1
    recording = se.Recording(
        tuple(signals[name].astype(dtype) for name in names),
        names,
        (rate,) * len(names),
        times=(stamps,) * len(names) if are_intervals or pauses.any() else (),
        breaks=(np.flatnonzero(pauses),) * len(names),
        annotations=annotation_table(
            np.arange(n_labels) * SECONDS_PER_LABEL, [SECONDS_PER_LABEL] * n_labels, range(n_labels)
        ),
    )
    steps = [
        step for chain in draw(st.lists(st.sampled_from(CHAINS), max_size=3)) for step in chain
    ]
    return Case(recording, times, labels, draw(st.integers(4, 9)), draw(st.integers(2, 9)), steps)


def true_windows(case, end):
    """Each window's opening, start and stop, by a plain loop."""
    found = []
    for opens in range(0, int(end + 1e-6) - case.size + 1, case.step):
        inside = np.flatnonzero(
            (case.times > opens - 1e-9) & (case.times < opens + case.size - 1e-9)
        )
        found += [(opens, inside[0], inside[-1] + 1)] if len(inside) else []
    return np.array(found).T


def check_every_route(case, end):
    recording, size, step = case.recording, f"{case.size}s", f"{case.step}s"
    opens, starts, stops = true_windows(case, end)
    clock = recording.signals[recording.channels.index("clock")].astype(float)
    parts = [clock[start:stop] for start, stop in zip(starts, stops, strict=True)]
    means = np.array([np.nanmean(x) if np.isfinite(x).sum() > 1 else np.nan for x in parts])

    options = {"window": size, "step": step, "preprocess": case.steps, "layout": "wide"}
    table = se.extract_features(recording, MEAN, **options)
    over_time = se.entropy_over_time(recording, MEAN, size, step)
    for each in (table, over_time):
        assert_array_equal(each[["start", "stop"]].T, [starts, stops])
        assert_allclose(each["clock_mean"], means)
    assert_allclose(table["start_s"], case.times[starts], atol=1e-6)
    assert_array_equal(table["n_missing"], [np.isnan(part).sum() for part in parts])
    assert_allclose(over_time["time"], opens + case.size / 2, atol=1e-6)

    windowed = se.Windowed(MEAN, size, step, "mean").set_output(transform="pandas")
    assert_allclose(windowed.fit_transform([recording])["clock_mean_mean"], np.nanmean(means))

    labelled = se.extract_features(recording, MEAN, labels=[case.labels], **options)
    is_pure = case.labels[starts] == case.labels[stops - 1]
    assert_array_equal(labelled["start"], starts[is_pure])
    assert_array_equal(labelled["label"], case.labels[starts[is_pure]])
    annotated = se.extract_features(recording, MEAN, labels="annotations", **options)
    fits = opens // SECONDS_PER_LABEL == (opens + case.size - 1e-3) // SECONDS_PER_LABEL
    by_window = annotated.set_index("window")["label"].astype(int)
    assert_array_equal(by_window[np.flatnonzero(fits)], opens[fits] // SECONDS_PER_LABEL)
    assert len(recording.breaks[0]) or len(annotated) == fits.sum()

    everywhere = [np.zeros(len(clock), int)]
    X, _, _ = se.make_windows(
        [recording], None, size, step, sample_labels=everywhere, as_frame=True
    )
    whole = {(len(part), np.nansum(part)) for part in parts}
    assert {(len(window), np.nansum(window)) for window in X["clock"]} <= whole
    assert len(recording.breaks[0]) or len(X) == len(parts)
    return table


class Difference(Measure):
    """Between a pair's means, which shows which channels were paired, and which samples."""

    inputs = "pair"

    def feature_names(self):
        return ["difference"]

    def compute(self, first, second):
        return (np.nanmean(first.samples, axis=1) - np.nanmean(second.samples, axis=1))[:, None]


class Rate(Measure):
    needs_rate = True

    def feature_names(self):
        return ["rate"]

    def compute(self, signals):
        return np.full((len(signals.samples), 1), signals.sampling_rate)


def run_command(case, *flags):
    recording = case.recording
    stamps = case.times if recording.times[0] is None else recording.times[0]
    signals = {
        name: x.astype(float) for name, x in zip(recording.channels, recording.signals, strict=True)
    }
    # A reader takes a column that is named like a clock, or that only rises, for no signal.
    signals["x"] = signals.pop("clock") * np.where(np.arange(len(stamps)) % 2, 1, -1)
    del signals["kind"]
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "a.csv"), Path(folder, "out.csv")
        pd.DataFrame({"time (s)": stamps, **signals}).to_csv(source, index=False)
        windows = f"--window {case.size}s --step {case.step}s --measure timedomain --layout wide -q"
        assert main(["extract", str(source), "-o", str(output), *windows.split(), *flags]) == 0
        return pd.read_csv(output).rename(columns={"mav": "x_mav"})


def assert_same_windows(command, table):
    for name in ("window", "start", "stop", "start_s", "stop_s", "n_missing"):
        assert_allclose(command[name], table[name], atol=1e-6)
    assert_allclose(command["x_mav"], table["clock_mav"])


@QUICK
@given(cases(are_intervals=False), st.sampled_from([10, 64, 100]))
def test_signals_at_a_steady_rate(case, target):
    rate = case.recording.sampling_rates[0]
    with warnings.catch_warnings(action="ignore"):  # of windows that are mixed or too short
        table = check_every_route(case, case.times[-1] + 1 / rate)
        assert_same_windows(run_command(case), table)
        options = {"window": f"{case.size}s", "step": f"{case.step}s", "labels": [case.labels]}
        steps = [*case.steps, Resample(target)]
        resampled = se.extract_features(case.recording, MEAN, preprocess=steps, **options)
    assert_allclose(resampled["start_s"], case.times[resampled["start"]], atol=1 / rate)
    assert_array_equal(resampled["label"], case.labels[resampled["start"]])
    kinds, clocks = (resampled[resampled["channel"] == name].dropna() for name in ("kind", "clock"))
    assert_allclose(kinds["mean"], kinds["label"], atol=0.2)
    assert (clocks["mean"].between(clocks["start_s"] - 0.1, clocks["stop_s"] + 0.1)).all()


@QUICK
@given(cases(are_intervals=True))
def test_intervals(case):
    recording = case.recording
    with warnings.catch_warnings(action="ignore"):
        table = check_every_route(case, recording.times[0][-1])
        assert_same_windows(run_command(case), table)
        # Dropping beats moves no window.
        options = {"window": f"{case.size}s", "step": f"{case.step}s", "channels": "RR"}
        steps = [*case.steps, RRCleaner(limits=(0.76, 2)), *case.steps]
        cleaned = se.extract_features(recording, MEAN, preprocess=steps, **options)
    assert_allclose(cleaned["start_s"], case.times[cleaned["start"]], atol=1e-6)
    rr = recording.signals[recording.channels.index("RR")].astype(float)
    kept = np.flatnonzero(rr > 0.76 * (1000 if rr[0] > 100 else 1))
    inside = [
        kept[(start <= kept) & (kept < stop)] for start, stop in table[["start", "stop"]].to_numpy()
    ]
    assert_array_equal(cleaned[["start", "stop"]], [[k[0], k[-1] + 1] for k in inside if len(k)])


CHANNEL = st.sampled_from([0, 1, "clock", "KIND"])


@QUICK
@given(
    st.booleans().flatmap(cases),
    st.none() | st.lists(st.tuples(CHANNEL, CHANNEL), min_size=1, max_size=4),
)
def test_pairs(case, pairs):
    recording, size, step = case.recording, f"{case.size}s", f"{case.step}s"
    names, measure = recording.channels, Difference(pairs=pairs, nan_policy="omit")
    expected = [*combinations(names, 2)]
    if pairs:
        named = [tuple(names[k] if k in (0, 1) else k.lower() for k in pair) for pair in pairs]
        expected = [*dict.fromkeys(named)]
    columns = [f"{one}_{other}_difference" for one, other in expected]
    signals = {name: x.astype(float) for name, x in zip(names, recording.signals, strict=True)}

    def truth(starts, stops):
        parts = [*map(slice, starts, stops)]
        means = {name: np.array([np.nanmean(x[k]) for k in parts]) for name, x in signals.items()}
        return np.array([means[one] - means[other] for one, other in expected]).T

    with warnings.catch_warnings(action="ignore"):  # of windows that are mostly in a pause
        whole = clone(measure).set_output(transform="pandas").fit_transform([recording])
        wide = se.extract_features(recording, measure, window=size, step=step, layout="wide")
        over_time = se.entropy_over_time(recording, measure, size, step)
        long = se.extract_features(recording, measure)
        in_windows = truth(wide["start"], wide["stop"])
    assert [*whole] == wide.attrs["features"] == columns
    assert long["channel"].tolist() == ["+".join(pair) for pair in expected]
    for found in (whole.iloc[0], long["difference"]):
        assert_allclose(found, truth([0], [None])[0], atol=1e-9)
    for found in (wide, over_time):
        assert_allclose(found[columns], in_windows, atol=1e-9)


@QUICK
@given(
    st.sampled_from([100, 250, 1000]), st.sampled_from([0.9, 0.975, 0.99, 1, 1.0005, 1.015, 1.03])
)
def test_stated_rates(rate, factor):
    """A stated rate within 2 % of the recording's gives way to it, and any other is refused."""
    x, stated = np.random.default_rng(0).normal(size=4 * rate).astype("f4"), rate * factor
    recording, measure = se.Recording((x,), ("a",), (rate,)), Rate()

    def command():
        flags = f"--window 1s --measure timedomain --sampling-rate {stated} -q".split()
        if main(["extract", str(path), "-o", str(output := path.with_name("out.csv")), *flags]):
            raise ValueError(f"{stated:g}")
        return pd.read_csv(output)["stop"][0]

    options = {"window": "1s", "sampling_rate": stated}
    routes = [  # each gives the samples in a second
        lambda: se.io.read_recording(path, sampling_rate=stated).sampling_rates[0],
        lambda: se.extract_features(path, measure, **options)["rate"][0],
        lambda: se.extract_features(recording, measure, **options)["stop"][0],
        lambda: se.entropy_over_time(recording, MEAN, "1s", sampling_rate=stated)["stop"][0],
        lambda: se.make_windows([recording], None, "1s", sampling_rate=stated)[0].shape[-1],
        lambda: se.Windowed(measure, "1s", None, "mean", sampling_rate=stated).fit_transform(
            [recording]
        )[0, 0],
        lambda: BandPass(5, 30, stated).fit_transform([recording])[0].sampling_rates[0],
        command,
    ]
    with tempfile.TemporaryDirectory() as folder:
        wavfile.write(path := Path(folder, "a.wav"), rate, x)
        for route in routes:
            if abs(factor - 1) < 0.02:
                assert route() == rate
            else:
                with pytest.raises(ValueError, match=f"{stated:g}"):
                    route()

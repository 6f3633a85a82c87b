"""One set of rules: a table reads the same from a file and from a DataFrame."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skentropy import Recording
from skentropy.io import read_recording

START = pd.Timestamp("2025-03-01 10:00")
# Each takes the numbers of the samples, which may skip.
CLOCKS = {
    "Time": lambda k: k / 100,
    "time_ms": lambda k: k * 10,
    "t (s)": lambda k: k // 5 / 20,
    "timestamp": lambda k: 1.7e9 + k / 100,
    "when": lambda k: START + pd.to_timedelta(k * 10, "ms"),
    "clock": lambda k: (START + pd.to_timedelta(k * 10, "ms")).strftime("%H:%M:%S.%f"),
}
OTHERS = {
    "sample": lambda k: k,
    "pkt": lambda k: k % 64,
    "event": lambda k: (k % 37 == 0) * 3,
    "y": lambda k: k // 50 % 2 * 4,
    "block": lambda k: k // 60,
    "note": lambda k: np.where(k % 90 < 45, "rest", "grip"),
    "spare": lambda k: k * np.nan,
}
SIGNALS = {
    "biceps (left)": (None, lambda k, rng: rng.normal(size=len(k))),
    "EMG (mV)": ("mV", lambda k, rng: np.where(k == 7, np.nan, rng.normal(size=len(k)))),
    "force": (None, lambda k, rng: k),
    "HipX": (None, lambda k, rng: rng.uniform(8, 12, len(k)).cumsum()),
    "X [mm]": ("mm", lambda k, rng: k / 2),
    "angle": (None, lambda k, rng: k % 90),
    "spikes": (None, lambda k, rng: rng.integers(2, size=len(k))),
    "HR": (None, lambda k, rng: 60 + k // 40 % 3),
    "dead": (None, lambda k, rng: k * 0),
}
SAVINGS = {
    "table.csv": lambda frame, path: frame.to_csv(path, index=False),
    "table.tsv.gz": lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
    "table.parquet": lambda frame, path: frame.to_parquet(path, index=False),
}


def assert_same(ours, theirs):
    for field in ("channels", "units", "sampling_rates", "ignored"):
        assert getattr(ours, field) == getattr(theirs, field)
    assert_array_equal(ours.signals, theirs.signals)
    assert_array_equal(ours.breaks, theirs.breaks)
    for a, b in zip(ours.times, theirs.times, strict=True):
        assert (a is None) == (b is None)
        if a is not None:
            assert_allclose(a, b, atol=1e-5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    clock=st.sampled_from([*CLOCKS]),
    names=st.lists(st.sampled_from([*OTHERS, *SIGNALS]), unique=True, max_size=5),
    n_lost=st.sampled_from([0, 20]),
    file=st.sampled_from([*SAVINGS]),
    seed=st.integers(0, 100),
)
def test_a_table_reads_rightly_and_alike_from_anywhere(folder, clock, names, n_lost, file, seed):
    rng = np.random.default_rng(seed)
    k = np.r_[:130, 130 + n_lost : 300]
    columns = {n: OTHERS[n](k) if n in OTHERS else SIGNALS[n][1](k, rng) for n in names}
    frame = pd.DataFrame({clock: CLOCKS[clock](k), **columns, "noise": rng.normal(size=len(k))})
    SAVINGS[file](frame, folder / file)
    recording = Recording.from_frame(frame)
    assert_same(read_recording(folder / file), recording)
    signals = [name for name in names if name in SIGNALS]
    assert recording.channels == (*signals, "noise")
    assert recording.units == (*(SIGNALS[name][0] for name in signals), None)
    assert recording.sampling_rates[-1] == 100
    assert recording.breaks[-1].tolist() == ([130] if n_lost else [])


@pytest.mark.parametrize("name", ["sample", "pkt"])
def test_a_skipped_count_is_a_break_without_any_time(tmp_path, rng, name):
    k = np.r_[:130, 150:300]
    frame = pd.DataFrame({name: OTHERS[name](k), "x": rng.normal(size=len(k))})
    frame.to_csv(tmp_path / "x.csv", index=False)
    recording = Recording.from_frame(frame, sampling_rate=100)
    assert_same(read_recording(tmp_path / "x.csv", sampling_rate=100), recording)
    assert_allclose(recording.times, [k / 100])


@pytest.mark.parametrize("name", ["RR", "value"])
def test_intervals_read_alike(tmp_path, rng, name):
    ms = rng.integers(700, 900, 200)
    frame = pd.DataFrame({"time": ms.cumsum() / 1000 + 60 * (np.arange(200) > 80), name: ms})
    frame.to_csv(tmp_path / "x.csv", index=False)
    recording = Recording.from_frame(frame)
    assert_same(read_recording(tmp_path / "x.csv"), recording)
    assert (recording.units, recording.breaks[0].tolist()) == (("ms",), [81])


@pytest.mark.parametrize("name", ["force", "HipX", "angle", "spikes", "HR"])
def test_a_frames_signal_needs_no_time_beside_it(rng, name):
    k = np.arange(300)
    frame = pd.DataFrame({name: SIGNALS[name][1](k, rng), "x": rng.normal(size=300)})
    assert Recording.from_frame(frame).channels == (name, "x")


def test_the_chosen_time_is_the_one_that_counts(rng):
    k = np.arange(300)
    frame = pd.DataFrame({"device": k / 50, "time (s)": k / 100, "x": rng.normal(size=300)})
    recording = Recording.from_frame(frame, time="device")
    assert (recording.channels, recording.sampling_rates) == (("x",), (50,))
    assert "device: time, assumed to be in seconds" in repr(recording)


def test_a_frame_is_left_as_it_was(rng):
    frame = pd.DataFrame({"time": np.arange(50)[::-1] / 10, "x": rng.normal(size=50)})
    frame["cells"] = [[1]] * 50
    for given_frame in (frame, frame[::-1]):
        before = given_frame.copy()
        Recording.from_frame(given_frame).signals[0][:] = 0
        assert given_frame.equals(before)

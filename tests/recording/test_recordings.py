"""Recordings, frames and MNE objects as input: names, clocks and breaks."""

import pickle
import subprocess
import sys
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from all_measures import FUNCTIONS, make, one_channel
from numpy.testing import assert_allclose, assert_array_equal
from optional import pl
from signals import autoregressive

import skentropy as se
from skentropy import Recording
from skentropy.exceptions import LayoutWarning
from skentropy.preprocessing import RRCleaner

NAMES = ["Fz", "Cz", "Pz"]


def recording(signals, names=NAMES, **fields):
    return Recording(tuple(signals), tuple(names), (100.0,) * len(names), **fields)


def info(names=NAMES, kinds="eeg"):
    return mne.create_info(list(names), 100.0, kinds)


@pytest.fixture
def X(rng):
    return autoregressive(rng, 4, 3, 300)


@one_channel
@pytest.mark.parametrize("measure", FUNCTIONS)
@pytest.mark.parametrize("nan_policy", ["raise", "propagate"])
def test_a_break_is_a_gap_whatever_the_nan_policy(rng, measure, nan_policy):
    x = 50 + autoregressive(rng, 1200)
    times = np.arange(1200) / 100 + 60 * (np.arange(1200) >= 500)
    found = make(measure, nan_policy=nan_policy).fit_transform(
        [recording([x], "a", times=(times,))]
    )
    with_gap = make(measure, nan_policy="omit").fit_transform([np.insert(x, 500, np.nan)])
    assert_array_equal(found, with_gap)


def test_functions_take_recordings(X):
    rows = [recording(signals) for signals in X]
    assert_array_equal(se.sample_entropy(rows), se.sample_entropy(X))
    assert_array_equal(se.sample_entropy(rows[0]), se.sample_entropy(X[0]))
    broken = recording(X[0, :1], "a", breaks=([100],))
    with_gap = np.insert(X[0, 0], 100, np.nan)
    assert se.sample_entropy(broken) == se.sample_entropy(with_gap, nan_policy="omit")
    crossed = se.cross_sample_entropy(with_gap, X[0, 1], nan_policy="omit")
    assert se.cross_sample_entropy(broken, X[0, 1]) == crossed


def test_channels_are_matched_by_name(X):
    rows = [recording(signals) for signals in X]
    fitted = se.SampEn().fit(rows)
    assert fitted.get_feature_names_out().tolist() == [f"{n}_sampen_m2_r0.2" for n in NAMES]
    rows[0] = recording(X[0, ::-1], NAMES[::-1])
    assert_array_equal(fitted.transform(rows), se.sample_entropy(X))
    rows[2] = recording(X[2], ["Fz", "Cz", "Oz"])
    with pytest.raises(ValueError, match=r"Row 2 is a recording with the channels .*Oz.*Choose"):
        fitted.transform(rows)
    with pytest.raises(ValueError, match="NCMSampEn was fitted on"):
        fitted.transform(rows[2:3])
    with pytest.raises(ValueError, match="Row 1 is no Recording"):
        fitted.transform([rows[0], X[1]])


def test_columns_of_recordings_are_channels(X):
    frame = pd.DataFrame({"emg": [recording(x[:1], "a", breaks=([9],)) for x in X]})
    frame["mmg"] = list(X[:, 1])
    features = se.SampEn().set_output(transform="pandas").fit_transform(frame)
    assert_array_equal(features["emg_sampen_m2_r0.2"], se.sample_entropy(frame["emg"]))
    assert_array_equal(features["mmg_sampen_m2_r0.2"], se.sample_entropy(X[:, 1]))


def test_breaks_follow_the_times():
    rr = np.array([0.8, 0.7, 0.9, 0.8])
    beats = Recording((rr,), ("x",), (None,), times=(rr.cumsum(),))
    assert beats.breaks[0].tolist() == []
    assert replace(beats, times=(rr.cumsum() + np.array([0, 0, 0, 60]),)).breaks[0].tolist() == [3]
    for times, cause in [([0, 1], "4 samples but 2 times"), ([0, 2, 1, 3], "never fall")]:
        with pytest.raises(ValueError, match=cause):
            replace(beats, times=(times,))


def test_a_recording_stored_without_the_later_fields_opens(X):
    stored = recording(X[0])
    for name in ("units", "times", "annotations", "breaks"):
        del vars(stored)[name]
    moved = pickle.dumps(stored, 0).replace(b"recording.container", b"io._recording")
    assert_array_equal(se.sample_entropy(pickle.loads(moved)), se.sample_entropy(X[0]))


CLOCKS = {
    "column": lambda frame, t: frame.assign(time=t + 5),
    "unit": lambda frame, t: frame.assign(time_ms=t * 1000),
    "dates": lambda frame, t: frame.set_axis(pd.Timestamp("2020") + pd.to_timedelta(t, "s")),
    "durations": lambda frame, t: frame.assign(at=pd.to_timedelta(t, "s")),
    "index": lambda frame, t: frame.set_axis(pd.Index(t, name="Time")),
    "floats": lambda frame, t: frame.set_axis(t),
    "text": lambda frame, t: frame.assign(
        time=pd.to_datetime(1e9 + t, unit="s").round("ms").astype(str)
    ),
    "Unix ms": lambda frame, t: frame.assign(timestamp=17 * 10**11 + np.rint(t * 1e3)),
    "Unix ns": lambda frame, t: frame.assign(ts=17 * 10**17 + np.rint(t * 1e9).astype(int)),
    "shuffled": lambda frame, t: frame.assign(time=t).sample(frac=1, random_state=0),
    "polars": lambda frame, t: pl.from_pandas(frame.assign(time=t)),
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_a_frame_gives_names_a_rate_and_breaks(X, clock):
    frame = pd.DataFrame(X[0].T, columns=NAMES).assign(label=1, note="rest")
    made = Recording.from_frame(clock(frame, np.arange(300) / 100))
    assert (made.channels, made.times) == (tuple(NAMES), (None,) * 3)
    assert made.sampling_rates == pytest.approx([100] * 3)
    assert_array_equal(made.signals, X[0])
    paused = Recording.from_frame(clock(frame, np.r_[0:100, 900:1100] / 100))
    assert (paused.breaks[0].tolist(), paused.sampling_rates[0]) == ([100], pytest.approx(100))
    assert paused.times[0][100] - paused.times[0][0] == pytest.approx(9)


@pytest.mark.parametrize("stamps_the_start", [False, True])
def test_intervals_in_a_frame_have_no_rate(rng, stamps_the_start):
    ms = rng.integers(780, 820, 50)
    ends = ms.cumsum() / 1000 + 600 * (np.arange(50) >= 20)
    frame = pd.DataFrame({"time": ends - stamps_the_start * ms / 1000, "value": ms})
    made = Recording.from_frame(frame)
    assert (made.sampling_rates, made.breaks[0].tolist()) == ((None,), [20])
    assert_allclose(made.times[0], ends)


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        ({"time": [0, 1, 2, 3]}, {"sampling_rate": 1000}, "give 1 Hz, against sampling_rate=1000"),
        ({"time": [0, 1, 0, 1]}, {}, "split_frame"),
        ({"time": [0, 1, np.nan, 3]}, {}, "missing in some rows"),
        ({"time": range(4), "timestamp": range(4)}, {}, "Choose one with time="),
        ({}, {"time": "t"}, "none of the columns"),
        ({}, {"sampling_rate": 0}, "positive"),
    ],
)
def test_bad_frames_are_refused(columns, options, cause):
    with pytest.raises(ValueError, match=cause):
        Recording.from_frame(pd.DataFrame({"x": [0.1, 0.5, 0.2, 0.7], **columns}), **options)


def test_a_long_table_gives_a_row_for_each_subject(X):
    parts = [
        pd.DataFrame(x.T, columns=NAMES).assign(subject=name, age=30.5 + row, time=range(300))
        for row, (name, x) in enumerate(zip("dbca", X, strict=True))
    ]
    table = pd.concat(parts).sample(frac=1, random_state=0)
    for frame in (table, table.set_index(["subject", "time"])):
        recordings = se.io.split_frame(frame, "subject")
        features = se.SampEn().set_output(transform="pandas").fit_transform(recordings)
        assert (features.index.name, features.index.tolist()) == ("subject", list("abcd"))
        assert_array_equal(features.loc[list("dbca")], se.sample_entropy(X))
    assert se.io.split_frame(table, ["subject", "age"]).index[0] == ("a", 33.5)


def test_a_raw_brings_names_units_annotations_and_boundaries(X):
    kinds = ["eeg", "eeg", "stim"]
    pieces = [mne.io.RawArray(x, info(kinds=kinds), first_samp=500, verbose=False) for x in X[:2]]
    pieces[0].set_annotations(mne.Annotations([1.0], [0.5], ["rest"]))
    raw = mne.concatenate_raws(pieces)
    made = Recording.from_mne(raw)
    assert (made.channels, made.units, made.ignored) == (
        ("Fz", "Cz"),
        ("V", "V"),
        {"Pz": "stimulus"},
    )
    assert made.annotations.to_numpy().tolist() == [[1.0, 0.5, "rest"]]
    assert made.breaks[0].tolist() == [300]
    assert_array_equal(se.SampEn().fit_transform([raw]), [se.sample_entropy(made)])


def as_epochs(X, names):
    return mne.EpochsArray(X, info(names), verbose=False)


def as_data_array(X, names):
    coordinates = {"channel": names, "time": np.arange(X.shape[-1]) / 100}
    return xr.DataArray(X, coordinates, ["epoch", "channel", "time"])


@pytest.mark.parametrize("convert", [as_epochs, as_data_array])
def test_epochs_name_their_features_once_split(X, convert):
    epochs = convert(X, NAMES)
    rows = se.io.split_epochs(epochs)
    features = se.SampEn().set_output(transform="pandas").fit_transform(rows)
    assert features.columns[0] == "Fz_sampen_m2_r0.2"
    assert rows[0].sampling_rates == pytest.approx([100] * 3)
    direct = se.SampEn().fit(epochs)
    assert direct.get_feature_names_out()[0] == "ch0_sampen_m2_r0.2"
    assert_array_equal(direct.transform(epochs), features)
    with pytest.raises(ValueError, match="same order"):
        direct.transform(convert(X[:, ::-1], NAMES[::-1]))


def test_an_array_with_time_elsewhere_is_turned_or_warned_of(X):
    turned = as_data_array(X, NAMES).transpose("epoch", "time", "channel")
    assert_array_equal(se.io.split_epochs(turned)[1].signals, X[1])
    with pytest.warns(LayoutWarning, match="transpose"):
        se.SampEn().fit(turned)


def test_mne_and_xarray_are_not_imported_for_other_data():
    code = (
        "import sys, pandas as pd, skentropy as se\n"
        "frame = pd.DataFrame({'id': 0, 'x': [0.5, 1, 3] * 9})\n"
        "se.SampEn().fit(se.io.split_frame(frame, 'id'))\n"
        "sys.exit(bool({'mne', 'xarray'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


TIME_DOWN_THE_ROWS = {
    "dates": lambda f: f.set_axis(pd.date_range("2020", periods=len(f), freq="ms")),
    "seconds": lambda f: f.set_axis(np.arange(len(f)) / 250),
    "named index": lambda f: f.rename_axis("time"),
    "time column": lambda f: f.add_prefix("x").assign(time=np.arange(len(f))),
    "numbered channels": lambda f: f.add_prefix("ch"),
    "numbered signals": lambda f: f.add_prefix("EMG "),
    "MNE's sensors": lambda f: pd.concat([f, f], axis=1).set_axis(
        [f"EEG {k:03}" for k in range(64)], axis=1
    ),
    "EGI's sensors": lambda f: f.add_prefix("E"),
    "electrodes": lambda f: f.iloc[:, :6].set_axis(["Fp1", "Fp2", "F3", "F4", "C3", "C4"], axis=1),
    "muscles": lambda f: pl.DataFrame({"biceps": f[0], "triceps": f[1]}),
    "long": lambda f: pd.DataFrame({"subject": 1, "time": f.index, "value": f[0]}),
}


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.UndefinedEntropyWarning")
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
@pytest.mark.parametrize("lay_out", TIME_DOWN_THE_ROWS.values(), ids=TIME_DOWN_THE_ROWS)
def test_time_down_the_rows_warns_once(rng, lay_out):
    frame = lay_out(pd.DataFrame(rng.normal(size=(200, 32))))
    for call in (se.SampEn().fit_transform, se.sample_entropy):
        with pytest.warns(LayoutWarning, match="from_frame|split_frame") as caught:
            call(frame)
        assert sum(warning.category is LayoutWarning for warning in caught) == 1


def test_a_long_table_with_names_is_refused_with_the_remedy():
    with pytest.raises(TypeError, match=r"holds text.*split_frame\(X, by='subject'\)"):
        se.SampEn().fit(pd.DataFrame({"subject": ["a", "b"], "value": [1.0, 2.0]}))


@pytest.mark.parametrize("prefix", [None, "", "t", "x", "V", "sample_", "rr_", "emg_", "time_"])
def test_many_short_windows_are_ordinary(rng, prefix):
    frame = pd.DataFrame(rng.normal(size=(300, 50))).sample(frac=1, random_state=0)
    named = frame if prefix is None else frame.add_prefix(prefix)
    assert_array_equal(se.ApEn().fit_transform(named), se.ApEn().fit_transform(frame.to_numpy()))


@pytest.mark.parametrize("per_second", [1, 1000])
@pytest.mark.parametrize("stamping", ["exact", "whole seconds", "on arrival"])
def test_intervals_keep_their_dropout_whatever_the_stamps(rng, stamping, per_second):
    ms = rng.normal(800, 40, 600).round()
    ends = ms.cumsum() / 1000 + 5 * (np.arange(600) >= 400)
    stamps = {"exact": ends, "whole seconds": np.ceil(ends)}.get(
        stamping, ends + rng.uniform(0, 0.1, 600)
    )
    made = Recording.from_frame(pd.DataFrame({"time": stamps * per_second, "RR": ms}))
    assert (made.sampling_rates, made.breaks[0].tolist()) == ((None,), [400])
    assert_allclose(made.times[0], ends, atol=1)


def test_a_slow_signal_and_a_resampled_tachogram_keep_their_rate(rng):
    for name, rate in [("EDA", 1), ("RR", 1), ("RR", 4)]:
        frame = pd.DataFrame({"time": np.arange(300) / rate, name: rng.normal(0.9, 0.02, 300)})
        assert Recording.from_frame(frame).sampling_rates == (rate,)


def test_a_saved_index_and_a_gesture_are_no_channels(rng):
    columns = {
        "Unnamed: 0": range(200),
        "gesture": np.repeat([3, 1], 100),
        "y": np.repeat([0, 1], 100),
    }
    frame = pd.DataFrame(columns | {"phase": rng.integers(0, 360, 200)})
    assert Recording.from_frame(frame).channels == ("phase",)


def test_several_recordings_are_not_made_one(rng):
    frame = pd.DataFrame({"x": rng.normal(size=200)})
    restarting = np.tile(np.arange(100), 2) + rng.uniform(0, 0.1, 200)
    for other in ({"Subject_ID": np.repeat([1, 2], 100)}, {"time": restarting}):
        with pytest.raises(ValueError, match="split_frame"):
            Recording.from_frame(frame.assign(**other))
    swapped = Recording.from_frame(frame.assign(time=np.roll(np.arange(200), 100)))
    assert_array_equal(swapped.signals[0], np.roll(frame["x"], 100))


@pytest.mark.parametrize(("onset", "breaks"), [(0, []), (1, [100]), (2, [])])
def test_the_zeros_of_a_paused_acquisition_are_no_samples(X, onset, breaks):
    raw = mne.io.RawArray(X[0], info(), first_samp=70, verbose=False)
    labels = ["a", "b", "c"]
    labels[onset] = "BAD_ACQ_SKIP"
    raw.set_annotations(mne.Annotations([0, 1, 2], 1, labels))
    assert Recording.from_mne(raw).breaks[0].tolist() == breaks
    windows, y, _ = se.make_windows([raw], size="1s", sample_labels="annotations")
    assert_array_equal(windows, np.delete(np.split(X[0], 3, axis=1), onset, axis=0))
    assert y.tolist() == labels[:onset] + labels[onset + 1 :]


def test_epochs_know_their_rate_for_windows(X):
    windows, _, _ = se.make_windows(as_epochs(X, NAMES), size="1s")
    assert_array_equal(windows, se.make_windows(X, size=100)[0])


def test_masked_labels_are_no_labels():
    labels = np.ma.masked_equal(np.repeat([0, 1, 2], 10), 0)
    with pytest.warns(se.exceptions.DroppedWindowWarning, match="1 with no label"):
        _, y, _ = se.make_windows([np.arange(30)], size=10, sample_labels=[labels])
    assert y.tolist() == [1, 2]


def test_a_step_warns_of_an_array_with_time_down_its_rows(rng):
    x = rng.normal(size=(1000, 2))
    for given in (x, x[:, :1], [x, x[:500].repeat(2, axis=0)]):
        with pytest.warns(LayoutWarning, match="transpose"):
            se.preprocessing.band_pass(given, 20, 450, 1000)


@pytest.mark.parametrize("names", [["T7", "Cz", "T8"], ["Fz", "T", "reaction time"]])
def test_a_signal_named_like_a_time_does_not_sort_the_rows(X, names):
    frame = pd.DataFrame(X[0].T, columns=names)
    timed = frame.assign(t=np.arange(300) / 100)
    for given in (frame, frame.iloc[:, :2], timed, timed.sample(frac=1, random_state=0)):
        assert_array_equal(Recording.from_frame(given).signals, X[0, : given.shape[1]])


def test_times_and_annotations_must_be_seconds():
    x, spans = [np.zeros(2)], pd.to_timedelta([1, 2], unit="s")
    marks = pd.DataFrame({"onset": spans, "duration": spans, "label": "rest"})
    for fields in ({"annotations": marks}, {"times": (spans,)}):
        with pytest.raises(TypeError, match="numbers of seconds"):
            recording(x, "a", **fields)
    with pytest.raises(TypeError, match="onset, duration and label"):
        recording(x, "a", annotations=mne.Annotations([0], [1], ["rest"]))
    for rates, cause in [(100, "an entry for each"), ((-100,), "must be positive")]:
        with pytest.raises(ValueError, match=cause):
            se.sample_entropy(Recording(tuple(x), ("a",), rates))


def test_windows_follow_the_times_of_intervals_that_skip_some(rng):
    rr = np.round(rng.normal(0.8, 0.02, 2000), 3)
    rr[100::100] = 5
    (cleaned,) = RRCleaner().transform([Recording((rr,), ("RR",), (None,))])
    copied = replace(cleaned, signals=(cleaned.signals[0].copy(),))
    ours, theirs = (se.make_windows([each], size="5min")[0] for each in (copied, cleaned))
    assert [len(window) for window in ours] == [len(window) for window in theirs]

"""Time and keys are carried from a recording to its table. All signals are simulated."""

import io
import json
import os
import pickle
import signal
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

import skentropy as se
from skentropy import Recording, extract_features
from skentropy.cli import main
from skentropy.exceptions import LayoutWarning, ReadWarning, ShortRecordingWarning
from skentropy.extract import load as preparing
from skentropy.preprocessing import BandPass, Resample, RRCleaner
from skentropy.recording import annotation_table

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def beats(rr, **fields):
    return Recording((rr,), ("RR",), (None,), **fields)


def test_resampling_keeps_the_clock_over_breaks():
    warnings.filterwarnings("ignore", ".*flat stretches")  # the samples are their own labels
    trials = np.repeat(np.arange(200), 1001)
    joined = Recording((trials + 0.0,), ("Cz",), (250,), breaks=(np.arange(1, 200) * 1001,))
    options = {"preprocess": Resample(100), "labels": [trials], "mixed": "majority"}
    table = extract_features(
        joined, se.FunctionMeasure(np.median, gaps="join"), window=25, **options
    )
    is_clear = (table["start"] // 1001 == (table["stop"] - 1) // 1001).to_numpy()
    assert is_clear.sum() > 2900
    assert_allclose(table["median"][is_clear], table["label"][is_clear], atol=1e-9)


@pytest.mark.parametrize("convert", [lambda x: 60 / x, lambda x: 1000 * x, np.log])
@pytest.mark.parametrize("form", ["transformer", "replace", "anew"])
def test_a_function_of_intervals_leaves_their_clock(convert, form, rng):
    rr = (0.85 + 0.04 * rng.normal(size=3000)).round(3)
    step = {
        "transformer": FunctionTransformer(convert),
        "replace": lambda each: replace(each, signals=(convert(each.signals[0]),)),
        "anew": lambda each: Recording((convert(each.signals[0]),), ("HR",), (None,)),
    }[form]
    rr[100] = 2.5
    for before in ([], [RRCleaner()]):
        plain, changed = (
            extract_features([rr], np.median, window="5min", intervals=True, preprocess=steps)
            for steps in (before, [*before, step])
        )
        pd.testing.assert_frame_equal(changed.iloc[:, 2:-1], plain.iloc[:, 2:-1])
        assert_allclose(changed["median"], convert(plain["median"]), rtol=1e-5)


@pytest.mark.parametrize("after", [[], [Resample(50)]])
def test_a_part_that_a_step_cuts_out_keeps_its_place(after):
    warnings.filterwarnings("ignore", ".*flat stretches")  # the samples are their own labels
    labels = np.repeat([0, 1, 2, 3], 500)
    marks = annotation_table([0, 5, 10, 15], [5] * 4, "0123")
    whole = Recording((labels + 0.0,), ("a",), (100,), annotations=marks)

    def cut(signal, **fields):
        return [lambda each: replace(each, signals=(signal(each.signals[0]),), **fields), *after]

    with_times = cut(lambda x: x[500:].copy(), times=(np.arange(500, 2000) / 100,))
    for steps in (cut(lambda x: x[500:]), with_times):
        for given in ([labels], "annotations"):
            table = extract_features(whole, np.median, window="5s", preprocess=steps, labels=given)
            assert table["start"].tolist() == [500, 1000, 1500]
            assert_allclose([table["start_s"] / 5, table["median"]], [[1, 2, 3]] * 2, atol=1e-3)
            assert table["label"].astype(int).tolist() == [1, 2, 3]
    unplaced = {"window": "5s", "preprocess": cut(lambda x: x[500:].copy())}
    with pytest.raises(ValueError, match="must give the times"):
        extract_features(whole, np.median, labels=[labels], **unplaced)
    with pytest.raises(ValueError, match="the annotations no longer fit"):
        extract_features(whole, np.median, labels="annotations", **unplaced)
    with pytest.warns(LayoutWarning, match="positions and times count in its result"):
        assert extract_features(whole, np.median, **unplaced)["start"].tolist() == [0, 500, 1000]


@pytest.mark.parametrize(
    "make",
    [
        lambda a, b: (a, "C3", 100),
        lambda a, b: (2 * a - b, "C3-C4", 100),
        lambda a, b: (a[::2], "slow", 50),
        lambda a, b: (a[:-1] + 0 * np.diff(a), "trimmed", 100),
        lambda a, b: (np.convolve(a, np.ones(3) / 3, "valid"), "smooth", 100),
    ],
)
def test_a_channel_that_a_step_picks_or_derives_keeps_the_clock(make):
    times = np.r_[0:1000, 2000:3100] / 100
    marks = annotation_table(np.arange(0, 35, 5), [5] * 7, "abXYcde")
    leads = Recording(
        (times, times), ("C3", "C4"), (100, 100), times=(times,) * 2, annotations=marks
    )

    def step(each):
        signal, name, rate = make(*each.signals)
        return Recording((signal,), (name,), (rate,), annotations=each.annotations.copy())

    table = extract_features(
        leads,
        se.FunctionMeasure(np.min, gaps="join"),
        window="5s",
        preprocess=step,
        labels="annotations",
    )
    assert table["label"].tolist() == [*"abcd"]
    assert_allclose([table["start_s"], table["min"]], [[0, 5, 20, 25]] * 2, atol=0.02)


@pytest.mark.parametrize("first_beat", [0, 0.4, -0.8, 1000])
@pytest.mark.parametrize("seconds", [30, 300])
def test_windows_of_intervals_that_fit_their_annotations_are_kept(first_beat, seconds, rng):
    rr, zero = 0.857 + 0.03 * rng.normal(size=1100), first_beat * (first_beat > 10)
    stages = [*"abc" * 10][: 900 // seconds]
    marks = annotation_table(zero + np.arange(0, 900, seconds), [seconds] * len(stages), stages)
    recording = beats(rr, times=(first_beat + rr.cumsum(),), annotations=marks)
    with warnings.catch_warnings(action="ignore"):  # what follows 900 s has no label
        table = extract_features(recording, np.mean, window=f"{seconds}s", labels="annotations")
        y = se.make_windows([recording], size=f"{seconds}s", sample_labels="annotations")[1]
    assert table["label"].tolist() == y.tolist() == stages


def test_windows_of_intervals_do_not_depend_on_their_unit_or_precision(rng):
    rr = 0.857 + 0.001 * rng.integers(-1, 2, 100_000)
    single = rr.astype(np.float32)
    options = {"window": "5min", "intervals": True}
    table = se.entropy_over_time(single, se.TimeDomain(), "5min", intervals=True)
    assert_array_equal(
        table["start"], extract_features([single], se.TimeDomain(), **options)["start"]
    )
    both = extract_features([np.full(3000, 0.8), np.full(3000, 800)], np.mean, **options)
    assert both["start"].tolist() == [*range(0, 3000, 375)] * 2


@pytest.mark.parametrize("order", [["SBP", "QT (ms)", "RR"], ["RR", "QT (ms)", "SBP"]])
def test_wide_windows_follow_the_intervals(order, rng):
    rr = rng.uniform(0.7, 1.1, 3000).round(3)
    signals = {"SBP": rng.normal(120, 5, 3000), "QT (ms)": rng.normal(400, 5, 3000), "RR": rr}
    units = tuple("ms" if name.endswith(")") else None for name in order)
    many = Recording(tuple(map(signals.get, order)), tuple(order), (None,) * 3, units=units)
    expected = se.entropy_over_time(beats(rr), se.TimeDomain(), "60s")["start"]
    assert_array_equal(se.entropy_over_time(many, se.TimeDomain(), "60s")["start"], expected)
    assert_array_equal(
        extract_features(many, np.mean, window="60s", layout="wide")["start"], expected
    )


def test_channels_that_start_apart_share_no_windows(rng):
    x, times = rng.normal(size=(2, 300)), np.arange(300) / 100
    streams = Recording(tuple(x), ("a", "b"), (100, 100), times=(times, times + 0.505))
    for use in (partial(extract_features, layout="wide"), se.entropy_over_time):
        with pytest.raises(ValueError, match=r"differ in their start \(0 and 0.505 s\)"):
            use(streams)
    with pytest.raises(ValueError, match="start at different times"):
        se.multivariate_sample_entropy(streams)


def test_a_mouse_keeps_its_clock(rng):
    rr = rng.normal(0.08, 0.001, 1000)
    rr[5::20] = 0.04
    np.savetxt("mouse.txt", rr)
    assert (
        main(
            [
                "extract",
                "mouse.txt",
                "-o",
                "a.csv",
                "--window",
                "20s",
                "--clean-rr",
                "drop",
                "--rr-limits",
                "0.06-0.25",
            ]
        )
        == 0
    )
    begins = rr.cumsum() - rr
    assert_allclose(pd.read_csv("a.csv")["start_s"], [0, 20, 40], atol=0.2)
    kept = Recording(
        (rr[rr > 0.06],), ("RR",), (None,), units=("s",), times=(rr.cumsum()[rr > 0.06],)
    )
    table = se.entropy_over_time(replace(kept, breaks=([],)), se.TimeDomain(), "20s")
    assert table["stop"][0] == np.sum((begins < 20) & (rr > 0.06))


def test_a_last_window_that_is_nearly_full(rng):
    rr = np.full(333, 0.9)
    np.savetxt("rr.txt", rr, header="RR", comments="")
    with pytest.warns(ShortRecordingWarning, match="keep_partial=0.9"):
        assert extract_features("rr.txt", np.mean, window="5min").empty
    table = extract_features("rr.txt", np.mean, window="5min", keep_partial=0.9)
    assert_allclose(table[["start", "stop", "stop_s"]], [[0, 333, 299.7]])
    assert (
        main(["extract", "rr.txt", "-o", "a.csv", "--window", "5min", "--keep-partial", "0.9"]) == 0
    )
    assert pd.read_csv("a.csv")["stop"].tolist() == [333]
    x = rng.normal(size=295)
    for size in (100, "1s"):
        for share, stops in [(0.95, [100, 200, 295]), (0.96, [100, 200])]:
            options = {"size": size, "sampling_rate": 100, "keep_partial": share}
            assert [len(w) for w in se.make_windows([x], **options)[0]] == np.diff(
                [0, *stops]
            ).tolist()
            for measure in (se.TimeDomain(), make_union(se.TimeDomain())):
                table = se.entropy_over_time(x, measure, **options)
                assert table["stop"].tolist() == stops
                summary = se.Windowed(measure, aggregate="mean", **options).fit_transform([x])
                assert_allclose(summary[0], table.iloc[:, 3:].mean())
    assert len(se.make_windows([x[:110]], size=100, step=5, keep_partial=0.5)[0]) == 3
    for share in (True, 0, 1.5, "0.9"):
        with pytest.raises((ValueError, TypeError), match="keep_partial"):
            se.make_windows([x], size=100, keep_partial=share)


@pytest.mark.parametrize("length", ["1e30h", "1e-300s", 10**30, "1" + "0" * 30])
def test_an_absurd_length_is_explained(length):
    for options in ({"window": length}, {"window": 10, "step": length}):
        with pytest.raises(ValueError, match="Check the number and its unit"):
            extract_features([np.ones(50)], sampling_rate=1000, **options)


def test_a_measures_rate_must_agree_with_the_recordings(rng):
    x = rng.normal(size=4000)
    emg = Recording((x,), ("EMG",), (250,))
    wrong = se.SpectralEntropy(band=(8, 13), sampling_rate=1000)
    for measure in (wrong, make_union(wrong), make_column_transformer((wrong, ["EMG"]))):
        with pytest.raises(ValueError, match=r"250.*1000"):
            se.entropy_over_time(emg, measure, 500)
        with pytest.raises(ValueError, match=r"250.*1000"):
            se.Windowed(measure, 500).fit_transform([emg])
    with pytest.raises(ValueError, match=r"250.*1000"):
        se.entropy_over_time(x, wrong, 500, sampling_rate=250)
    with pytest.raises(ValueError, match=r"250.*1000"):
        extract_features([x], wrong, sampling_rate=1000, preprocess=Resample(250))


@pytest.mark.parametrize("wrap", [lambda m: m, make_union, make_pipeline])
def test_a_frozen_measure_finds_its_channels_by_name(wrap, rng):
    a, b = rng.normal(size=(2, 600)) * [[1], [5]]
    first, swapped = (
        Recording((a, b), ("A", "B"), (100, 100)),
        Recording((b, a), ("B", "A"), (100, 100)),
    )
    fitted = wrap(se.SampEn(r=0.5, r_scale="train")).fit([first])
    expected = se.entropy_over_time(first, fitted)
    for measure in (fitted, FrozenEstimator(fitted)):
        pd.testing.assert_frame_equal(se.entropy_over_time(swapped, measure), expected)
    windowed = se.Windowed(FrozenEstimator(fitted), aggregate="mean").set_output(transform="pandas")
    summary = windowed.fit_transform([swapped]).iloc[0]
    assert summary.to_dict() == pytest.approx(
        expected.iloc[:, 3:].mean().add_suffix("_mean").to_dict()
    )


def test_a_subclass_with_its_own_transform_is_given_arrays(rng):
    class OfDifferences(se.SampEn):
        def transform(self, X):
            return super().transform([np.diff(x) for x in X])

    x = rng.normal(size=600)
    expected = se.sample_entropy(np.diff(x.reshape(2, 300)))
    assert_allclose(se.entropy_over_time(x, OfDifferences()).iloc[:, -1], expected)
    assert_allclose(extract_features([x], OfDifferences(), window=300).iloc[:, -1], expected)


@pytest.fixture
def numbered():
    """Files whose samples equal their number."""
    paths = [Path(f"S{number}.txt") for number in (1, 2, 3)]
    for number, path in enumerate(paths, 1):
        np.savetxt(path, number + np.sin(np.arange(50)) / 100)
    return paths


@pytest.mark.parametrize("key", [Path, str, Path.absolute, lambda p: f"./{p}", lambda p: p.stem])
def test_labels_are_matched_to_files_however_their_paths_are_written(numbered, key):
    a, b, c = map(key, numbered)
    for labels in (pd.Series([3, 1, 2], [c, a, b]), {c: 3, a: 1, b: 2}):
        assert extract_features(numbered, np.mean, labels=labels)["label"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("pattern", [None, "S{subject:d}.txt"])
@pytest.mark.parametrize("name", [None, "id"])
def test_an_index_of_subject_numbers_is_never_taken_by_position(numbered, name, pattern):
    labels = pd.Series([3, 1, 2], pd.Index([3, 1, 2], name=name))
    with pytest.raises(ValueError, match=r"names no file.*labels\.to_numpy"):
        extract_features(numbered, np.mean, labels=labels, pattern=pattern)
    table = extract_features(numbered, np.mean, labels=labels.sort_index(), pattern=pattern)
    assert table["label"].tolist() == [1, 2, 3]


def test_labels_whose_order_is_in_doubt_are_warned_of():
    signals, keyed = [np.full(9, 1.0), np.full(9, 2.0)], pd.Series({"S2": 2, "S1": 1})
    uses = partial(se.make_windows, size=9), lambda X, y: extract_features(X, np.mean, labels=y)
    for use in uses:
        with pytest.warns(LayoutWarning, match=r"taken in its own order \(S2, S1\)"):
            use(signals, keyed)
        for ours, theirs in [([0, 1], [1, 0]), ([1, 0], [0, 1])]:
            with pytest.warns(LayoutWarning, match=r"labels\.loc"):
                use(pd.Series(signals, ours), pd.Series([1, 2], theirs))
    assert uses[1](signals, pd.Series({"S9": 1, "S10": 2}))["label"].tolist() == [1, 2]


def test_joined_tables_still_list_their_features(numbered):
    # No other test uses this function, so no other remembered run has these values.
    first = extract_features(numbered[:2], np.nansum)
    joined = pd.concat([first, extract_features(numbered[2:], np.nansum, sampling_rate=10)[::-1]])
    assert joined.attrs["features"] == ["nansum"]
    assert first.attrs["settings"]["reading"] == {}
    assert "was joined from" in se.write_report(joined, "joined.html").read_text("utf-8")
    assert b"skentropy" not in pickle.dumps(first)


def test_the_report_counts_every_failure(numbered):
    with pytest.warns(ReadWarning):
        table = extract_features(
            [*numbered, *map("{}.txt".format, range(25))], np.mean, on_error="warn"
        )
    page = se.write_report(table, "study.html").read_text("utf-8")
    assert "3 recordings were read, and 25 could not be used" in page


def test_a_missing_label_is_no_class():
    _, y, groups = se.make_windows(np.ones((3, 9)), ["a", np.nan, "b"], 9, groups=["s", None, "t"])
    assert pd.isna(y).tolist() == pd.isna(groups).tolist() == [False, True, False]


def test_one_sd_for_a_channel_in_any_spelling(rng):
    x = rng.normal(size=(2, 500))
    spelt = [("EMG (mV)", "MMG"), ("emg", "mmg")]
    recordings = [
        Recording(tuple(k * x), names, (100, 100)) for k, names in zip((1, 3), spelt, strict=True)
    ]
    sd = extract_features(recordings, se.SampEn(r=0.5), pool_sd=True).attrs["sd"]
    assert sd["EMG (mV)"] == sd["emg"] == pytest.approx(np.r_[x[0], 3 * x[0]].std())


@pytest.mark.parametrize("in_file", [False, True])
def test_channels_are_found_by_one_rule(in_file, rng):
    names = ["EMG (mV)", "EMG (uV)", "EEG Fz", "eeg Cz [uV]", "EOG"]
    frame = pd.DataFrame(rng.normal(size=(50, 5)), columns=names)
    frame.to_csv("a.csv", index=False)
    source = "a.csv" if in_file else Recording.from_frame(frame)
    for wanted, positions in [
        ("EEG*", [2, 3]),
        (["eog", "EEG ?z"], [4, 2, 3]),
        (["*[uV]", "emg (uv)", 0], [3, 1, 0]),
    ]:
        table = extract_features(source, np.mean, channels=wanted)
        assert table["channel"].tolist() == [names[position] for position in positions]
    with pytest.raises(ValueError, match="several channels are named 'emg'"):
        extract_features(source, channels="emg")
    with pytest.raises(ValueError, match=r"no channel 'ECG\*'"):
        extract_features(source, channels="ECG*")


def test_channels_by_their_type(rng):
    info = mne.create_info(["Fz", "Cz", "eye", "Pz"], 100, ["eeg", "eeg", "eog", "eeg"])
    info["bads"] = ["Pz"]
    raw = mne.io.RawArray(rng.normal(size=(4, 100)), info, verbose="error")
    raw.save("a_raw.fif", verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 1, verbose="error")
    for source in (raw, Recording.from_mne(raw), "a_raw.fif", epochs):
        table = extract_features(source, np.mean, channels=["eog", "eeg"])
        assert table["channel"].tolist() == ["eye", "Fz", "Cz"]


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_function_names_its_outputs_after_signals_that_give_none(layout, rng):
    def extremes(x):
        return {"low": x.min(), "high": x.max()} if x.any() else None

    late, flat = np.r_[np.full(20_000, np.nan), rng.normal(size=200)], np.zeros(20_200)
    with (
        pytest.warns(se.exceptions.ArtefactWarning),
        pytest.warns(se.exceptions.UndefinedEntropyWarning),
    ):
        table = extract_features(
            [[flat, flat], [flat, late]], [extremes, np.max], window=100, layout=layout
        )
    prefix = "ch1_" * (layout == "wide")
    assert len(table.attrs["features"]) == (6 if layout == "wide" else 3)
    assert table[f"{prefix}extremes_low"].dropna().tolist() == [
        late[-200:-100].min(),
        late[-100:].min(),
    ]
    assert table[f"{prefix}max"].iloc[0] == 0


@pytest.mark.parametrize("last", [Normalizer(), StandardScaler()])
def test_selecting_m_and_r_gives_the_same_in_fit_and_transform(last, rng):
    X, selector = (
        rng.normal(size=(20, 300)),
        se.SelectMR(make_pipeline(se.SampEn([1, 2], [0.2, 0.5]), last)),
    )
    assert_allclose(selector.fit_transform(X, np.arange(20) % 2), selector.transform(X))


@pytest.mark.parametrize(
    ("name", "pattern", "settled"),
    [
        ("F001", "{set:a}{n:d}.txt", "{set:l}{n:d}.txt"),
        ("0102", "{a:d}{b:d}.txt", "{a:1d}{b:d}.txt"),
        ("S7_eyes_open", "S{who}_{task}.txt", "S{who:a}_{task}.txt"),
    ],
)
def test_the_advice_for_an_ambiguous_pattern_works(name, pattern, settled):
    np.savetxt(f"{name}.txt", np.sin(np.arange(50)))
    with pytest.warns(ReadWarning) as caught:
        first = extract_features(".", np.mean, pattern=pattern)
    assert f'pattern="{settled}"' in str(caught[0].message)
    pd.testing.assert_frame_equal(extract_features(".", np.mean, pattern=settled), first)


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("lengths", [(900, 900, 900), (900, 900, 899)])
def test_channels_measured_one_at_a_time_give_the_same_table(layout, lengths, rng, monkeypatch):
    signals = {name: pd.Series(rng.normal(size=n)) for name, n in zip("abc", lengths, strict=True)}
    signals["a"][5] = signals["c"][[5, 7, 400]] = np.nan
    pd.DataFrame(signals).to_csv("a.csv", index=False)
    options = {"sampling_rate": 100, "window": "3s", "layout": layout, "quality": True}
    options |= {
        "preprocess": [BandPass(5, 30), Resample(80)],
        "measures": se.TimeDomain(nan_policy="omit"),
    }
    together = extract_features("a.csv", **options)
    monkeypatch.setattr(preparing, "_PART_SAMPLES", 1)
    pd.testing.assert_frame_equal(extract_features("a.csv", **options), together)


def test_a_table_carries_its_settings_as_plain_data(numbered):
    measures = [se.SampEn(m=np.array([1, 2]), r=0.5), np.median]
    options = {"sampling_rate": 10, "preprocess": BandPass(1, 4), "window": "5s", "quality": True}
    table = extract_features(numbered, measures, **options)
    settings, (read,) = table.attrs["settings"], table.attrs["log"]["read"]
    assert json.loads(json.dumps(table.attrs)) == table.attrs
    assert pd.read_parquet(io.BytesIO(table.to_parquet())).attrs == table.attrs
    assert [each["features"] for each in settings["measures"]] == [
        ["sampen_m1_r0.5", "sampen_m2_r0.5"],
        ["median"],
    ]
    assert settings["measures"][0]["parameters"]["m"] == [1, 2]
    assert (settings["steps"][0]["name"], settings["window"]) == ("BandPass", "5 s")
    assert (read["count"], read["used"], read["sampling_rates"]) == (3, ["column0"], [10])


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_a_killed_command_leaves_no_partial_file_for_ever(how, numbered):
    code = (
        "import time, skentropy.cli, skentropy.extract.run as e\n"
        "e.prepare = lambda *_, **__: time.sleep(600)\n"
        "skentropy.cli.main(['extract', 'S1.txt', '-o', 'out.csv'])"
    )
    with subprocess.Popen([sys.executable, "-c", code]) as command:
        try:
            while command.poll() is None and not Path(".out.csv.unfinished").exists():
                time.sleep(0.05)
            assert main(["extract", "S2.txt", "-o", "out.csv", "--cache", "kept"]) == 0
            assert len(list(Path().glob(".out-*"))) == 1  # that of the running command stays
        finally:
            command.send_signal(getattr(signal, how))
    assert len(list(Path().glob(".out-*"))) == (how == "SIGKILL")
    assert main(["extract", "S1.txt", "-o", "out.csv"]) == 0
    assert list(Path().glob(".*")) == []

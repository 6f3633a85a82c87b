"""`extract_features`: sources, names, layouts, labels, steps and warnings."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy import Recording
from skentropy.exceptions import (
    DroppedWindowWarning,
    ReadWarning,
    ShortRecordingWarning,
    ToleranceWarning,
    UndefinedEntropyWarning,
    UnitWarning,
)
from skentropy.extract import extract_features
from skentropy.measures.function import FunctionMeasure
from skentropy.preprocessing import BandPass, Resample, RRCleaner, clean_rr
from skentropy.recording import annotation_table

pytestmark = pytest.mark.filterwarnings("error")

POSITIONS = ["window", "start", "stop", "start_s", "stop_s", "n_missing"]
SAMPEN = "sampen_m2_r0.2"
FILES = ["study/old/S07_rest.csv", "study/old/S8_grip.csv", "study/young/S9_rest.csv"]


@pytest.fixture(autouse=True)
def X(tmp_path, monkeypatch, rng):
    """Three files of two channels at 100 Hz, under the working folder."""
    monkeypatch.chdir(tmp_path)
    X = autoregressive(rng, 3, 2, 600)
    for path, x in zip(FILES, X, strict=True):
        write(path, EMG=x[0], MMG=x[1])
    return X


def write(path, **channels):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"time (s)": np.arange(600) / 100, **channels}).to_csv(path, index=False)


def recording(x, **more):
    return Recording(tuple(x), ("EMG", "MMG")[: len(x)], (100.0,) * len(x), **more)


def test_a_folder_of_real_emg_to_a_score_by_subject(real_data):
    with warnings.catch_warnings(action="ignore", category=se.exceptions.ResolutionWarning):
        table = se.extract_features(
            real_data / "semg",
            [se.NCMSampEn()],
            window=500,
            pattern="{subject}_{repetition}_{movement}.txt",
            layout="wide",
        )
    X, y, groups = table[table.attrs["features"]], table["movement"], table["subject"]
    scores = cross_val_score(LinearDiscriminantAnalysis(), X, y, groups=groups, cv=GroupKFold())
    assert (groups.nunique(), sorted(set(y)), X.shape[1]) == (30, ["2", "3", "5"], 2)
    assert np.isfinite(scores).all()
    signals = np.loadtxt(real_data / "semg" / "10_1_3.txt", delimiter=",").T
    rows = (groups == "10") & (table["repetition"] == "1") & (y == "3")
    assert_array_equal(X[rows], se.SampEn().fit_transform(se.make_windows([signals], size=500)[0]))


def test_the_long_table(X):
    table = extract_features("study", window="3s")
    assert list(table) == ["file", "channel", *POSITIONS, SAMPEN]
    assert_array_equal(table[SAMPEN], se.sample_entropy(X.reshape(-1, 300)))
    assert table.iloc[3, :-1].tolist() == [str(Path(FILES[0])), "MMG", 1, 300, 600, 3, 6, 0]


def test_the_wide_table_has_the_transformers_own_columns(X):
    measures = [se.SampEn(m=[1, 2]), se.CrossSampEn()]
    table = extract_features("study", measures, layout="wide")
    recordings = [*map(recording, X)]
    expected = [each.set_output(transform="pandas").fit_transform(recordings) for each in measures]
    assert list(table)[:7] == ["file", *POSITIONS]
    pd.testing.assert_frame_equal(table[table.attrs["features"]], pd.concat(expected, axis=1))


def test_a_wide_table_matches_channels_by_name(X):
    measures = [se.SampEn(), se.CrossSampEn()]
    expected = extract_features("study", measures, layout="wide")
    write(FILES[1], MMG=X[1, 1], EMG=X[1, 0])
    pd.testing.assert_frame_equal(extract_features("study", measures, layout="wide"), expected)
    write(FILES[1], ECG=X[1, 1], EMG=X[1, 0])
    with pytest.raises(ValueError, match=r"S8_grip.csv: it has the channels ECG, EMG.*channels="):
        extract_features("study", layout="wide")
    assert len(extract_features("study", layout="wide", channels="emg")) == 3


def test_a_wide_table_needs_one_rate(X):
    mixed = {"ann": replace(recording(X[0]), sampling_rates=(100.0, 50.0))}
    with pytest.raises(ValueError, match=r"ann: EMG and MMG differ in rate.*Resample"):
        extract_features(mixed, layout="wide")
    uneven = replace(mixed["ann"], signals=(X[0, 0], X[0, 1, :303]))
    table = extract_features(uneven, np.mean, layout="wide", window="2s", preprocess=Resample(50))
    assert table["stop"].tolist() == [200, 400, 600]
    assert extract_features(mixed, window="6s")["channel"].tolist() == ["EMG", "MMG", "MMG"]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("S{subject}_{task}.csv", {"subject": ["07", "8", "9"], "task": ["rest", "grip", "rest"]}),
        ("{age}/s{subject:d}_*.CSV", {"age": ["old", "old", "young"], "subject": [7, 8, 9]}),
        (
            r"study\{age}\*_{task}",
            {"age": ["old", "old", "young"], "task": ["rest", "grip", "rest"]},
        ),
        ("{top}/old/**/*.csv", None),
    ],
)
def test_fields_of_files_and_folders(pattern, expected):
    if expected is None:
        with pytest.raises(ValueError, match=r"S9_rest\.csv: it does not fit the pattern"):
            extract_features("study", pattern=pattern)
        with pytest.warns(ReadWarning, match=r"1 of 3 recordings were left out:\n.*S9_rest"):
            table = extract_features("study", pattern=pattern, on_error="warn")
        assert table["top"].tolist() == ["study"] * 4
        return
    table = extract_features("study", pattern=pattern, layout="wide")
    assert table.iloc[:, 1:3].to_dict("list") == expected


def test_a_name_that_fits_in_two_ways_is_reported():
    Path(FILES[0]).rename("study/old/S07_eyes_open.csv")
    with pytest.warns(ReadWarning, match="'subject': '07', 'task': 'eyes_open'"):
        extract_features("study", pattern="S{subject}_{task}.csv")
    assert extract_features("study", pattern="S{subject:a}_{task}.csv")["task"][0] == "eyes_open"


def test_globs_and_what_is_passed_over():
    assert extract_features("study/*/*_rest.csv")["file"].nunique() == 2
    Path(FILES[0]).rename("study/[a].csv")
    assert len(extract_features("study/[a].csv")) == 2
    for name in ("a.pdf", "b.PDF", "c.png", "README.txt"):
        Path("study", name).write_text("x")
    with pytest.warns(ReadWarning, match=r"Passed over 3 files .*: 2 \.pdf, 1 \.png") as caught:
        extract_features("study")
    assert len(caught) == 1
    with pytest.raises(FileNotFoundError, match=r"\*\.edf"):
        extract_features("study/*.edf")


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_earlier_tables_are_no_recordings(layout):
    options = {"layout": layout, "pattern": "S{subject}_{task}.csv", "cache": "study/cache"}
    table = extract_features("study", **options)
    table.to_csv("study/plain.csv")
    table.to_csv("study/excel.csv", sep=";", encoding="utf-8-sig", index=False, quoting=1)
    table.to_parquet("study/features.parquet")
    for sources in ("study", "study/**/*.csv"):
        pd.testing.assert_frame_equal(extract_features(sources, **options), table)


def test_an_index_names_the_rows(X):
    frame = pd.DataFrame(
        {"subject": np.repeat([5, 3, 4], 600), "day": "mon", "value": X[:, 0].ravel()}
    )
    table = extract_features(se.io.split_frame(frame, ["subject", "day"]), layout="wide")
    assert table.iloc[:, :2].to_dict("list") == {"subject": [3, 4, 5], "day": ["mon"] * 3}
    assert_array_equal(table[SAMPEN], se.sample_entropy(X[[1, 2, 0], 0]))
    by_path = extract_features(pd.Series(FILES, list("abc")), channels="EMG")
    assert by_path["recording"].tolist() == list("abc")
    arrays = extract_features(list(X), window="6s", sampling_rate=100, channels=0)
    assert arrays["recording"].tolist() == [0, 1, 2]
    assert_array_equal(arrays[SAMPEN], by_path[SAMPEN])


def test_a_raw_with_annotations(X):
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(X[0], mne.create_info(["Fz", "Cz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([0, 2.5], [2.5, 3.5], ["open", "closed"]))
    options = {"window": "2s", "labels": "annotations", "layout": "wide"}
    with pytest.warns(DroppedWindowWarning, match=r"1 of 3 windows \(first: window 1\)"):
        table = extract_features(raw, **options)
    assert table[["window", "label"]].to_numpy().tolist() == [[0, "open"], [2, "closed"]]
    assert table[f"Cz_{SAMPEN}"][1] == se.sample_entropy(X[0, 1, 400:])
    table = extract_features(raw, mixed="majority", **options)
    assert table["label"].tolist() == ["open", "closed", "closed"]


def test_labels_of_recordings_and_of_samples(X):
    sources = pd.Series([*map(recording, X)], list("abc"))
    labels = pd.Series([3, 1, 2], list("cab"))
    assert extract_features(sources, labels=labels, layout="wide")["label"].tolist() == [1, 2, 3]
    by_name = pd.Series({"S9_rest": 3, "S07_rest.csv": 1, FILES[1]: 2})
    assert extract_features("study", labels=by_name, layout="wide")["label"].tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match=r"no entry for .*S9_rest"):
        extract_features("study", labels=by_name[1:])
    of_samples = [np.repeat([row, 9], 300) for row in range(3)]
    table = extract_features(
        sources, np.mean, labels=of_samples, window=150, preprocess=Resample(50), layout="wide"
    )
    assert table["label"].tolist() == [0, 9, 1, 9, 2, 9]
    assert table["stop"].tolist() == [300, 600] * 3
    with pytest.raises(ValueError, match=r"recording c: its labels have shape \(599,\).* 600"):
        extract_features(sources, labels=[*of_samples[:2], np.ones(599)])
    with pytest.raises(ValueError, match="2 entries for 3 recordings"):
        extract_features(sources, labels=[1, 2])
    with pytest.raises(ValueError, match="recording a: it has no annotations"):
        extract_features(sources, labels="annotations")


def test_steps_in_any_form(X):
    filtered = BandPass(5, 30, 100).fit_transform(X)
    expected = se.sample_entropy(np.abs(filtered)).ravel()
    rectify = FunctionTransformer(np.abs)
    for steps in (
        make_pipeline(BandPass(5, 30), rectify),
        [BandPass(5, 30), lambda each: replace(each, signals=tuple(np.abs(each.signals)))],
    ):
        assert_allclose(extract_features("study", preprocess=steps)[SAMPEN], expected)
    with pytest.raises(TypeError, match=r"FunctionTransformer\(f\) gives f each signal"):
        extract_features("study", preprocess=np.abs)


def test_no_template_crosses_a_dropout_and_windows_follow_the_clock(rng):
    rr = 0.8 + autoregressive(rng, 900) / 100
    rr[100] = 1.7
    ends = rr.cumsum() + 600 * (np.arange(900) >= 200)
    marks = annotation_table([0, 900], [900, 900], ["rest", "walk"])
    beats = Recording((rr,), ("RR",), (None,), times=(ends,), annotations=marks)
    whole = extract_features(beats, se.SampEn())
    assert whole[SAMPEN][0] == se.sample_entropy(np.insert(rr, 200, np.nan), nan_policy="omit")
    options = {"labels": "annotations", "mixed": "majority", "min_coverage": 0}
    table = extract_features(beats, window="5min", preprocess=RRCleaner(), **options)
    cleaned, slots = clean_rr(rr, action="gap").intervals, (ends - rr) // 300
    expected = [se.sample_entropy(cleaned[(slots == k) & (cleaned > 0)]) for k in (0, 2, 3)]
    assert_array_equal(table[SAMPEN], expected)
    assert table["n_missing"].tolist() == [1, 0, 0]
    assert table["label"].tolist() == ["rest", "rest", "walk"]


def test_cleaning_makes_a_nameless_column_intervals(rng):
    rr = 800 + 10 * autoregressive(rng, 900)
    rr[100] = 1700
    np.savetxt("rr.txt", rr)
    labels = [np.arange(900) >= (rr.cumsum() - rr < 300_000).sum()]
    table = extract_features("rr.txt", window="5min", preprocess=RRCleaner(), labels=labels)
    assert table[["n_missing", "label"]].to_numpy().tolist() == [[1, False], [0, True]]
    with pytest.raises(ValueError, match=r"rr\.txt: cleaning leaves no interval of column0"):
        extract_features("rr.txt", preprocess=RRCleaner(limits=(0.3, 0.4)))


def test_functions_and_other_transformers(X):
    def extremes(x):
        assert len(x) == 300
        return {"low": x.min(), "high": x.max()}

    def rms(windows):
        return np.sqrt((windows**2).mean(axis=1, keepdims=True))

    union = make_union(se.ApEn(), make_pipeline(BandPass(5, 30), se.SampEn()))
    measures = [extremes, np.median, FunctionTransformer(rms), union, FunctionMeasure(np.median)]
    with pytest.warns(se.exceptions.ArtefactWarning, match="BandPass is among .* preprocess="):
        table, windows = extract_features("study", measures, window=300), X.reshape(-1, 300)
    expected = {
        "extremes_low": windows.min(axis=1),
        "extremes_high": windows.max(axis=1),
        "median": np.median(windows, axis=1),
        "rms": rms(windows).ravel(),
        "apen__apen_m2_r0.2": se.approximate_entropy(windows),
        f"pipeline__{SAMPEN}": se.sample_entropy(BandPass(5, 30, 100).fit_transform(windows)),
        "median_2": np.median(windows, axis=1),
    }
    pd.testing.assert_frame_equal(table.iloc[:, 8:], pd.DataFrame(expected))


def test_features_that_change_between_channels_are_refused(X):
    def fickle(x):
        return {"a" if x[0] == X[0, 0, 0] else "b": 1.0}

    with pytest.raises(
        ValueError, match="MMG gives the features fickle_b, where EMG gives fickle_a"
    ):
        extract_features("study", fickle)
    with pytest.raises(ValueError, match=r"S8_grip\.csv: it gives the features fickle_b"):
        extract_features("study", fickle, channels="EMG")


def test_one_sd_over_all_files(X):
    X[1] *= 3
    write(FILES[1], EMG=X[1, 0], MMG=X[1, 1])
    trained = se.SampEn(r_scale="train")
    table = extract_features("study", layout="wide", pool_sd=True)
    assert_allclose(table.iloc[:, -2:], trained.fit_transform(X))
    assert_allclose(list(table.attrs["sd"].values()), X.std(axis=(0, 2)))
    with pytest.warns(ToleranceWarning, match="the same as .*pool_sd=True"):
        alone = extract_features("study", trained)
    assert_allclose(alone[SAMPEN], se.sample_entropy(X).ravel())
    beats = [Recording((k * (0.8 + X[0, 0] / 100),), ("RR",), (None,)) for k in (1, 1000)]
    with pytest.raises(ValueError, match="One SD needs one unit"):
        extract_features(beats, pool_sd=True)
    with pytest.warns((UnitWarning, ToleranceWarning)) as caught:
        extract_features([X[0, 0], X[2, 0] * 1000], pool_sd=True)
    assert "in ch0 of recording 1. Check that their units agree" in str(
        caught.pop(UnitWarning).message
    )


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_each_kind_of_warning_comes_once_also_from_workers_and_the_cache(n_jobs):
    def noisy(each):
        warnings.warn(f"the peak is {each.signals[0].max():.2f} high", ReadWarning, stacklevel=1)
        return each

    def heard(**options):
        with pytest.warns((ReadWarning, UndefinedEntropyWarning)) as caught:
            extract_features(
                "study", se.SampEn(r=1e-4), window=20, preprocess=noisy, n_jobs=n_jobs, **options
            )
        assert {warning.filename for warning in caught} == {__file__}
        return [(warning.category, str(warning.message)) for warning in caught]

    first = heard(cache="kept")
    assert heard(cache="kept") == first
    by_class = dict(first)
    assert len(by_class) == len(first)
    assert "S07_rest.csv: the peak is" in by_class[ReadWarning]
    assert "first of 3 such warnings, in 3 of 3 recordings" in by_class[ReadWarning]
    place = f"{Path(FILES[0])}: EMG: window 0"
    counts = f"180 of 180 windows in 3 of 3 recordings (first: {place})"
    assert counts in by_class[UndefinedEntropyWarning]
    assert sum("30 of 30 windows" in text for _, text in heard(cache="kept", verbose=2)) >= 6


def test_threads_keep_their_warnings_apart(X):
    def noisy(each):
        if each.signals[0][0] == X[2, 0, 0]:
            warnings.warn("odd", stacklevel=1)
        return each

    filters = list(warnings.filters)
    with (
        pytest.warns(UserWarning, match="^recording 2: odd$"),
        parallel_config(backend="threading"),
    ):
        extract_features([*map(recording, X)], preprocess=noisy, n_jobs=3)
    assert warnings.filters == filters


def test_short_recordings_give_no_rows(X):
    with pytest.warns(ShortRecordingWarning, match="recording 0: ch0: shorter than one window"):
        table = extract_features([X[0, 0, :100], X[1, 0]], np.mean, window=300)
    assert table["recording"].tolist() == [1, 1]
    with pytest.warns(ShortRecordingWarning):
        table = extract_features("study", window=1000, layout="wide")
    assert table.shape == (0, 9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": []}, "sources is empty"),
        ({"sources": np.ones(50)}, r"One signal x is \[x\]"),
        ({"sources": pd.DataFrame({"a": [1.0]})}, "split_frame"),
        ({"sources": [np.ones(50)], "window": "1s"}, "recording 0: .*Give sampling_rate="),
        ({"sources": [np.ones(50)], "pattern": "{a}"}, "pattern needs files"),
        ({"measures": se.SampEn}, r"Write NCMSampEn\(\)"),
        ({"measures": "sampen"}, "must hold transformers"),
        ({"measures": se.SampEn(m=0)}, "m must be"),
        ({"measures": se.ShannonEntropy(), "pool_sd": True}, "whose r is in SDs"),
        ({"preprocess": se.SampEn()}, "Put it in measures"),
        ({"preprocess": BandPass(20, 450)}, r"S07_rest\.csv: BandPass: "),
        ({"size": 300}, "'size' is no option"),
        ({"step": 10}, "needs window"),
        ({"layout": "tall"}, "layout must be"),
        ({"labels": "task"}, 'labels must be "annotations"'),
        ({"pattern": "{a}.txt"}, "no file fits the pattern"),
        ({"pattern": "*.csv"}, "has no field"),
        ({"pattern": "{a_{b}"}, "cannot be read"),
        ({"pattern": "{channel}.csv"}, "has a column 'channel' already"),
        ({"intervals": True}, "EMG does not hold RR intervals"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        extract_features(**{"sources": "study"} | options)


@pytest.fixture
def numbered(rng):
    """Files whose mean is their number, in a folder that a glob would misread."""
    Path("set [1]").mkdir()
    for number in (1, 2, 10):
        np.savetxt(f"set [1]/S{number}.txt", rng.normal(number, 0.01, 300))
    return "set [1]/S*.txt"


def test_labels_are_matched_to_the_fields_that_name_their_index(numbered):
    labels = pd.Series([10, 2, 1, 5], pd.Index([10, 2, 1, 5], name="subject"))
    table = extract_features(numbered, np.mean, pattern="S{subject:d}.txt", labels=labels)
    assert_allclose(table["label"], table["mean"], atol=0.1)
    with pytest.raises(ValueError, match=r"no entry .* under '1'"):
        extract_features(numbered, pattern="S{subject}.txt", labels=labels)


def test_labels_never_meet_found_files_in_a_surprising_order_in_silence(numbered):
    with pytest.raises(ValueError, match="no entry"):
        extract_features(numbered, labels=pd.Series(["a", "b", "c"], [1, 2, 10]))
    with pytest.warns(se.exceptions.LayoutWarning, match=r"S1\.txt, .*S10\.txt, .*S2\.txt"):
        extract_features(numbered, labels=[1, 2, 10])
    paths = [f"set [1]/S{number}.txt" for number in (1, 2, 10)]
    table = extract_features(paths, np.mean, labels=pd.Series([1, 2, 10], [7, 0, 3]))
    assert_allclose(table["label"], table["mean"], atol=0.1)


def test_a_pooled_sd_that_is_all_offsets_is_warned_of(numbered):
    with pytest.warns(ToleranceWarning) as caught:
        extract_features(numbered, pool_sd=True)
    assert any("different means" in str(warning.message) for warning in caught)
    table = extract_features(numbered, pool_sd=True, preprocess=se.preprocessing.Detrend())
    assert table.attrs["sd"]["column0"] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_lone_channel_has_one_row_for_a_measure_of_all_channels_too(layout, rng):
    measures = [se.SampEn(), se.MultivariateSampEn(m=2, r=0.2)]
    with pytest.warns(se.exceptions.LayoutWarning, match="one channel"):
        table = extract_features([rng.normal(size=300)], measures, layout=layout)
    assert table[table.attrs["features"]].notna().to_numpy().tolist() == [[True, True]]

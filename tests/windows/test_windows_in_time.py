"""Windows of recordings: time, labels, names, breaks, and other libraries' transformers."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skentropy as se
from skentropy.exceptions import DroppedWindowWarning, LayoutWarning, ShortRecordingWarning
from skentropy.preprocessing import BandPass, RRCleaner, band_pass
from skentropy.recording import annotation_table


def recording(x, rate=100, **fields):
    x = np.atleast_2d(x)
    return se.Recording(tuple(x), ("emg", "mmg")[: len(x)], (rate,) * len(x), **fields)


def sd(windows):
    return windows.std(axis=-1)


@pytest.fixture
def broken(rng):
    """Seconds 0 to 5, 5.5 to 9 and 13 to 18, at 100 Hz."""
    ticks = np.r_[0:500, 550:900, 1300:1800]
    return recording(autoregressive(rng, len(ticks)), times=(ticks / 100,))


def test_time_is_samples_at_a_rate(rng):
    X = rng.normal(size=(3, 2, 500))
    expected = se.make_windows(X, size=200, step=50)[0]
    assert_array_equal(se.make_windows(X, None, "2s", "0.5s", sampling_rate=100)[0], expected)
    assert_array_equal(se.make_windows([*map(recording, X)], size="2s", step=50)[0], expected)
    timed = se.Windowed(se.ApEn(), "2s", "500ms", sampling_rate=100).fit_transform(X)
    assert_array_equal(timed, se.Windowed(se.ApEn(), 200, 50).fit_transform(X))


def test_a_frame_keeps_names_and_shares_memory(rng):
    x = rng.normal(size=(2, 500))
    swapped = se.Recording((x[1], x[0]), ("mmg", "emg"), (100, 100))
    X, _, groups = se.make_windows([recording(x), swapped], size="2s", step="1s", as_frame=True)
    assert (list(X), groups.tolist()) == (["emg", "mmg"], [0] * 4 + [1] * 4)
    assert_array_equal(X["emg"][5], x[0, 100:300])
    assert np.shares_memory(X["emg"][5], x)
    with pytest.raises(ValueError, match="read-only"):
        X["emg"][5][0] = 0
    assert x.flags.writeable


def test_windows_of_different_lengths_are_a_list_of_views():
    rr = np.repeat([500.0, 1000.0], [20, 10])
    X, _, _ = se.make_windows([rr], size="5s", intervals=True)
    assert [len(window) for window in X] == [10, 10, 5, 5]
    assert all(np.shares_memory(window, rr) for window in X)
    X, _, _ = se.make_windows([recording(rr, 10), recording(rr, 15)], size="2s")
    assert [len(window) for window in X] == [20, 30]


def test_what_is_left_out_is_counted_once(broken):
    marks = annotation_table([0, 3, 16], [3, 1, 2], ["a", "b", "c"])
    marked = recording(broken.signals[0], times=broken.times, annotations=marks)
    with pytest.warns(DroppedWindowWarning) as caught:
        X, y, _ = se.make_windows([marked], size="2s", sample_labels="annotations")
    (message,) = [str(warning.message) for warning in caught]
    assert message.startswith("6 of 8 windows are left out: 3 at a break")
    assert "1 with mixed labels" in message
    assert "2 with no label" in message
    assert y.tolist() == ["a", "c"]
    assert_array_equal(X, [broken.signals[0][:200], broken.signals[0][-200:]])
    with pytest.warns(DroppedWindowWarning, match="2 of 6 windows"):
        assert len(se.make_windows([broken], size=200)[0]) == 4


def test_labels_of_samples_keep_their_type():
    signals, labels = [np.ones(6), np.ones(4)], [[1, 1, 1, 2, 2, 2], np.array([3, 3, 3, 3])]
    _, y, groups = se.make_windows(signals, size=3, sample_labels=labels)
    assert (y.tolist(), y.dtype.kind, groups.tolist()) == ([1, 2, 3], "i", [0, 0, 1])
    flat = pd.Series([*"aaabbb"], dtype="category")
    assert se.make_windows(signals[:1], size=3, sample_labels=flat)[1].tolist() == ["a", "b"]


def test_labels_that_seem_misplaced_are_doubted():
    X = np.ones((2, 10))
    with pytest.warns(LayoutWarning, match="use sample_labels"):
        assert se.make_windows(X, np.zeros((2, 10)), 5)[1].shape == (4, 10)
    assert se.make_windows(X, np.zeros((2, 3)), 5)[1].shape == (4, 3)


def test_labels_and_groups_are_matched_to_the_recordings_by_their_index():
    rows = pd.Series([np.full(10, 1.0), np.full(10, 2.0)], ["a", "b"])
    of_samples = pd.Series({"b": np.full(10, 2), "a": np.full(10, 1)})
    assert se.make_windows(rows, size=10, sample_labels=of_samples)[1].tolist() == [1, 2]
    for keyed in (pd.Series({"c": 3, "b": 2, "a": 1}), {"b": 2, "a": 1}, pd.Series([1, 2])):
        _, y, groups = se.make_windows(rows, keyed, 10, groups=keyed)
        assert y.tolist() == groups.tolist() == [1, 2]
    with pytest.raises(ValueError, match="has no entry for 'a'"):
        se.make_windows(rows, pd.Series({"x": 1, "b": 2}), 10)
    with pytest.warns(LayoutWarning, match=r"labels.loc\[recordings.index\]"):
        assert se.make_windows(rows.set_axis([1, 0]), pd.Series([2, 1]), 10)[1].tolist() == [1, 2]


ONES = np.ones(300)
TWO_RATES = se.Recording((ONES, ONES), ("emg", "acc"), (100, 50))


@pytest.mark.parametrize(
    ("recordings", "options", "message"),
    [
        ([ONES], {"size": "1s"}, "recording 0.*Give sampling_rate in Hz, or intervals=True"),
        (pd.Series({"s7": ONES}), {"size": "1s"}, r"recording 0 \('s7'\)"),
        ([ONES * 70], {"size": "9s", "intervals": True}, "neither seconds nor milliseconds"),
        ([ONES], {"intervals": True, "sampling_rate": 4}, "not both"),
        ([recording(ONES)], {"sampling_rate": 250}, "100 Hz, against sampling_rate=250"),
        ([recording(ONES)], {"size": "1min"}, "the longest lasts 3 s"),
        ([TWO_RATES], {"size": "1s"}, "recording 0.*differ in sampling rate.*Resample"),
        ([recording([ONES, ONES]), TWO_RATES], {}, "Row 1 .*Choose the same channels"),
        ([ONES, ONES], {"sample_labels": [ONES, ONES[1:]]}, "recording 1.*300 samples.*299"),
        ([ONES, ONES], {"sample_labels": [ONES]}, "of which there are 2"),
        ([ONES], {"sample_labels": "annotations"}, "Arrays have no annotations"),
        ([ONES], {"sample_labels": "rhythm"}, 'must be "annotations"'),
        ([recording(ONES)], {"sample_labels": "annotations"}, "No window is left.*no label"),
        ([ONES], {"labels": ONES}, "use sample_labels"),
        ([ONES, ONES[1:]], {"labels": [ONES, ONES[1:]]}, "use sample_labels"),
        ([ONES], {"labels": [0], "sample_labels": [ONES]}, "not both"),
        ([ONES], {"mixed": "first"}, "mixed must be one of"),
    ],
)
def test_bad_input(recordings, options, message):
    with pytest.raises(ValueError, match=message):
        se.make_windows(recordings, **options)


def test_measures_go_around_a_break(broken):
    x = broken.signals[0]
    table = se.entropy_over_time(broken, se.SampEn(r=0.5), "2s")
    assert_allclose(table["time"], [1, 3, 5, 7, 9, 13, 15, 17])
    parts = [x[start:stop] for start, stop in zip(table["start"], table["stop"], strict=True)]
    assert [len(part) for part in parts] == [200, 200, 150, 200, 100, 100, 200, 200]
    parts[2] = np.insert(parts[2], 100, np.nan)
    expected = se.sample_entropy(parts, r=0.5, nan_policy="omit")
    assert_allclose(table["sampen_m2_r0.5"], expected)
    windowed = se.Windowed(make_union(se.SampEn(r=0.5)), "2s", aggregate="mean")
    assert_allclose(windowed.fit_transform([broken]), [[expected.mean()]])


def test_the_sd_is_learnt_from_windows_with_breaks_too(broken):
    windowed = se.Windowed(se.SampEn(r_scale="train"), "9s").fit([broken])
    assert_allclose(windowed.transformer_.channel_sd_, broken.signals[0].std())


def test_steps_inside_know_the_rate(rng):
    x = rng.normal(size=(2, 600))
    inner = make_pipeline(BandPass(5, 20), se.FunctionMeasure(np.std))
    expected = sd(band_pass(x.reshape(2, 3, 200), 5, 20, 100)).T
    table = se.entropy_over_time(recording(x), inner, "2s")
    assert_allclose(table[["emg_std", "mmg_std"]], expected)
    assert_allclose(se.entropy_over_time(x, inner, "2s", sampling_rate=100).iloc[:, 3:], expected)


def test_a_fitted_measure_finds_its_channels_by_name(rng):
    x = rng.normal(size=(2, 400))
    swapped = se.Recording((x[1], x[0]), ("mmg", "emg"), (100, 100))
    table = se.entropy_over_time(swapped, se.FunctionMeasure(np.std).fit([recording(x)]), "4s")
    assert_allclose(table[["emg_std", "mmg_std"]], [sd(x)])
    windowed = se.Windowed(se.FunctionMeasure(np.std), "4s", aggregate="max").fit([recording(x)])
    assert_allclose(windowed.transform([swapped]), [sd(x)])


def test_a_short_recording_gets_nan(rng):
    windowed = se.Windowed(make_pipeline(RRCleaner(), se.TimeDomain()), "1min", intervals=True)
    with pytest.warns(ShortRecordingWarning, match="a window of 60 s"):
        assert np.isnan(windowed.fit_transform([rng.normal(0.8, 0.01, 20)])).all()


@pytest.mark.parametrize("form", ["array", "frame", "recordings"])
def test_a_function_transformer_needs_no_names(form, rng):
    x = rng.normal(size=(3, 2, 400))
    frame = pd.DataFrame({"emg": list(x[:, 0]), "mmg": list(x[:, 1])})
    X = {"array": x, "frame": frame, "recordings": [*map(recording, x)]}[form]
    windowed = se.Windowed(FunctionTransformer(sd), 100, aggregate="mean").fit(X)
    table = pickle.loads(pickle.dumps(windowed)).set_output(transform="pandas").transform(X)
    assert list(table) == ["sd0_mean", "sd1_mean"]
    assert_allclose(table, sd(x.reshape(3, 2, 4, 100)).mean(axis=-1))


@pytest.mark.parametrize(
    ("inner", "names"),
    [
        (PCA(2), ["pca0", "pca1"]),
        (FunctionTransformer(lambda w: w.max(axis=1)), ["functiontransformer"]),
        (FunctionTransformer(sd, feature_names_out=lambda *_: ["spread"]), ["spread"]),
        (make_pipeline(FunctionTransformer(np.abs), se.ApEn()), ["apen_m2_r0.2"]),
        (make_pipeline(se.ApEn(), FunctionTransformer(np.exp)), ["exp"]),
        (make_pipeline(StandardScaler(), PCA(1)), ["pca0"]),
        (
            make_union(se.ApEn(), FunctionTransformer(lambda w: sd(w)[:, None])),
            ["apen__apen_m2_r0.2", "functiontransformer__functiontransformer"],
        ),
    ],
)
def test_scikit_learns_transformers(inner, names, rng):
    x = autoregressive(rng, 600)
    table = se.entropy_over_time(recording(x), inner, "1s").iloc[:, 3:]
    assert list(table) == names
    assert_allclose(table, inner.fit_transform(x.reshape(6, 100)).reshape(6, -1))


def test_others_get_arrays_whatever_the_lengths_and_no_break(broken, rng):
    rr = 0.8 + autoregressive(rng, 900) / 50
    inner = make_pipeline(FunctionTransformer(np.diff), se.FunctionMeasure(np.std))
    table = se.entropy_over_time(rr, inner, "1min", intervals=True)
    windows = se.make_windows([rr], size="1min", intervals=True)[0]
    assert len(set(map(len, windows))) > 1
    assert_allclose(table["std"], [np.diff(window).std() for window in windows])
    with pytest.warns(DroppedWindowWarning, match="3 of 8 windows meet a break"):
        table = se.entropy_over_time(broken, FunctionTransformer(sd), "2s")
    assert np.flatnonzero(table["sd"].isna()).tolist() == [2, 4, 5]


def test_a_function_before_a_measure_works_along_time_and_names_survive(rng):
    x = rng.normal(size=(2, 400))
    inner = make_pipeline(FunctionTransformer(np.diff), se.FunctionMeasure(np.std))
    windowed = se.Windowed(inner, 400, aggregate="max").set_output(transform="pandas")
    table = windowed.fit_transform(pd.DataFrame({"emg": [x[0]], "mmg": [x[1]]}))
    assert_allclose(table[["emg_std_max", "mmg_std_max"]], [sd(np.diff(x))])


def test_a_column_transformer_picks_channels_by_name(rng):
    x = rng.normal(size=(2, 400))
    inner = make_column_transformer((se.FunctionMeasure(np.std), ["mmg"]))
    windowed = se.Windowed(inner, "2s", aggregate="max")
    assert_allclose(windowed.fit_transform([recording(x)]), [[sd(x[1].reshape(2, 200)).max()]])
    assert windowed.get_feature_names_out().tolist() == ["functionmeasure__std_max"]


@pytest.mark.filterwarnings("error")
def test_a_nameless_function_where_all_output_is_pandas(rng):
    with sklearn.config_context(transform_output="pandas"):
        table = se.Windowed(FunctionTransformer(sd), 100).fit_transform(rng.normal(size=(2, 400)))
    assert list(table) == ["sd_mean", "sd_std"]


def test_a_function_along_the_wrong_axis_is_refused(rng):
    with pytest.raises(ValueError, match="a row of features for each"):
        se.Windowed(FunctionTransformer(np.std), 100).fit(rng.normal(size=(2, 400)))

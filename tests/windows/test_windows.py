"""Windows."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive
from sklearn.pipeline import make_union

import skentropy as se
from skentropy.exceptions import ArtefactWarning, ShortRecordingWarning, UndefinedEntropyWarning
from skentropy.windows import container


def slices(x, size, step):
    return np.array(
        [x[..., start : start + size] for start in range(0, x.shape[-1] - size + 1, step)]
    )


@pytest.fixture
def small_slabs(monkeypatch):
    monkeypatch.setattr(container, "_SLAB_SAMPLES", 700)


@pytest.mark.parametrize("channels", [(), (2,)])
@pytest.mark.parametrize("step", [None, 3, 25])
def test_make_windows(channels, step, rng):
    recordings = [rng.normal(size=(*channels, size)) for size in (47, 10, 30)]
    X, y, groups = se.make_windows(recordings, ["a", "b", "a"], size=10, step=step)
    expected = [slices(x, 10, step or 10) for x in recordings]
    assert_array_equal(X, np.concatenate(expected))
    assert_array_equal(groups, np.repeat([0, 1, 2], [len(part) for part in expected]))
    assert_array_equal(y, np.array(["a", "b", "a"])[groups])


def test_make_windows_reports_what_it_cannot_cut():
    recordings = [np.arange(8), np.arange(3), np.arange(4)]
    with pytest.warns(ShortRecordingWarning, match=r"1 of 3 recordings \(1\)"):
        _, y, groups = se.make_windows(recordings, size=4, groups=["s1", "s2", "s3"])
    assert (y, groups.tolist()) == (None, ["s1", "s1", "s3"])
    for arguments, message in [
        ((recordings, None, 9), "the longest has 8"),
        ((recordings, [0, 1], 2), "labels must have an entry for each of the 3"),
        ((recordings, None, 2, 0), "step must be at least 1"),
        (([[np.arange(8), np.arange(7)]], None, 2), "differ in length"),
    ]:
        with pytest.raises(ValueError, match=message):
            se.make_windows(*arguments)


@pytest.mark.usefixtures("small_slabs")
def test_windowed_summarises_each_recording(rng):
    def spread(values):
        return np.ptp(values)

    recordings = [autoregressive(rng, 2, size) for size in (900, 150, 611)]
    union = make_union(se.NCMSampEn(r=0.5), se.FuzzyEntropy())
    windowed = se.Windowed(union, 150, 40, aggregate=["mean", "std", spread])
    table = windowed.set_output(transform="pandas").fit_transform(recordings)
    assert table.shape == (3, 12)
    values = [se.fuzzy_entropy(slices(x[1], 150, 40)) for x in recordings]
    for name, function in [("mean", np.mean), ("std", np.std), ("spread", np.ptp)]:
        assert_allclose(
            table[f"fuzzyentropy__ch1_fuzzyen_m2_r0.2_{name}"], [*map(function, values)]
        )


@pytest.mark.usefixtures("small_slabs")
def test_windowed_reports_short_recordings_and_undefined_windows_once(rng):
    x = autoregressive(rng, 2000)
    x[300:400] = x[1500:1600] = np.nan
    windowed = se.Windowed(se.NCMSampEn(r=0.5, nan_policy="omit"), 100, aggregate="mean")
    with pytest.warns(UserWarning) as caught:
        summary = windowed.fit_transform([x[:50], x])
    assert [w.category for w in caught] == [
        ShortRecordingWarning,
        ArtefactWarning,
        UndefinedEntropyWarning,
    ]
    assert "2 of 20 windows (first: window 3)" in str(caught[2].message)
    whole = np.delete(slices(x, 100, 100), [3, 15], axis=0)
    assert_allclose(summary[:, 0], [np.nan, se.sample_entropy(whole, r=0.5).mean()])


@pytest.mark.usefixtures("small_slabs")
def test_errors_name_the_recording_and_not_the_slab(rng):
    recordings = [autoregressive(rng, 1000), autoregressive(rng, 1000)]
    recordings[1][850] = np.nan
    with pytest.raises(ValueError, match="Row 1 contains NaN at sample 850"):
        se.Windowed(se.NCMSampEn(), 100).fit(recordings)
    fitted = se.Windowed(make_union(se.ApEn()), 100).fit(recordings[:1])
    with pytest.raises(ValueError, match="recording 1, the window that starts at sample 800"):
        fitted.transform(recordings)


def test_windowed_passes_on_the_names_of_channels(rng):
    X = autoregressive(rng, 2, 3, 400)
    frame = pd.DataFrame({name: list(X[:, k]) for k, name in enumerate(["emg", "mmg", "force"])})
    windowed = se.Windowed(se.CrossSampEn(pairs=[("force", "emg")]), 200, aggregate="mean")
    table = windowed.set_output(transform="pandas").fit_transform(frame)
    expected = se.cross_sample_entropy(X[:, 2].reshape(2, 2, 200), X[:, 0].reshape(2, 2, 200))
    assert_allclose(table["force_emg_xsampen_m2_r0.2_mean"], expected.mean(axis=1))


def test_windowed_learns_the_sd_from_each_sample_once(rng):
    x = autoregressive(rng, 1000)
    windowed = se.Windowed(se.NCMSampEn(r_scale="train"), 100, 7).fit([x])
    assert_allclose(windowed.transformer_.channel_sd_, x.std())


@pytest.mark.parametrize(
    "measure",
    [
        lambda x: se.Windowed(se.NCMSampEn(1), 1000, 1).fit_transform([x]),
        lambda x: se.entropy_over_time(x, se.NCMSampEn(1), 1000, 1),
        lambda x: se.sample_entropy(sliding_window_view(x, 1000), 1),
    ],
)
def test_overlapping_windows_are_not_all_copied(measure, rng):
    x = rng.normal(size=25_000)
    measure(x[:1100])
    tracemalloc.start()
    measure(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 24_000 * 1000 * 8 / 2


def test_entropy_over_time(rng):
    x = autoregressive(rng, 2, 1000)
    table = se.entropy_over_time(x, se.ApEn(), 300, 200, sampling_rate=100)
    assert list(table) == ["start", "stop", "time", "ch0_apen_m2_r0.2", "ch1_apen_m2_r0.2"]
    assert_array_equal(table.iloc[-1, :3], [600, 900, 7.5])
    assert_array_equal(table.iloc[:, 3:], se.approximate_entropy(slices(x, 300, 200)))
    fitted = se.ApEn(r_scale="train").fit(slices(10 * x[0], 300, 300))
    found = se.entropy_over_time(x[0], fitted, 300).iloc[:, 2:]
    assert_array_equal(found, fitted.transform(list(slices(x[0], 300, 300))))
    with pytest.raises(TypeError, match="NCMSampEn"):
        se.entropy_over_time(x, se.sample_entropy)

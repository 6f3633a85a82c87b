"""New signals whose size or sampling rate is not that of `fit`."""

import warnings

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline, make_union

import skentropy as se
from skentropy.exceptions import UnitWarning
from skentropy.preprocessing import Detrend, Resample, clean_rr

RR = np.random.default_rng(0).normal(0.8, 0.03, size=(10, 300))  # simulated


def emg(rate):
    return se.Recording((RR.ravel(),), ("EMG",), (rate,))


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.UndefinedEntropyWarning")
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ToleranceWarning")
@pytest.mark.parametrize("scale", [1000, 0.001])
@pytest.mark.parametrize(
    "measure", [se.TimeDomain(), se.SampEn(r_scale="train"), se.Windowed(se.TimeDomain(), 100)]
)
def test_another_size_warns_once(measure, scale):
    fitted = clone(measure).fit(RR)
    for X in (RR * scale, list(RR[:1] * scale), np.r_[RR[:5], RR[5:] * scale]):
        with pytest.warns(UnitWarning, match=r"fitted on values of about 0\.(8|79)") as caught:
            fitted.transform(X)
        assert sum(each.category is UnitWarning for each in caught) == 1


def test_windows_are_compared_with_an_earlier_fit():
    fitted = se.TimeDomain().fit(list(RR))
    with pytest.warns(UnitWarning, match="now given values of about"):
        se.entropy_over_time(1000 * RR.ravel(), make_union(fitted))
    with pytest.warns(UnitWarning, match="now given values of about"):
        se.Windowed(FrozenEstimator(fitted)).fit_transform(1000 * RR)
    with pytest.warns(UnitWarning, match="now given values of about"):
        se.extract_features(list(1000 * RR), FrozenEstimator(fitted))
    with pytest.warns(UnitWarning, match="now given some at 500 Hz"):
        se.entropy_over_time(RR.ravel(), se.SampEn().fit([emg(250)]), sampling_rate=500)
    level = RR + 30_000
    assert len(se.entropy_over_time(level[0], make_pipeline(Detrend(), fitted).fit(level))) == 1


@pytest.mark.parametrize("measure", [se.SampEn(), se.Windowed(se.PermutationEntropy())])
def test_another_rate_warns(measure):
    fitted = clone(measure).fit([emg(1000)])
    with pytest.warns(UnitWarning, match=r"sampled at 1000 Hz.* at 250 Hz.*Resample\(1000\)"):
        fitted.transform([emg(999.5), emg(250)])


def test_what_changes_no_feature_is_ordinary():
    assert np.isfinite(se.SampEn().fit(RR).transform(1000 * RR)).all()
    resampling = se.Windowed(make_pipeline(Resample(100), se.TimeDomain()), "1s")
    assert np.isfinite(resampling.fit([emg(1000)]).transform([emg(250)])).all()


def test_no_real_subject_differs_as_much_as_a_unit(real_data):
    files = sorted((real_data / "semg").glob("*.txt"))
    signals = [np.loadtxt(path, delimiter=",").T for path in files]
    with warnings.catch_warnings(action="error"):
        for first in range(0, len(signals), 3):  # each subject's three movements
            fitted = se.TimeDomain().fit(signals[first : first + 3])
            assert all(
                np.isfinite(fitted.transform([each])).all() for each in signals[first % 2 :: 2]
            )


def test_the_result_of_cleaning_is_taken_as_its_intervals():
    cleaned = clean_rr(RR[0])
    assert se.sample_entropy(cleaned) == se.sample_entropy(cleaned.intervals)
    assert se.sample_entropy([cleaned, cleaned]).tolist() == [se.sample_entropy(cleaned)] * 2
    assert se.SampEn().fit_transform([cleaned]).shape == (1, 1)
    assert len(se.entropy_over_time(cleaned, se.TimeDomain(), 100)) == len(cleaned.intervals) // 100

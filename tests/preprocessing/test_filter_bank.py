"""FilterBank gives what BandPass gives for each band, in every form of input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy.preprocessing import FilterBank, band_pass

BANDS = {"slow": (0, 4), "beta": (13, 30)}
X = np.random.default_rng(0).normal(size=(3, 2, 400))
EXPECTED = np.stack([band_pass(X, None, 4, 100), band_pass(X, 13, 30, 100)], axis=2)
NAMES = ["Fz_slow", "Fz_beta", "Cz_slow", "Cz_beta"]


def test_arrays_get_a_channel_for_each_band():
    bank = FilterBank(BANDS, 100)
    assert_allclose(bank.fit_transform(X), EXPECTED.reshape(3, 4, -1))
    assert_allclose(bank.fit_transform(X[:, 0]), EXPECTED[:, 0])
    assert_allclose(bank.fit_transform([*X[:, 0]]), EXPECTED[:, 0])
    table = bank.fit_transform(pd.DataFrame(X[:, 0], [7, 5, 6]))
    assert_allclose(table.loc[5], EXPECTED[1, 0])


@pytest.mark.parametrize(
    "given",
    [
        [se.Recording(tuple(row), ("Fz", "Cz"), (100, 100)) for row in X],
        pd.DataFrame({"Fz": [*X[:, 0]], "Cz": [*X[:, 1]]}),
    ],
    ids=["recordings", "frame"],
)
def test_features_are_named_by_channel_and_band(given):
    model = make_pipeline(FilterBank(BANDS, 100), se.SampEn()).set_output(transform="pandas")
    table = model.fit_transform(given)
    assert [*table] == [*model.get_feature_names_out()] == [f"{n}_sampen_m2_r0.2" for n in NAMES]
    assert_allclose(table, se.sample_entropy(EXPECTED).reshape(3, 4))


def test_the_named_bands_are_those_of_band_power():
    names = se.BandPower("eeg", sampling_rate=100).fit(X[:, 0]).get_feature_names_out()
    assert [f"power_{band}" for band in FilterBank("eeg").band_steps()] == [*names]


def test_a_band_above_half_the_rate_is_refused_by_name():
    with pytest.raises(ValueError, match=r"'gamma' reaches 45 Hz.*below 32 Hz"):
        FilterBank("eeg", 64).fit(X)
    with pytest.raises(ValueError, match="'gamma'"):
        FilterBank("eeg").fit_transform([se.Recording((X[0, 0],), ("Fz",), (90,))])


@pytest.mark.parametrize(
    "bands", ["emg", {}, [(4, 8)], {"a": (8, 4)}, {"a": 4}, {1: (4, 8)}, {"a": ("4", "8")}]
)
def test_bad_bands(bands):
    with pytest.raises((TypeError, ValueError), match="band"):
        FilterBank(bands, 100).fit(X)

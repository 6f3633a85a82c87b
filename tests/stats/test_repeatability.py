"""repeatability against Shrout and Fleiss's table, pingouin and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from studies import simulate_study

import skentropy as se
from skentropy.stats import repeatability

# Their table 2: six targets, each rated by four judges.
RATINGS = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]


def test_shrout_and_fleiss():
    row = repeatability(pd.DataFrame({"x": np.ravel(RATINGS)}), np.arange(24) // 4).loc["x"]
    assert row[["n_subjects", "n_repeats", "note"]].tolist() == [6, 24, ""]
    assert_allclose(row["icc":"icc_high"].astype(float), [0.17, -0.13, 0.72], atol=0.005)
    assert_allclose(row["cv"], np.sqrt(6.26) / np.mean(RATINGS), rtol=1e-3)  # their WMS


@pytest.mark.slow
def test_icc_matches_pingouin(rng):
    import pingouin

    table = pd.DataFrame({"subject": np.arange(60) // 3, "visit": np.arange(60) % 3})
    table["x"] = rng.normal(size=20).repeat(3) + rng.normal(size=60)
    theirs = pingouin.intraclass_corr(table, "subject", "visit", "x").iloc[0]
    row = repeatability(table, "subject").loc["x"]
    assert_allclose(row["icc"], theirs["ICC"])
    assert_allclose([row["icc_low"], row["icc_high"]], theirs.filter(like="CI").item(), atol=0.005)


def test_the_interval_covers_with_unequal_numbers_of_repeats(rng):
    result = repeatability(simulate_study(rng, [12], n_features=1000), "subject")
    truth = 1.25 / (1.25 + 0.2**2)
    assert 0.93 < ((result["icc_low"] <= truth) & (truth <= result["icc_high"])).mean() < 0.97


def test_recordings_are_the_repeats_unless_each_subject_has_one(rng):
    index = pd.MultiIndex.from_product([range(4), range(2)], names=["subject", "visit"])
    signals = pd.Series(list(rng.normal(size=(8, 2, 900))), index)
    table = se.extract_features(signals, window=300)
    means = table.groupby(["channel", "subject", "visit"])[["sampen_m2_r0.2"]].mean()
    result = repeatability(table, "subject")
    pd.testing.assert_frame_equal(result, repeatability(means, "subject"))
    assert result["n_repeats"].tolist() == [8, 8]
    assert repeatability(table, ["subject", "visit"])["n_repeats"].tolist() == [24, 24]


def test_what_cannot_be_known_is_nan_with_a_reason():
    table = pd.DataFrame(
        {
            "constant": [0.1] * 4,
            "no repeats": [1, np.nan, 2, np.nan],
            "one subject": [1, 3, np.nan, np.nan],
            "both signs": [-1, -2, 1, 2],
            "exact": [1, 1, 2, 2],
        }
    )
    result = repeatability(table, list("aabb"))
    assert_allclose(result["icc"], [np.nan, np.nan, np.nan, 8.5 / 9.5, 1])
    assert_allclose(result["cv"], [np.nan, np.nan, 2**0.5 / 2, np.nan, 0])
    assert (result["note"] != "").tolist() == [True, True, True, True, False]
    with pytest.raises(ValueError, match="no repeats"):
        repeatability(table, list("abcd"))

"""repeatability against Shrout and Fleiss's table, pingouin and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from studies import simulate_study

import skentropy as se
from skentropy.exceptions import StudyWarning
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


def test_sessions_give_shrout_and_fleiss_two_way_values():
    table = pd.DataFrame({"x": np.ravel(RATINGS), "judge": np.arange(24) % 4})
    row = repeatability(table, np.arange(24) // 4, session="judge").loc["x"]
    names = ["icc", "icc_agreement", "icc_consistency", "sem", "mdc"]
    assert_allclose(row[names].astype(float), [0.17, 0.29, 0.71, 6.26**0.5, 6.935], atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("n_sessions", [2, 3])
def test_sessions_match_pingouin(n_sessions, rng):
    import pingouin

    table = simulate_study(rng, [15] * n_sessions, paired=True, shift=0.4)
    means = table.groupby(["subject", "task"], as_index=False).mean()
    theirs = pingouin.intraclass_corr(means, "subject", "task", "f0")
    row = repeatability(table, "subject", session="task").loc["f0"]
    for number, name in enumerate(["icc", "icc_agreement", "icc_consistency"]):
        assert_allclose(row[name], theirs["ICC"][number])
        limits = theirs.filter(like="CI").iloc[number, 0]
        assert_allclose([row[f"{name}_low"], row[f"{name}_high"]], limits, atol=0.0051)


def test_a_subject_who_lacks_a_session_is_left_out(rng):
    table = simulate_study(rng, [8, 8], paired=True).eval("f0 = f0 + 10")
    expected = repeatability(table[table["subject"] > 0], "subject", session="task")
    result = repeatability(
        table[(table["subject"] > 0) | (table["task"] == "a")], "subject", session="task"
    )
    pd.testing.assert_frame_equal(result, expected.assign(note="1 of 8 subjects left out"))
    with pytest.raises(ValueError, match="No subject has every session"):
        repeatability(table, "subject", session=table["task"] + table["subject"].astype(str))
    same = pd.DataFrame({"x": [1, 1, 2, 2, 4, 4], "day": [1, 2] * 3})
    assert_allclose(repeatability(same, list("aabbcc"), session="day").filter(like="icc"), 1)


def test_overlapping_windows_are_not_repeats(rng):
    signals = dict(enumerate(rng.normal(size=(10, 900))))
    apart, overlapping = (se.extract_features(signals, window=300, step=step) for step in (300, 50))
    expected = repeatability(apart, "recording")
    assert expected["note"].item() == "the repeats are windows of one recording"
    result = repeatability(overlapping.sample(frac=1, random_state=0), "recording")
    assert_allclose(result.loc[:, :"cv"], expected.loc[:, :"cv"])
    assert "100 of 130 windows overlap" in result["note"].item()
    with pytest.raises(ValueError, match="window that does not overlap"):
        repeatability(overlapping[overlapping["start"] < 300], "recording")


def test_one_extra_file_does_not_change_the_repeats_in_silence(rng):
    table = simulate_study(rng, [6]).assign(
        file=lambda rows: rows["subject"].mask(rows.index < 2, 9)
    )
    with pytest.warns(StudyWarning, match="only 1 of 6 subjects have several recordings"):
        assert "only 1 of 6" in repeatability(table, "subject")["note"].item()

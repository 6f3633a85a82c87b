"""subject_means and standardize_by_subject against pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import skentropy as se
from skentropy.exceptions import StudyWarning
from skentropy.stats import compare_groups, standardize_by_subject, subject_means

NAME = "sampen_m2_r0.2"


@pytest.fixture
def table(rng):
    """Four simulated subjects in two tasks, with two channels, two bands and three windows."""
    index = pd.MultiIndex.from_product([range(4), ["grip", "rest"]], names=["subject", "task"])
    signals = pd.Series(list(rng.normal(size=(8, 2, 1800))), index)
    table = se.extract_features(signals, window=300, quality=True)
    return table.assign(band=np.where(table["window"] % 2, "beta", "theta"))


def test_the_means_are_what_the_tests_see(table):
    table = table.assign(age=30 + table["subject"])
    means = subject_means(table, "task", "subject")
    keys = ["subject", "task", "channel", "band"]
    assert means.columns[:6].tolist() == [*keys, "age", "n_windows"]
    expected = table.groupby(keys, sort=False)[["age", "quality_step", NAME]].mean()
    assert_allclose(means[expected.columns], expected)
    assert set(means["n_windows"]) == {3}
    assert_frame_equal(*(compare_groups(each, "task", "subject") for each in (means, table)))


def test_keys_that_are_arrays_get_names(table):
    means = subject_means(table[[NAME]], table["task"].to_numpy(), table["subject"].to_numpy())
    assert means.columns.tolist() == ["subject", "class", "n_windows", NAME]
    assert len(subject_means(table, ["task", "band"], "subject")) == 32


@pytest.mark.parametrize("at_rest", [False, True])
def test_scores_are_in_sds_of_the_subjects_own_channel_and_band(at_rest, table):
    table, keys = table.sample(frac=1, random_state=0), ["subject", "channel", "band"]
    before, baseline = table.copy(), (table["task"] == "rest").sort_index() if at_rest else None
    result = standardize_by_subject(table, "subject", baseline)
    own = (table[table["task"] == "rest"] if at_rest else table).groupby(keys)[NAME]
    known = table.join(own.agg(["mean", "std"]), on=keys)
    assert_frame_equal(result, table.assign(**{NAME: (table[NAME] - known["mean"]) / known["std"]}))
    assert_frame_equal(table, before)
    assert "standardized" not in table.attrs
    assert compare_groups(result, "task", "subject").index.unique("feature").tolist() == [NAME]


def test_a_baseline_that_gives_no_scale_is_named(table):
    at_rest = table["task"] == "rest"
    with pytest.raises(ValueError, match="no rows of 1 of 4 subjects: 2"):
        standardize_by_subject(table, "subject", at_rest & (table["subject"] != 2))
    with pytest.raises(TypeError, match="True or False"):
        standardize_by_subject(table, "subject", "task")
    table.loc[at_rest & (table["subject"] == 1), NAME] = 0.1
    with pytest.warns(StudyWarning, match=f"24 of 96 values became NaN.*{NAME} of 1"):
        result = standardize_by_subject(table, "subject", at_rest)
    assert result[NAME].isna().equals(table["subject"] == 1)

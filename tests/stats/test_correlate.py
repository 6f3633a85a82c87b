"""correlate against SciPy and pingouin, and on simulated studies."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from studies import simulate_study

from skentropy.exceptions import StudyWarning
from skentropy.stats import correlate


@pytest.fixture
def table(rng):
    table = simulate_study(rng, [25], n_features=2)
    return table.assign(
        age=(50 + 10 * table["f0"]).round().groupby(table["subject"]).transform("min")
    )


def test_an_outcome_of_the_subject_gives_spearmans_correlation_of_the_means(table):
    result = correlate(table, "age", "subject")
    means = table.groupby("subject").mean(numeric_only=True)
    expected = [stats.spearmanr(means[name], means["age"]) for name in ("f0", "f1")]
    assert_allclose(result[["correlation", "p"]], expected)
    assert_allclose(result["p_adjusted"], stats.false_discovery_control(result["p"]))
    assert_frame_equal(correlate(table.drop(columns="age"), means["age"][::-1], "subject"), result)
    assert " ".join(result) == "correlation low high p p_adjusted n test note"


@pytest.mark.slow
def test_partial_and_repeated_measures_correlations_match_pingouin(table):
    import pingouin

    table["sex"] = np.where(table["subject"] % 3, "f", "m")
    means = table.assign(sex=table["sex"] == "m").groupby("subject").mean(numeric_only=True)
    theirs = pingouin.partial_corr(means, "f0", "age", ["f1", "sex"], method="spearman").iloc[0]
    row = correlate(table, "age", "subject", ["f1", "sex"]).loc["f0"]
    assert_allclose([row["correlation"], row["p"]], [theirs["r"], theirs.filter(regex="^p").item()])
    row = correlate(table, "f1", "subject").loc["f0"]
    assert_allclose(row["correlation"], pingouin.rm_corr(table, "f0", "f1", "subject")["r"].item())


def test_repeated_measures_leave_out_one_subject_at_a_time(rng):
    table = simulate_study(rng, [8], n_features=3)
    centred = table[["f0", "f1", "f2"]] - table.groupby("subject")[["f0", "f1", "f2"]].transform(
        "mean"
    )

    def fisher_z(rows):
        inverse = np.linalg.inv(centred[rows].cov())
        return np.arctanh(-inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1]))

    z, *others = (fisher_z(table["subject"] != subject) for subject in range(-1, 8))
    law = stats.t(7, z, np.sqrt(7 * np.var(others)))
    row = correlate(table, "f1", "subject", "f2").loc["f0"]
    expected = [*np.tanh([z, *law.interval(0.95)]), 2 * min(law.cdf(0), law.sf(0))]
    assert_allclose(row[:"p"].astype(float), expected)
    assert row["test"] == "partial repeated measures"


def test_windows_that_drift_make_no_correlation(rng):
    walks = rng.normal(size=(12, 40, 401)).cumsum(axis=1).reshape(480, -1)
    result = correlate(pd.DataFrame(walks[:, 1:]), walks[:, 0], np.arange(480) // 40)
    assert 0.02 < (result["p"] < 0.05).mean() < 0.085


def test_few_subjects_get_an_exact_p():
    table = pd.DataFrame({"rising": [1, 2, 3, 4], "tied": [0.3, 0.1 + 0.2, 1, 1]})
    assert_allclose(correlate(table, [10, 20, 30, 40])["p"], [2 / 24, 8 / 24])


def test_what_is_missing_or_cannot_be_known_is_said(table):
    known = table[table["subject"] != 3]
    with pytest.warns(StudyWarning, match="outcome y is missing for 1 of 25 subjects.*: 3"):
        result = correlate(table.assign(age=known["age"]), "age", "subject")
    expected = correlate(known, "age", "subject").assign(note="1 of 25 subjects left out")
    assert_frame_equal(result, expected)
    odd = table.assign(f0=0.1, f1=table["f1"].where(table["subject"] < 3))
    assert correlate(odd, "age", "subject")["note"].tolist() == [
        "the feature does not vary",
        "defined for fewer than 4 subjects",
    ]
    notes = correlate(table, "age", "subject", 2 * table["age"])["note"]
    assert set(notes) == {"the covariates determine y"}
    with pytest.raises(ValueError, match="y must be one column of numbers"):
        correlate(table, "task", "subject")


def test_numbers_of_windows_that_follow_the_outcome_are_warned_of(rng):
    subjects = np.repeat(np.arange(20), np.repeat([1, 30], 10))
    table = pd.DataFrame({"x": rng.lognormal(size=len(subjects)), "subject": subjects})
    with pytest.warns(StudyWarning, match="1 where y is low but 30 where it is high"):
        correlate(table, 2.5 * subjects, "subject")
    firsts = table.groupby("subject").head(1)
    assert_frame_equal(
        correlate(table, 2.5 * subjects, "subject", equal_windows=True),
        correlate(firsts, 2.5 * firsts["subject"], "subject"),
    )

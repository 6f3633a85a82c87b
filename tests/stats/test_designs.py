"""compare_groups with covariates, times, pairs of classes and permutation, and compare_analyses."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from studies import simulate_study

from skentropy.exceptions import StudyWarning
from skentropy.stats import compare_analyses, compare_groups

DIFFERENCE = ["difference", "difference_low", "difference_high"]


def compare(table, **options):
    return compare_groups(table, "task", "subject", **options)


def with_ages(table, rng):
    """Later classes are older, and every feature rises with age."""
    n = table["subject"].max() + 1
    age = (rng.normal(50, 10, n) + 20 * np.arange(n) / n)[table["subject"]]
    features = table.filter(regex=r"^f\d")
    about = table.drop(columns=features.columns).assign(
        age=age, site=np.array([*"xyz"])[table["subject"] % 3]
    )
    return about.join(features.add(age / 10, axis=0))


def over_time(rng, sizes, n_times, **options):
    parts = [simulate_study(rng, sizes, **options).assign(time=time) for time in range(n_times)]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("sizes", [[14, 9], [8, 10, 9]])
def test_covariates_match_statsmodels(sizes, rng):
    from statsmodels.formula.api import ols

    table = with_ages(simulate_study(rng, sizes, shift=0.5), rng)
    row = compare(table, covariates=["age", "site"]).loc["f0"]
    means = table.groupby(["subject", "task", "site"], as_index=False).mean()
    fit = ols("f0 ~ task + age + site", means).fit(cov_type="HC3", use_t=True)
    terms = [name for name in fit.params.index if name.startswith("task")]
    assert_allclose(row["p"], fit.f_test(terms).pvalue)
    expected = [fit.params[terms[0]], *fit.conf_int().loc[terms[0]]] if len(terms) == 1 else np.nan
    assert_allclose(row[DIFFERENCE].astype(float), expected)
    assert row.index[-4:].tolist() == ["note", *DIFFERENCE]


def test_paired_classes_are_adjusted_for_what_changes(rng):
    from statsmodels.formula.api import ols

    table = with_ages(simulate_study(rng, [12, 12], paired=True, n_features=2), rng)
    row = compare(table, covariates=["f1", "age"]).loc["f0"]
    means = table.groupby(["task", "subject"])[["f0", "f1"]].mean()
    fit = ols("f0 ~ f1", means.loc["b"] - means.loc["a"]).fit(cov_type="HC3", use_t=True)
    assert_allclose([row["difference"], row["p"]], [fit.params.iloc[0], fit.pvalues.iloc[0]])
    assert row["note"] == "pairing already allows for the covariate 'age'"
    three = with_ages(simulate_study(rng, [6] * 3, paired=True), rng)
    with pytest.raises(ValueError, match="pairwise=True"):
        compare(three, covariates="age")
    assert compare(three, covariates="age", pairwise=True)["p"].notna().sum() == 3


def test_covariates_come_in_any_form_and_unit(rng):
    table = with_ages(simulate_study(rng, [8, 8]), rng)
    expected = compare(table, covariates=["age", "site"])
    about = table.groupby("subject")[["age", "site"]].first()[::-1]
    for covariates in [
        about,
        np.c_[table["age"], table["site"] == "x", table["site"] == "y"],
        about.assign(age=about["age"] * 1e-14, again=about["age"], same=1),
        about.astype({"age": "Float64", "site": "category"}),
    ]:
        assert_frame_equal(
            compare(table[["subject", "task", "f0"]], covariates=covariates), expected
        )
    assert_frame_equal(compare(table, covariates=[]), compare(table))


@pytest.mark.parametrize("name", ["age", "site"])
def test_subjects_who_lack_a_covariate_are_named_and_left_out(name, rng):
    table = with_ages(simulate_study(rng, [8, 8]), rng)
    known = table[table["subject"] != 2]
    expected = compare(known, covariates=name, features="f0").assign(
        note="1 of 16 subjects left out"
    )
    for changed, covariates in [
        (table.assign(**{name: known[name]}), name),
        (table, known.groupby("subject")[name].first()),
    ]:
        with pytest.warns(StudyWarning, match=f"'{name}' is missing for 1 of 16 subjects.*: 2"):
            assert_frame_equal(compare(changed, covariates=covariates, features="f0"), expected)


def test_covariates_that_allow_no_test_are_named(rng):
    table = with_ages(simulate_study(rng, [8, 8]), rng)
    is_b = table["task"] == "b"
    for other, message in [
        (128 + 122 * is_b, "told exactly from the covariate 'other'"),
        (table["site"] + table["task"], "told exactly from the covariate 'other'"),
        (table["age"] + is_b, "told exactly from the covariates together"),
        (table["age"].where(is_b), "two subjects of the class 'a' have every covariate"),
        (np.nan, "missing for 16 of 16"),
        (table["age"].astype(str), "too many values for a category"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare(table.assign(other=other), covariates=["age", "other"])
    with pytest.raises(ValueError, match="names 'sex', which is not a column"):
        compare(table, covariates=["age", "sex"])
    with pytest.warns(StudyWarning, match="numbers as text"):
        compare(table, covariates=(table["subject"] % 4).astype(str))


def test_the_only_subject_of_a_category_changes_nothing(rng):
    table = simulate_study(rng, [8, 8]).assign(site=lambda rows: rows["subject"] % 2)
    lone = table.assign(site=table["site"].map({0: "x", 1: "y"}).mask(table["subject"] == 0, "z"))
    expected = compare(table[table["subject"] > 0], covariates="site")[["p", *DIFFERENCE]]
    assert_frame_equal(compare(lone, covariates="site")[["p", *DIFFERENCE]], expected)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("covariates", [None, "age"])
def test_two_times_are_compared_by_each_subjects_change(paired, covariates, rng):
    table = over_time(rng, [9, 9], 2, paired=paired).eval("age = subject % 5")
    table = table[(table["subject"] != 4) | (table["time"] == 0)]
    options = {"features": "f0", "covariates": covariates}
    means = table.groupby(["time", "task", "subject", "age"])[["f0"]].mean()
    expected = compare((means.loc[1] - means.loc[0]).reset_index(), **options)
    result = compare(table, within="time", **options)
    assert_frame_equal(result.drop(columns=["note", "change"]), expected.drop(columns="note"))
    assert result.loc["f0", "change"] == "1 minus 0"
    assert result.loc["f0", "note"].startswith(f"1 of {9 if paired else 18} subjects left out")


@pytest.mark.slow
@pytest.mark.parametrize("sizes", [[9, 9], [7, 7, 7]])
def test_more_times_match_pingouins_mixed_anova(sizes, rng):
    import pingouin

    table = over_time(rng, sizes, 4, shift=0.3)
    row = compare(table, within="time").loc["f0"]
    means = table.groupby(["task", "subject", "time"], as_index=False).mean()
    theirs = pingouin.mixed_anova(means, "f0", "time", "subject", "task").iloc[2]
    wide = means.pivot(index=["task", "subject"], columns="time", values="f0")
    epsilon = pingouin.epsilon(
        (wide - wide.groupby("task").transform("mean")).reset_index(drop=True)
    )
    p = stats.f.sf(theirs["F"], epsilon * theirs["DF1"], epsilon * theirs["DF2"])
    assert_allclose([row["effect_size"], row["p"]], [theirs["np2"], p])


@pytest.mark.parametrize("spread", [1, 2])
@pytest.mark.parametrize("covariate", [False, True])
def test_more_times_keep_their_level_where_the_small_class_varies_more(spread, covariate, rng):
    subjects, times = np.divmod(np.arange(72), 3)
    is_patient, ages = subjects < 6, pd.DataFrame({"age": subjects % 7}) if covariate else None
    table = pd.DataFrame(rng.normal(size=(72, 600)) * np.where(is_patient, spread, 1)[:, None])
    result = compare_groups(table, is_patient, subjects, within=times, covariates=ages)
    assert 0.015 < (result["p"] < 0.05).mean() < 0.075


def test_times_that_allow_no_change_are_refused(rng):
    table = over_time(rng, [4, 4], 2)
    with pytest.raises(ValueError, match="at least two times"):
        compare(table[table["time"] == 0], within="time")
    with pytest.raises(ValueError, match=r"No subject has every value of within \(0, 1\)"):
        compare_groups(table, "task", ["subject", "time"], within="time")


@pytest.mark.parametrize("paired", [False, True])
def test_each_pair_is_tested_alone_and_all_are_adjusted_together(paired, rng):
    table = simulate_study(rng, [8] * 3, paired=paired, n_features=2, shift=0.7)
    table = table[(table["subject"] != 0) | (table["task"] != "c")]
    result = compare(table, pairwise=True)
    assert result.index.names == ["feature", "first", "second"]
    for pair in combinations("abc", 2):
        alone = compare(table[table["task"].isin(pair)]).drop(columns="p_adjusted")
        ours = result.xs(pair, level=["first", "second"])[alone.columns]
        assert_frame_equal(ours, alone, check_dtype=False)
    assert_allclose(result["p_adjusted"], stats.false_discovery_control(result["p"]))


@pytest.mark.parametrize("paired", [False, True])
def test_permutation_equals_the_largest_statistic_over_all_orders(paired, rng):
    table = simulate_study(rng, [6, 6], paired=paired, n_features=4, shift=1)
    means = table.groupby(["task", "subject"]).mean().to_numpy()
    if paired:
        changes = means[6:] - means[:6]
        signed = np.sign(changes) * stats.rankdata(abs(changes), axis=0)
        sums = abs(np.array(list(product([1, -1], repeat=6))) @ signed)
    else:
        ranks = stats.rankdata(means, axis=0) - 6.5
        sums = abs(np.array([ranks[[*each]].sum(axis=0) for each in combinations(range(12), 6)]))
    expected = (sums.max(axis=1)[:, None] >= sums[0]).mean(axis=0)
    assert_allclose(compare(table, adjust="permutation")["p_adjusted"], expected)
    long = pd.concat(
        table[["subject", "task"]].assign(channel=name, x=table[name]) for name in table.columns[2:]
    )
    assert_allclose(compare(long, adjust="permutation")["p_adjusted"], expected)


@pytest.mark.parametrize("options", [{}, {"covariates": "age"}, {"within": "time"}])
@pytest.mark.parametrize("sizes", [[25, 20], [15] * 3])
def test_copies_of_a_feature_cost_nothing_in_a_permutation_test(options, sizes, rng):
    table = with_ages(over_time(rng, sizes, 3), rng).assign(never=np.nan)
    table["copy"] = table["f0"]
    result = compare(table, features=["f0", "copy", "never"], adjust="permutation", **options)
    assert_allclose(result["p_adjusted"], result["p"], atol=0.07)
    again = compare(table, features=["f0"], adjust="permutation", **options)
    assert_allclose(again["p_adjusted"], result["p_adjusted"].iloc[0])


@pytest.mark.parametrize(
    ("n_times", "options"), [(1, {"covariates": ["age", "site"]}), (3, {"within": "time"})]
)
def test_linear_models_keep_their_level_with_missing_values(n_times, options, rng):
    table = with_ages(over_time(rng, [12, 18], n_times, n_features=600), rng)
    features = table.filter(regex=r"^f\d")
    table = table.drop(columns=features.columns).join(
        features.mask(rng.random(features.shape) < 0.3)
    )
    assert 0.02 < (compare(table, features=features.columns, **options)["p"] < 0.05).mean() < 0.075


@pytest.fixture
def analyses(rng):
    table = simulate_study(rng, [10, 10], n_features=3, shift=4).eval("f2 = subject % 10")
    return {"raw": table, "flipped": table.assign(f1=-table["f1"], extra=table["f0"])}


def test_analyses_agree_where_their_verdicts_do(analyses):
    result = compare_analyses(analyses, "task", "subject")
    assert result[["verdict", "agrees"]].reset_index().to_numpy().tolist() == [
        ["f0", "raw", "higher", True],
        ["f0", "flipped", "higher", True],
        ["f1", "raw", "higher", False],
        ["f1", "flipped", "lower", False],
        ["f2", "raw", "no clear difference", True],
        ["f2", "flipped", "no clear difference", True],
        ["extra", "flipped", "higher", False],
    ]
    assert_frame_equal(result.xs("raw", level="analysis").loc[:, :"note"], compare(analyses["raw"]))


def test_an_adjusted_verdict_follows_the_adjusted_difference(rng):
    y, age = np.arange(40) // 20, np.arange(40.0)
    table = pd.DataFrame({"x": age - 5 * y + rng.normal(0, 0.5, 40), "age": age})
    result = compare_analyses({1: table, 2: table}, y, covariates="age")
    assert (result["auc"] > 0.9).all()
    assert result["verdict"].tolist() == ["lower", "lower"]


def test_analyses_of_different_studies_are_refused(analyses):
    table = analyses["raw"]
    for other, message in [
        (table.eval("subject = subject + 100"), "'other' shares no subjects"),
        (table.rename(columns=lambda name: name.replace("f", "g")), "'other' shares no features"),
        (table.replace({"task": {"a": "c"}}), "'other' has the classes"),
        (table.drop(columns="task"), "In the analysis 'other': y='task' is not a column"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare_analyses({"raw": table, "other": other}, "task", "subject")
    with pytest.raises(TypeError, match="must be a dict"):
        compare_analyses([table, table], "task", "subject")
    with pytest.warns(StudyWarning, match="In 'other': The quality"):
        compare_analyses(
            {"raw": table, "other": table.eval("quality_step = f0")}, "task", "subject"
        )


def test_analyses_of_some_channels_are_matched_by_channel(analyses):
    table = pd.concat([analyses["raw"].assign(channel=name) for name in ("Fz", "Cz")])
    parts = {name: table[table["channel"] == name] for name in ("Fz", "Cz")}
    result = compare_analyses({"all": table, "one": parts["Cz"]}, "task", "subject").sort_index()
    assert result.loc[("Cz", "f0"), "agrees"].all() and not result.loc["Fz", "agrees"].any()
    with pytest.raises(ValueError, match="shares no features"):
        compare_analyses(parts, "task", "subject")

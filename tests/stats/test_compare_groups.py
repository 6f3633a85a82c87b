"""compare_groups against SciPy and pingouin, and on simulated studies whose truth is known."""

import io
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.metrics import roc_auc_score
from studies import simulate_study

import skentropy as se
from skentropy._feature_table import QUALITY
from skentropy.exceptions import StudyWarning
from skentropy.stats import compare_groups


def subject_means(table, feature="f0"):
    means = table.groupby(["task", "subject"])[feature].mean()
    return [of_class.to_numpy() for _, of_class in means.groupby("task")]


@pytest.fixture
def extracted(rng):
    """Eight simulated subjects with two channels, in three windows."""
    index = pd.MultiIndex.from_arrays([range(8), ["a", "b"] * 4], names=["subject", "task"])
    signals = rng.normal(size=(8, 2, 900))
    recordings = [se.Recording(tuple(each), ("L", "R"), (100.0, 100.0)) for each in signals]

    def extract(measures=None, **options):
        return se.extract_features(pd.Series(recordings, index), measures, window=300, **options)

    return extract


def test_unpaired_classes_match_scipy_and_scikit_learn(rng):
    table = simulate_study(rng, [12, 9], n_features=4, shift=1)
    result = compare_groups(table, "task", "subject")
    first, second = subject_means(table)
    auc = roc_auc_score([0] * 12 + [1] * 9, [*first, *second])
    expected = [12, 9, np.median(first), np.median(second), auc]
    assert_allclose(result.loc["f0", :"auc"].astype(float), expected)
    assert_allclose(result.loc["f0", "p"], stats.mannwhitneyu(first, second).pvalue)
    assert_allclose(result["p_adjusted"], stats.false_discovery_control(result["p"]))
    assert " ".join(result) == (
        "n_a n_b median_a median_b auc auc_low auc_high effect_size test p p_adjusted note"
    )
    assert set(result["test"]) == {"Mann-Whitney U"}


@pytest.mark.slow
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_tests_and_effect_sizes_match_pingouin(paired, n_classes, rng):
    import pingouin

    table = simulate_study(rng, [15] * n_classes, paired=paired, shift=0.4)
    row = compare_groups(table, "task", "subject").loc["f0"]
    means = table.groupby(["task", "subject"], as_index=False)["f0"].mean()
    if n_classes == 2:
        test = pingouin.wilcoxon if paired else pingouin.mwu
        theirs = test(*subject_means(table)[::-1]).iloc[0]
        effect = abs(theirs["RBC"]) * np.sign(row["auc"] - 0.5)  # its sign changed between versions
        assert_allclose(row["auc"], theirs["CLES"])
    elif paired:
        theirs = pingouin.friedman(means, "f0", "task", "subject").iloc[0]
        effect = theirs["W"]
    else:
        theirs = pingouin.kruskal(means, "f0", "task").iloc[0]
        effect = theirs["H"] / (len(means) - 1)
    p = theirs.filter(regex="^p[-_]").item()
    assert_allclose([row["effect_size"], row["p"]], [effect, p])


@pytest.mark.parametrize(
    ("n_classes", "paired", "name", "test"),
    [
        (2, True, "Wilcoxon signed-rank", stats.wilcoxon),
        (3, True, "Friedman", stats.friedmanchisquare),
        (3, False, "Kruskal-Wallis", stats.kruskal),
    ],
)
def test_the_design_chooses_the_test_whatever_the_order_of_rows(n_classes, paired, name, test, rng):
    table = simulate_study(rng, [10] * n_classes, paired=paired, shift=0.5)
    row = compare_groups(table.sample(frac=1, random_state=0), "task", "subject").loc["f0"]
    assert row["test"] == name
    assert_allclose(row["p"], test(*subject_means(table)).pvalue)


def test_perfect_separation_still_has_an_interval():
    table = pd.DataFrame({"up": range(10), "down": range(10, 0, -1)})
    result = compare_groups(table, [0] * 5 + [1] * 5)
    low = result.loc["up", "auc_low"]
    assert_allclose(result[["auc", "auc_low", "auc_high"]], [[1, low, 1], [0, 0, 1 - low]])
    variance = low * (1 - low) * (1 + 4 * (1 - low) / (2 - low) + 4 * low / (1 + low)) / 25
    assert_allclose(1 - low, stats.norm.isf(0.025) * variance**0.5)  # Newcombe's equation


@pytest.mark.slow
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_with_no_effect_one_feature_in_twenty_passes(paired, n_classes, rng):
    table = simulate_study(rng, [15] * n_classes, paired=paired, n_features=2000)
    result = compare_groups(table, "task", "subject")
    assert 0.035 < (result["p"] < 0.05).mean() < 0.065
    assert ((result["auc_low"] <= 0.5) & (result["auc_high"] >= 0.5)).mean() > 0.94
    if not paired:  # the mistake that is avoided
        by_window = compare_groups(table.drop(columns="subject").iloc[:, :201], "task")
        assert (by_window["p"] < 0.05).mean() > 0.4


@pytest.mark.slow
@pytest.mark.parametrize("auc", [0.6, 0.8, 0.95])
@pytest.mark.parametrize(("m", "n", "spread"), [(8, 8, 1), (72, 29, 1), (72, 29, 3)])
def test_the_interval_covers_the_true_auc(auc, m, n, spread, rng):
    shift = stats.norm.ppf(auc) * np.hypot(1, spread)
    values = np.vstack([rng.normal(size=(m, 1000)), rng.normal(shift, spread, (n, 1000))])
    result = compare_groups(pd.DataFrame(values), np.repeat([0, 1], [m, n]))
    assert 0.92 < ((result["auc_low"] <= auc) & (auc <= result["auc_high"])).mean() < 0.995


def test_undefined_and_constant_features_get_nan_and_a_reason(rng):
    table = simulate_study(rng, [6, 6], paired=True)
    table["constant"] = 0.1  # whose mean depends on the number of windows, by rounding
    table["age"] = table["subject"] + 0.1
    table["never"] = np.nan
    table["lone"] = table["f0"].where((table["task"] == "a") | (table["subject"] == 0), np.inf)
    table["partly"] = table["f0"].mask((table["task"] == "a") & (table["subject"] == 0))
    result = compare_groups(table, "task", "subject")
    assert result["note"].tolist() == [
        "",
        "constant",
        "constant within each subject",
        *["defined for fewer than two subjects in a class"] * 2,
        f"undefined in {table.partly.isna().sum()} of {len(table)} rows; 1 of 6 subjects left out",
    ]
    numbers = ["auc", "auc_low", "auc_high", "effect_size", "p", "p_adjusted"]
    assert result.loc["constant":"lone", numbers].isna().all(axis=None)
    assert result.loc["partly", ["n_a", "n_b"]].tolist() == [5, 5]
    tested = result.dropna(subset="p")
    assert_allclose(tested["p_adjusted"], stats.false_discovery_control(tested["p"]))


def test_designs_that_allow_no_test_are_refused(rng):
    with pytest.raises(ValueError, match="'b' has only one subject"):
        compare_groups(simulate_study(rng, [5, 1]), "task", "subject")
    with pytest.raises(ValueError, match="at least two classes"):
        compare_groups(simulate_study(rng, [5]), "task", "subject")
    arms = simulate_study(rng, [8, 8], paired=True).assign(arm=lambda rows: rows["subject"] % 2)
    with pytest.raises(ValueError, match=r"neither paired nor unpaired.*the time as within"):
        compare_groups(arms, ["arm", "task"], "subject")


def test_a_subject_who_lacks_a_class_is_left_out(rng):
    paired = simulate_study(rng, [8, 8], paired=True)
    lacking = paired[(paired["subject"] != 3) | (paired["task"] == "a")]
    expected = compare_groups(paired[paired["subject"] != 3], "task", "subject")
    result = compare_groups(lacking, "task", "subject")
    assert_frame_equal(result, expected.assign(note="1 of 8 subjects left out"))
    cohorts = paired[(paired["subject"] < 5) | (paired["task"] == "a")]
    with pytest.warns(StudyWarning, match="3 of 8 subjects lack a class.*5, 6, 7.*share a name"):
        compare_groups(cohorts, "task", "subject")
    assert compare_groups(cohorts, "task", ["task", "subject"])["n_a"].item() == 8


def test_bad_input_is_named(rng):
    table = simulate_study(rng, [5, 5])
    for arguments, message in [
        ((table, "tsak"), "'tsak' is not a column.*task"),
        ((table, [0, 1]), "an entry for each"),
        ((table, table["task"].where(table.index > 0)), "y is missing in 1 of"),
        ((table[["task"]], "task"), "no features"),
        ((table, table["f0"].to_numpy()), "continuous"),
        ((table, table["task"].iloc[1:]), "index of y does not match"),
        ((table[:0], "task"), "no rows"),
        ((table.assign(start=table.index, stop=table.index + 1), "task"), "rows of table are wind"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare_groups(*arguments)
    with pytest.raises(TypeError, match="must be a DataFrame"):
        compare_groups(np.ones((4, 2)), [0, 0, 1, 1])


def test_labels_come_in_any_form_and_are_matched_by_key(rng):
    table = simulate_study(rng, [5, 6])
    expected = compare_groups(table, "task", "subject")
    for arguments in [
        (table, table["task"].to_numpy(), table["subject"].tolist()),
        (table, table["task"][::-1], table["subject"].sample(frac=1, random_state=0)),
        (table, table.groupby("subject")["task"].first()[::-1], "subject"),
        (table.set_index(["task", "subject"]), "task", "subject"),
    ]:
        assert_frame_equal(compare_groups(*arguments), expected)
    reversed_order = compare_groups(
        table, pd.Categorical(table["task"], ["b", "a", "c"]), "subject"
    )
    assert_allclose(reversed_order["auc"], 1 - expected["auc"])


def test_long_wide_and_stored_tables_agree(extracted):
    long, wide = extracted(), extracted(layout="wide")
    result = compare_groups(long, "task", "subject")
    assert result.index.tolist() == [("L", "sampen_m2_r0.2"), ("R", "sampen_m2_r0.2")]
    assert_frame_equal(
        compare_groups(wide, "task", "subject"),
        result.set_axis(pd.Index(wide.attrs["features"], name="feature")),
    )
    stored = pd.read_csv(io.StringIO(long.assign(quality_step=long.index / 7).to_csv()))
    # Without groups a recording is a subject, and its number is no feature.
    assert_frame_equal(compare_groups(stored, "task"), result)
    assert compare_groups(long, "channel", "subject")["test"].item() == "Wilcoxon signed-rank"


def test_measures_of_two_channels_keep_to_their_own_rows(extracted):
    table = extracted([se.SampEn(), se.CrossSampEn()])
    assert compare_groups(table, "task").index.tolist() == [
        ("L", "sampen_m2_r0.2"),
        ("R", "sampen_m2_r0.2"),
        ("L+R", "xsampen_m2_r0.2"),
    ]


def test_keys_in_the_index_or_fewer_positions_change_nothing(extracted):
    table = extracted()
    table.insert(0, "age", 20 + table["subject"])
    table.attrs, expected = {}, compare_groups(table, "task", "subject")
    by_file = table.rename(columns={"subject": "file"})
    for changed in [
        by_file.set_index(["file", "channel", "window", "start", "stop"]),
        table.set_index("subject").assign(age=1),
        table.drop(columns=["start_s", "stop_s"]),
    ]:
        assert_frame_equal(compare_groups(changed, "task"), expected)


def test_one_person_counted_as_several_subjects_is_warned_of(extracted, rng):
    table = simulate_study(rng, [5, 5])
    with pytest.warns(UserWarning, match='Several rows have the same subject.*groups="subject"'):
        assert compare_groups(table, "task").index.tolist() == ["f0"]
    with pytest.warns(UserWarning, match="Several recordings have the same subject"):
        compare_groups(table.assign(file=table.index), "task")
    wide = extracted(layout="wide")
    with pytest.warns(UserWarning, match="Several rows come from one recording"):
        compare_groups(wide[wide.attrs["features"]], wide["task"])
    # Patient 1 and control 1 are different people, and each has one row.
    means = table.groupby(["task", "subject"], as_index=False).mean()
    assert compare_groups(means.assign(subject=means["subject"] % 5), "task")["n_a"].item() == 5
    assert compare_groups(means.assign(patient=means["task"]), "patient")["n_a"].item() == 5


def test_a_renumbered_table_is_not_matched_with_a_longer_series(rng):
    table = simulate_study(rng, [5, 5])
    part = table[table["subject"] != 0]
    assert compare_groups(part, table["task"], table["subject"])["n_a"].item() == 4
    joined = pd.concat([each.reset_index(drop=True) for _, each in table.groupby("task")])
    for renumbered in (part.reset_index(drop=True), joined):
        with pytest.raises(ValueError, match="index of y does not match"):
            compare_groups(renumbered, table["task"], "subject")


def test_copies_of_columns_are_known_as_those_columns(extracted, rng):
    table = simulate_study(rng, [5, 5]).assign(ill=lambda rows: 1.0 * (rows["task"] == "b"))
    assert compare_groups(table, table["ill"].to_numpy(), "subject").index.tolist() == ["f0"]
    long = extracted()
    assert_frame_equal(
        compare_groups(long, long["channel"].to_numpy(), ("task", "subject")),
        compare_groups(long, "channel", "subject"),
    )


def test_a_plus_in_a_name_does_not_make_a_pair_of_channels(extracted):
    table = extracted([se.SampEn(), se.CrossSampEn()]).replace({"L": "L+", "L+R": "L++R"})
    channels = compare_groups(table, "task").index.get_level_values("channel")
    assert channels.tolist() == ["L+", "R", "L++R"]


@pytest.mark.parametrize("names", [("C3", "C3+"), ("A", "A+B"), ("+", "++")])
def test_a_channel_may_be_named_like_a_pair(names, extracted):
    table = extracted([se.SampEn(), se.CrossSampEn()])
    expected = compare_groups(table, "task")
    table["channel"] = table["channel"].map({"L": names[0], "R": names[1], "L+R": "+".join(names)})
    table.attrs = {}
    assert_frame_equal(
        compare_groups(table, "task").droplevel("channel"), expected.droplevel("channel")
    )


def test_bands_are_tested_one_by_one_like_channels(extracted):
    table = extracted()
    bands = pd.concat([table.assign(band="theta"), table[::-1].assign(band="beta")])
    result, expected = compare_groups(bands, "task"), compare_groups(table, "task")
    assert result.index.names == ["channel", "band", "feature"]
    assert_frame_equal(result.xs("beta", level="band").sort_index(), expected, check_like=True)
    assert len(compare_groups(pd.concat([table, table.assign(band="beta")]), "task")) == 4
    one_channel = bands[bands["channel"] == "L"]
    assert compare_groups(one_channel, "task").index.names == ["band", "feature"]
    assert compare_groups(bands, "band", "subject").index.names == ["channel", "feature"]


@pytest.mark.parametrize("sizes", [(3, 3), (4, 7), (7, 4), (30, 2)])
def test_mann_whitney_with_ties_counts_all_orders(sizes, rng):
    values = rng.integers(0, 3, (sum(sizes), 5)).astype(float)
    values[0] = 3  # so that none is constant
    ranks = stats.rankdata(values, axis=0)
    sums = np.array([ranks[[*each]].sum(0) for each in combinations(range(sum(sizes)), sizes[0])])
    tail = np.minimum((sums <= sums[0]).mean(axis=0), (sums >= sums[0]).mean(axis=0))
    result = compare_groups(pd.DataFrame(values), np.repeat([0, 1], sizes))
    assert_allclose(result["p"], np.minimum(1, 2 * tail))


def test_a_few_values_off_zero_are_no_finding_in_a_large_study():
    """Such as clipping in two patients. The normal approximation gives 0.026."""
    table = pd.DataFrame({"clipped": [0.0] * 99 + [0.1, 0.2]})
    result = compare_groups(table, [0] * 72 + [1] * 29)
    assert_allclose(result["p"], 2 * 29 / 101 * 28 / 100)


def test_wilcoxon_counts_all_signs_in_any_unit():
    before, change = np.arange(1.0, 12), np.array([1, 1, 1, 1, -1, 1, 1, -1, 2, 1, 0])
    whole = np.r_[before, before + change]
    table = pd.DataFrame({scale: whole * scale for scale in (1, 0.1, 1e-13, 7e9 / 3)})
    sums = np.array(list(product([1, 0], repeat=10))) @ (ranks := stats.rankdata(abs(change[:10])))
    result = compare_groups(table, np.repeat(["a", "b"], 11), np.arange(22) % 11)
    assert_allclose(result["p"], 2 * np.mean(sums >= ranks[change[:10] > 0].sum()))
    assert_allclose(result["effect_size"], ranks @ np.sign(change[:10]) / 55)


def test_more_classes_with_ties_count_all_orders():
    table, y = pd.DataFrame({"x": np.repeat([0.1, 0.1, 0.3], 3)}), np.repeat([0, 1, 2], 3)
    assert_allclose(compare_groups(table, y)["p"], 3 / 84)
    assert_allclose(compare_groups(table, y, np.arange(9) % 3)["p"], 3 / 27)
    table, y = pd.DataFrame({"x": [0] * 27 + [1] * 3}), np.repeat([0, 1, 2], 10)
    assert_allclose(compare_groups(table, y)["p"], 3 * 120 / 4060, atol=0.01)  # from random orders


def test_means_that_differ_by_rounding_alone_are_ties():
    table = pd.DataFrame({"x": [0.1, 0.2, -0.3, 0.3, 0.6, -0.9] * 2})
    assert compare_groups(table, [0] * 6 + [1] * 6, np.arange(12) // 3)["note"].item() == "constant"


def skewed_windows(rng, counts, n_features=1):
    subjects = np.repeat(np.arange(60), np.repeat(counts, 30))
    return pd.DataFrame(rng.lognormal(size=(len(subjects), n_features))), subjects // 30, subjects


def test_unequal_numbers_of_windows_are_warned_of_and_can_be_made_equal(rng):
    arguments = skewed_windows(rng, [30, 1], 300)
    with pytest.warns(StudyWarning, match="1 in the class 1 but 30 in the class 0.*equal_windows"):
        assert (compare_groups(*arguments)["p"] < 0.05).mean() > 0.3
    assert (compare_groups(*arguments, equal_windows=True)["p"] < 0.05).mean() < 0.08
    compare_groups(*skewed_windows(rng, [90, 30]))  # too many for skew to matter: no warning


def test_equal_windows_are_the_first_that_are_defined(rng):
    table = simulate_study(rng, [6, 6])
    table.loc[::5, "f0"] = np.nan
    defined = table.dropna().groupby("subject")
    expected = compare_groups(defined.head(defined.size().min()), "task", "subject")
    result = compare_groups(table, "task", "subject", equal_windows=True)
    assert_frame_equal(result.drop(columns="note"), expected.drop(columns="note"))


@pytest.mark.parametrize("name", [*QUALITY, "EMG_quality_step"])
def test_quality_that_differs_between_the_classes_is_warned_of(name, rng):
    table = simulate_study(rng, [8, 8])
    table[name] = table["subject"] % 8 / 100
    compare_groups(table, "task", "subject")
    table[name] += 0.05 * (table["task"] == "b")
    with pytest.warns(StudyWarning, match=rf"classes: {name.removeprefix('EMG_')} \(AUC 0.93"):
        assert compare_groups(table, "task", "subject").index.tolist() == ["f0"]
    compare_groups(table, "task", "subject", covariates=name)
    compare_groups(table, "task", "subject", features=name)


def test_missing_samples_stand_in_for_the_quality_columns(extracted):
    table = extracted()
    table["n_missing"] = table["subject"] + 20 * (table["task"] == "b")
    with pytest.warns(StudyWarning, match="classes: n_missing"):
        compare_groups(table, "task")


def test_runs_with_other_settings_are_warned_of(rng):
    def run(task, **options):
        signals = {f"{task}{k}": rng.normal(size=600) for k in range(3)}
        return se.extract_features(signals, window=300, **options).assign(task=task)

    first = run("a")
    compare_groups(pd.concat([first, run("b")]), "task")
    with pytest.warns(StudyWarning, match="different settings"):
        compare_groups(pd.concat([first, run("b", preprocess=se.preprocessing.Detrend())]), "task")


def test_merged_renamed_and_computed_columns(extracted):
    table, about = (
        extracted(layout="wide"),
        pd.DataFrame({"subject": range(8), "age": range(8, 0, -1)}),
    )
    names = ["L_sampen_m2_r0.2", "R_sampen_m2_r0.2"]
    assert compare_groups(table.merge(about), "task").index.tolist() == names
    assert "mine" in compare_groups(table.rename(columns={names[0]: "mine"}), "task").index
    computed = table.assign(ratio=table[names[0]] / table[names[1]])
    with pytest.warns(StudyWarning, match="not taken for features: ratio. .*features="):
        compare_groups(computed, "task")
    assert compare_groups(computed, "task", features="ratio").index.tolist() == ["ratio"]
    unknown = table.merge(about).assign(**{name: table[name] + 1 for name in names})
    unknown.attrs = {}
    with pytest.warns(StudyWarning, match="same in all of a subject's rows.*: age"):
        assert compare_groups(unknown, "task").index.tolist() == names

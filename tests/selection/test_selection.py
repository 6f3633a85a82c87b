"""Choosing m and r: against GridSearchCV, counting what is measured, and at chance."""

import pickle
from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import Normalizer
from sklearn.utils.estimator_checks import parametrize_with_checks

import skentropy as se
from skentropy import SelectMR
from skentropy.exceptions import UndefinedEntropyWarning

RNG = np.random.default_rng(0)  # for a step that differs from fit to fit
M, R = [2, 1], [0.6, 0.3, 1.0]
Y, GROUPS = np.tile([0, 1], 12), np.repeat(range(6), 4)


@pytest.fixture
def X(rng):
    """Two channels; the second class has a faint echo."""
    signals = rng.normal(size=(24, 2, 240))
    signals[Y == 1, :, 2:] += 0.4 * signals[Y == 1, :, :-2]
    return signals


def table_of(measure, X):
    return clone(measure).set_output(transform="pandas").fit_transform(X)


def noise_table(rng, n_rows, lengths=(1, 2, 3), radii=(0.1, 0.2)):
    names = [f"sampen_m{m}_r{r}" for m in lengths for r in radii]
    return pd.DataFrame(rng.normal(size=(n_rows, len(names))), columns=names)


@parametrize_with_checks([SelectMR(se.FuzzyEntropy(m=[1, 2], r=[0.5, 1], undefined="bound"))])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("measure", "prefix", "grid"),
    [
        (se.SampEn(), "", {"m": M, "r": R}),
        (se.PermutationEntropy(), "", {"m": [4, 2, 3]}),
        (se.Windowed(se.ApEn(), 80), "transformer__", {"m": M, "r": R[:2]}),
        (se.MultiscaleEntropy(measure=se.DispersionEntropy(), scales=2), "measure__", {"m": M}),
        (make_union(se.SampEn(), se.ApEnMax(r=[0.1, 0.3, 1])), "ncmsampen__", {"r": R}),
    ],
    ids=["sampen", "only m", "windowed", "multiscale", "union"],
)
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.GridEdgeWarning")
def test_it_picks_what_grid_search_picks(measure, prefix, grid, X):
    criterion = {"cv": GroupKFold(3), "scoring": "neg_log_loss"}
    model = Pipeline([("e", measure), ("model", LDA())])
    search = GridSearchCV(model, {f"e__{prefix}{k}": v for k, v in grid.items()}, **criterion)
    search.fit(X, Y, groups=GROUPS)
    whole = clone(measure).set_params(**{prefix + name: values for name, values in grid.items()})
    for given, data in [(whole, X), (None, table_of(whole, X))]:
        selector = SelectMR(given, estimator=LDA(), **criterion)
        chosen = selector.fit_transform(data, Y, groups=GROUPS)
        assert {f"e__{prefix}{k}": selector.best_params_[k] for k in grid} == search.best_params_
        assert_allclose(selector.scores_, search.cv_results_["mean_test_score"], rtol=1e-6)
        best = search.best_estimator_["e"]
        assert_array_equal(selector.get_feature_names_out(), best.get_feature_names_out())
        assert_allclose(chosen, best.transform(X))
        assert_allclose(pickle.loads(pickle.dumps(selector)).transform(data), chosen)


def test_how_often_each_signal_is_measured(X, monkeypatch):
    counts, widths, transform = Counter(), [], se.SampEn.transform

    def counted(self, signals):
        counts.update(signal.tobytes() for signal in signals)
        widths.append(np.size(self.m) * np.size(self.r))
        return transform(self, signals)

    def times(run):
        counts.clear()
        run()
        assert len(counts) == len(X)
        return set(counts.values())

    monkeypatch.setattr(se.SampEn, "transform", counted)
    grid = se.SampEn(M, R)
    outside, inside = (
        make_pipeline(SelectMR(g, estimator=LDA(), cv=2), LDA()) for g in (None, grid)
    )
    assert times(lambda: cross_val_score(outside, table_of(grid, X), Y, cv=3)) == {1}
    assert times(lambda: inside.fit(X, Y)) == {1}
    assert times(lambda: cross_val_score(inside, X, Y, cv=3)) == {3}
    assert widths[-2:] == [6, 1]
    points = {"ncmsampen__m": M, "ncmsampen__r": R}
    search = GridSearchCV(make_pipeline(se.SampEn(), LDA()), points, cv=2)
    assert times(lambda: search.fit(X, Y)) == {6 * 2 + 1}


def test_shuffled_labels_score_at_chance_unless_the_choice_saw_them(rng):
    signals = rng.normal(size=(40, 200))
    table = table_of(se.ApEn([1, 2, 3], np.geomspace(0.05, 2, 20)), signals)
    model, honest, leaky = make_pipeline(SelectMR(), LDA()), [], []
    for _ in range(30):
        y = rng.permutation(np.arange(40) % 2)
        honest.append(cross_val_score(model, table, y, cv=2, scoring="roc_auc").mean())
        chosen = SelectMR().fit_transform(table, y)
        leaky.append(cross_val_score(LDA(), chosen, y, cv=2, scoring="roc_auc").mean())
    assert np.mean(honest) == pytest.approx(0.5, abs=0.06)
    assert np.mean(leaky) > 0.62


@pytest.mark.parametrize("by_subject", [False, True])
def test_the_default_score_is_the_mean_auc(by_subject, rng):
    table = pd.concat([noise_table(rng, 60).add_prefix(f"emg_m{k}_") for k in (1, 2)], axis=1)
    table = table.round(1).assign(emg_m1_rms=1.0, emg_m2_rms=2.0, permen_m3=3.0)
    y, groups = np.tile(["a", "b", "c"], 20), rng.integers(7, size=60)
    selector = SelectMR().fit(table, y, groups if by_subject else None)
    rows = table.groupby([y, groups if by_subject else np.arange(60)]).mean()
    for (m, r), score in selector.scores_.items():
        areas = [
            roc_auc_score(column.index.get_level_values(0) == pair[0], column)
            for pair in combinations("abc", 2)
            for _, column in rows.loc[list(pair)].filter(like=f"sampen_m{m}_r{r}").items()
        ]
        assert score == pytest.approx(np.mean(np.maximum(areas, np.subtract(1, areas))))
    m, r = selector.scores_.idxmax()
    assert selector.best_params_ == {"m": m, "r": r}
    chosen = [f"emg_m{k}_sampen_m{m}_r{r}" for k in (1, 2)]
    assert list(selector.get_feature_names_out()) == [*chosen, *table.columns[-3:]]
    assert_array_equal(table.columns[selector.get_support()], selector.get_feature_names_out())


def test_a_point_with_undefined_values_needs_a_model_that_takes_them(rng):
    table = noise_table(rng, 24)
    table["sampen_m3_r0.1"] += 9 * Y
    table["sampen_m2_r0.2"] += 2 * Y
    table["sampen_m3_r0.2"] = table.loc[0, "sampen_m3_r0.1"] = np.nan
    for estimator in (None, LDA()):
        selector = SelectMR(estimator=estimator).fit(table, Y)
        assert selector.best_params_ == {"m": 2, "r": 0.2}
        assert selector.scores_.isna().tolist() == [False] * 4 + [True] * 2
    imputing = SelectMR(estimator=make_pipeline(SimpleImputer(strategy="constant"), LDA()))
    assert imputing.fit(table, Y).best_params_ == {"m": 3, "r": 0.1}
    table.loc[0] = np.nan
    assert SelectMR().fit(table, Y).best_params_ == {"m": 3, "r": 0.1}
    with pytest.raises(ValueError, match="No point of the grid"):
        SelectMR(estimator=LDA()).fit(table, Y)


@pytest.mark.filterwarnings("error")
def test_only_the_chosen_point_warns_of_undefined_values(X):
    selector = SelectMR(se.SampEn([1, 9], 0.3)).fit(X, Y)
    assert not np.isnan(selector.transform(X)).any()
    with pytest.warns(UndefinedEntropyWarning, match="1 of 24 rows at the chosen"):
        selector.fit([X[0, 0, :2], *X[1:, 0]], Y)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("m", "r", "last"),
    [
        ([1, 2, 4], [0.1, 0.5], SimpleImputer(add_indicator=True)),
        ([2, 3, 4, 9], [0.1, 0.2], SimpleImputer(add_indicator=True)),
        ([3, 4], [0.2], SimpleImputer(add_indicator=True)),
        ([1, 2, 9], [0.5], SimpleImputer()),
        ([1, 2], [0.5, 1], Normalizer()),
        ([1, 2, 3], [0.5, 0.7, 1], SelectKBest(lambda X, y: RNG.random(X.shape[1]), k=3)),
    ],
)
def test_all_methods_give_the_same_columns(m, r, last, rng):
    X, y = rng.normal(size=(30, 200)), np.repeat([0, 1], 15)
    X[15:, 2:] += X[15:, :-2]
    selector = SelectMR(make_pipeline(se.SampEn(m, r), last))
    values, names = selector.fit_transform(X, y), selector.get_feature_names_out()
    assert_allclose(selector.transform(X), values)
    assert values.shape[1] == len(names) == selector.get_support().sum()
    assert all(name.endswith("_m{m}_r{r:g}".format(**selector.best_params_)) for name in names)


def test_a_robust_tolerance_chooses_as_if_wild_samples_were_not_there(rng):
    X, y = rng.normal(size=(40, 400)), np.repeat([0, 1], 20)
    X[20:, 2:] += X[20:, :-2]
    clean = SelectMR(se.SampEn([1, 2], [0.3, 1])).fit(X, y)
    X[::2, 200] = 300
    robust = SelectMR(se.SampEn([1, 2], [0.3, 1], r_scale="robust"))
    values = robust.fit_transform(X, y)
    assert_allclose(robust.scores_, clean.scores_, atol=0.05)
    assert SelectMR(se.SampEn([1, 2], [0.3, 1])).fit(X, y).best_score_ < robust.best_score_ - 0.1
    assert_allclose(values[:, 0], se.sample_entropy(X, **robust.best_params_, r_scale="robust"))
    assert_allclose(robust.transform(X), values)


def test_signals_keep_their_rows_labels(X):
    frame = pd.DataFrame({"rr": list(X[:, 0]), "age": range(24)}, index=range(24)[::-1])
    steps = [("e", SelectMR(se.SampEn(M, R)), "rr"), ("a", "passthrough", ["age"])]
    both = ColumnTransformer(steps).set_output(transform="pandas")
    for table in (both.fit_transform(frame, Y), both.transform(frame)):
        expected = se.sample_entropy(X[:, 0], **both["e"].best_params_)
        assert_allclose(table, np.column_stack([expected, range(24)]))


def test_the_training_sd_comes_from_the_training_rows(X):
    selector = SelectMR(se.SampEn(M, R, r_scale="train")).fit(X[:12], Y[:12])
    alone = se.SampEn(**selector.best_params_, r_scale="train").fit(X[:12])
    assert_allclose(selector.transform(2 * X[12:]), alone.transform(2 * X[12:]))


@pytest.mark.parametrize("routing", [False, True])
def test_inner_folds_keep_subjects_together(routing, rng):
    seen = []

    def subjects_in_fold(estimator, values, y):
        seen.append(Counter(values[:, -1]))
        return 0

    table = noise_table(rng, 24).assign(subject=GROUPS)
    model = make_pipeline(SelectMR(estimator=LDA(), cv=2, scoring=subjects_in_fold), LDA())
    plain = {"groups": GROUPS, "params": {"selectmr__groups": GROUPS}}
    with sklearn.config_context(enable_metadata_routing=routing):
        given = {"params": {"groups": GROUPS}} if routing else plain
        cross_validate(model, table, Y, cv=GroupKFold(3), error_score="raise", **given)
    assert {count for fold in seen for count in fold.values()} == {4}


def test_a_regression_on_a_table_of_extracted_features(X):
    recordings = [se.Recording(tuple(x), ("a", "b"), (100.0, 100.0)) for x in X]
    table = se.extract_features(recordings, [se.SampEn(M, R), se.TimeDomain()], layout="wide")
    table.index = table.index[::-1]
    selector = SelectMR(estimator=Ridge(1e-9), cv=2).set_output(transform="pandas")
    chosen = selector.fit_transform(table[table.attrs["features"]], table["b_sampen_m1_r0.3"])
    assert selector.best_params_ == {"m": 1, "r": 0.3}
    pd.testing.assert_frame_equal(chosen, table[chosen.columns])
    assert {"a_sampen_m1_r0.3", "b_rms"} <= set(chosen)
    with pytest.raises(ValueError, match="positions of windows"):
        selector.fit(table, Y)


def test_mistakes_are_named(rng):
    table = noise_table(rng, 24)
    for selector, data, y, message in [
        (SelectMR(), table.to_numpy(), Y, "set_output"),
        (SelectMR(), table.set_axis(list("abcdef"), axis=1), Y, "named after an m"),
        (SelectMR(), table.assign(permen_m3=1, permen_m4=2), Y, "different grids"),
        (SelectMR(), table.assign(file="a"), Y, "file.* not numbers"),
        (SelectMR(), table, Y + 0.5, "continuous"),
        (SelectMR(), table, Y * 0, "one class"),
        (SelectMR(), table, Y[1:], "inconsistent"),
        (SelectMR(scoring="accuracy"), table, Y, "need an estimator"),
        (SelectMR(LDA()), table, Y, "must be a transformer"),
        (SelectMR(estimator=LDA(), cv=GroupKFold(2)), table, Y, "selectmr__groups"),
        (SelectMR(estimator=LDA(solver="?")), table, Y, "solver"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            selector.fit(data, y)

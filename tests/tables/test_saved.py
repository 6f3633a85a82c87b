"""Saving, loading and joining tables, and extracting like one, on simulated signals."""

import json
import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_union
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy import _history
from skentropy._history import describe, read_history
from skentropy.cli import main
from skentropy.exceptions import ReadWarning, StudyWarning
from skentropy.measures.table import MEASURES
from skentropy.preprocessing import BandPass, Detrend, band_pass
from skentropy.tables import extract_like, join_tables, load_table, save_table
from skentropy.tables.repeating import rebuild

FORMATS = pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
NAMES = ["16265", "007", "=A1", "-3", "'a", "NA", "", "a;b\n", "1e5", "1" * 16, "Żurek"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def signals(names):
    return {name: np.random.default_rng([*name.encode()]).normal(size=900) for name in names}


def run(names="ab", measures=None, high=450, **options):
    options = {"sampling_rate": 1000, "window": 300, "preprocess": BandPass(20, high)} | options
    return se.extract_features(signals(names), measures, **options)


def in_a_new_process():
    _history._recent.clear()


def edit_notes(change):
    notes = json.loads(Path("t.csv.json").read_text())
    change(notes)
    Path("t.csv.json").write_text(json.dumps(notes))


@FORMATS
def test_a_table_comes_back_as_it_was(name):
    table = run(NAMES, quality=True)
    table.loc[0, "quality_step"] = np.inf
    loaded = load_table(save_table(table, name))
    assert_frame_equal(loaded, table, check_exact=True)
    assert json.dumps(loaded.attrs, sort_keys=True) == json.dumps(table.attrs, sort_keys=True)


@FORMATS
@pytest.mark.parametrize("index", [None, "who", ["who", "day"]])
def test_a_users_own_columns_keep_their_types(name, index):
    table = pd.DataFrame(
        {
            "who": ["01", "2", "3"],
            "day": pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-04"]),
            "arm": pd.Categorical(["=b", None, "a"], ["=b", "a", "c"], ordered=True),
            "=ill": [True, False, True],
            "falls": pd.array([1, None, 3], "Int64"),
            "smokes": pd.array([True, None, False], "boolean"),
            "mass": np.float32([0.1, np.nan, -70.3]),
            "wait": pd.to_timedelta([1, -2, None], "s"),
        }
    )
    table = table.set_index(index) if index else table
    assert_frame_equal(load_table(save_table(table, name)), table, check_exact=True)


def test_only_what_a_spreadsheet_would_change_is_guarded():
    save_table(run(NAMES, window=None), "t.csv")
    written = pd.read_csv("t.csv", dtype=str, keep_default_na=False)["recording"].tolist()
    plain = ["16265", "-3", "NA", "a;b\n", "Żurek"]
    assert written == [name if name in plain else f"'{name}" for name in NAMES]


@FORMATS
def test_each_row_of_a_saved_concat_keeps_its_run(name):
    table = pd.concat([run(), run(high=100)]).sample(frac=1, random_state=0)
    is_narrow = table["sampen_m2_r0.2"].isin(run(high=100)["sampen_m2_r0.2"]).to_numpy()
    save_table(table, name)
    in_a_new_process()
    (found,) = read_history(load_table(name)[is_narrow]).runs
    assert found.settings["steps"][0]["parameters"]["high"] == 100


def test_joining_keeps_every_log_and_warns_of_other_settings():
    joined = join_tables([run(), save_table(run("cde"), "t.csv")])
    assert [each["log"]["n_recordings"] for each in joined.attrs["runs"]] == [2, 3]
    assert b"skentropy" not in pickle.dumps(joined)
    assert joined.index.tolist() == list(range(15))
    assert joined.attrs["features"] == ["sampen_m2_r0.2"]
    with pytest.warns(StudyWarning, match="different settings .*the windows' length"):
        join_tables([joined, run("f", window=450)])
    with pytest.warns(StudyWarning, match="3 rows have the same recording"):
        join_tables([joined, run("a")])
    bands = [run(high=high).assign(band=high) for high in (100, 450)]
    assert len(join_tables(bands)) == 12


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda notes: notes.update(format=2), "later release"),
        (lambda notes: notes["attrs"]["settings"].update(format=2), "later release"),
        (lambda notes: notes.pop("attrs"), "damaged"),
        (lambda notes: notes["attrs"].update(settings=[1]), "damaged"),
        (lambda notes: notes["attrs"]["settings"]["steps"][0].pop("name"), "damaged"),
        (lambda notes: notes["attrs"]["log"].update(rows="{"), "damaged"),
        (lambda notes: notes["attrs"]["log"].update(rows="[1]"), "damaged"),
    ],
)
def test_bad_settings_cost_a_warning_and_no_number(change, words):
    save_table(table := run(["007", "b"]), "t.csv")
    edit_notes(change)
    with pytest.warns(ReadWarning, match=words):
        loaded = load_table("t.csv")
    assert_frame_equal(loaded, table, check_exact=True)
    with pytest.raises(ValueError, match="does not record how it was made"):
        extract_like(loaded, signals("c"))


def test_a_file_that_was_changed_is_not_vouched_for():
    save_table(run(), "t.csv")
    Path("t.csv").write_bytes(Path("t.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert not read_history(load_table("t.csv")).runs[0].is_changed
    run(high=100).to_csv("t.csv", index=False)
    in_a_new_process()
    with pytest.warns(ReadWarning, match="changed after it was saved"):
        assert read_history(load_table("t.csv")).runs[0].is_changed
    run().to_csv("t.csv", sep=";")
    with pytest.raises(ValueError, match="Save it with commas"):
        load_table("t.csv")


@pytest.mark.parametrize(
    "named",
    [{"name": "write_report"}, {"name": "__version__"}, {"name": "SampEn", "module": "this"}],
)
def test_settings_rebuild_only_steps_and_measures(named):
    save_table(run(), "t.csv")
    edit_notes(lambda notes: notes["attrs"]["settings"]["measures"][0].update(named))
    with pytest.raises(ValueError, match=f"made with {named['name']}, which is no step"):
        extract_like("t.csv", signals("c"))
    assert "this" not in sys.modules


def test_settings_cannot_choose_a_cache():
    save_table(run(), "t.csv")
    edit_notes(lambda notes: notes["attrs"]["settings"]["reading"].update(cache="kept"))
    assert len(extract_like("t.csv", signals("c"))) == 3
    assert not Path("kept").exists()


def test_a_users_function_must_be_given_again():
    def dfa(x):
        return x.max()

    path = save_table(run(measures=dfa), "t.parquet")
    with pytest.raises(ValueError, match=r"made with dfa.*Give measures=\.\.\."):
        extract_like(path, signals("c"))
    assert_frame_equal(extract_like(path, signals("c"), measures=dfa), run("c", dfa))


@FORMATS
def test_extract_like_repeats_every_setting(name):
    options = {
        "measures": [se.MultiscaleEntropy(scales=2), partial(se.permutation_entropy, m=4)],
        "preprocess": [Detrend(), partial(band_pass, low=5, high=200)],
        "window": f"{1 / 3}s",
        "step": 100,
        "keep_partial": 0.5,
        "layout": "wide",
        "quality": True,
    }
    path = save_table(run(**options), name)
    assert_frame_equal(extract_like(path, signals("cd")), run("cd", **options), check_exact=True)


def test_extract_like_keeps_the_pooled_sd():
    table = run("abc", pool_sd=True)
    assert_frame_equal(extract_like(table, signals("a")), table[:3], check_exact=True)


def test_extract_like_refuses_a_mixture():
    with pytest.raises(ValueError, match="Give only the rows"):
        extract_like(pd.concat([run(), run("c", high=100)]), signals("d"))


def test_every_measure_is_rebuilt_from_json(rng):
    X = 50 + rng.normal(size=(1, 2, 300))
    for name, entry in MEASURES.items():
        measure = entry.transformer(**{"random_state": 1} if name == "parametric" else {})
        again = rebuild(json.loads(json.dumps(describe(measure))))
        assert type(again) is type(measure)
        assert [*again.fit(X).get_feature_names_out()] == [*measure.fit(X).get_feature_names_out()]


def test_mistakes_leave_the_earlier_file():
    save_table(table := run(), "t.csv")
    for arguments, words in [
        ((table, "t.xlsx"), ".csv or .parquet"),
        ((table, "nowhere/t.csv"), "there is no folder"),
        ((table.to_numpy(), "t.csv"), "must be a pandas DataFrame"),
        ((table[["start", "start"]], "t.csv"), "one name of its own"),
    ]:
        with pytest.raises((ValueError, TypeError, OSError), match=words):
            save_table(*arguments)
    assert_frame_equal(load_table("t.csv"), table)


@FORMATS
def test_the_commands_table_is_merged_with_ages_tested_and_reported(name):
    Path("emg").mkdir()
    subjects = ["007", *map(str, range(16265, 16276))]
    for number, (subject, x) in enumerate(signals(subjects).items()):
        np.savetxt(f"emg/{['control', 'patient'][number % 2]}_{subject}.txt", x)
    flags = "--pattern {group}_{subject}.txt --sampling-rate 1000 --bandpass 20-450 --window 300"
    assert main(f"extract emg -o {name} {flags}".split()) == 0
    in_a_new_process()
    ages = pd.DataFrame({"subject": subjects, "age": np.linspace(30, 74, 12) ** 1.01})

    table = load_table(name).merge(ages, on="subject")
    result = se.stats.compare_groups(table, "group", "subject", covariates=["age"])
    page = se.write_report(table, "study.html", "group", "subject", covariates=["age"])

    assert (len(table), result.index.tolist()) == (36, ["sampen_m2_r0.2"])
    for words in [
        "from 20 to 450 Hz",
        "windows of 300 samples",
        "means, adjusted for age",
        "12 recordings were read",
        f"<td>{result['p'].item():.3f}</td>",
    ]:
        assert words in page.read_text("utf-8")
    assert_frame_equal(extract_like(table, "emg"), load_table(name))


@FORMATS
def test_classes_from_cut_keep_their_order(name):
    table = run().assign(age=pd.cut([7, 7, 7, 20, 20, 20], [5, 10, 100]))
    ages = load_table(save_table(table, name))["age"]
    assert ages.cat.categories.tolist() == ["(5, 10]", "(10, 100]"]
    assert ages.cat.codes.tolist() == table["age"].cat.codes.tolist()


@pytest.mark.parametrize("measure", [se.Cached(se.SampEn()), make_union(se.SampEn(), se.Hjorth())])
def test_extract_like_rebuilds_what_only_wraps_our_measures(measure):
    table = run(measures=measure)
    assert_frame_equal(extract_like(save_table(table, "t.csv"), signals("ab")), table)


def test_functions_of_one_name_are_told_apart():
    def scaled(factor):
        return FunctionTransformer(lambda x: np.tanh(factor * x))

    first = run("ab", preprocess=scaled(1))
    join_tables([first, run("cd", preprocess=scaled(1))])
    with pytest.warns(StudyWarning, match="preprocessing"):
        join_tables([first, run("cd", preprocess=scaled(5))])


def test_classes_of_different_rates_are_not_compared_in_silence():
    def compare(rate, preprocess=None):
        parts = {"abc": 1000, "def": rate}
        tables = [
            run(k, sampling_rate=v, preprocess=preprocess, window=450) for k, v in parts.items()
        ]
        table = pd.concat([each.assign(group=k) for k, each in zip("xy", tables, strict=True)])
        se.stats.compare_groups(table, "group", "recording")

    compare(1005)
    compare(2000, se.preprocessing.Resample(1000))
    with pytest.warns(StudyWarning, match="1000 Hz in the class 'x' but at 2000 Hz"):
        compare(2000)


def test_ages_that_are_merged_with_the_subjects_means_are_no_feature():
    means = se.stats.subject_means(run("abcdef"), None, "recording")
    people = pd.DataFrame({"recording": [*"abcdef"], "age": range(6), "group": [*"xxxyyy"]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        result = se.stats.compare_groups(means.merge(people), "group", "recording")
    assert result.index.tolist() == ["sampen_m2_r0.2"]


def test_sessions_that_share_samples_are_named():
    table = run("abcdef", window=800, step=100)
    with pytest.warns(StudyWarning, match="sessions share samples"):
        se.stats.repeatability(table, "recording", session="window")

"""What is known of a table after the things that users do to it with pandas."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import skentropy as se
from skentropy._history import read_history
from skentropy.preprocessing import BandPass, RRCleaner

SAMPEN = "sampen_m2_r0.2"


def run(names="abc", high=450, measures=None, **options):
    signals = {name: np.random.default_rng(ord(name)).normal(size=(2, 900)) for name in names}
    options = {"sampling_rate": 1000, "window": 300, "preprocess": BandPass(20, high)} | options
    return se.extract_features(signals, measures, **options)


def filters(table):
    """Each run's upper edge, and how many rows it has."""
    return {
        each.settings["steps"][0]["parameters"]["high"]: each.rows.sum()
        for each in read_history(table).runs
    }


def ages(names="abc"):
    return pd.DataFrame({"recording": list(names), "age": 40.5 + np.arange(len(names))})


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.merge(ages()),
        lambda table: pd.merge(ages(), table).sample(frac=1, random_state=0),
        lambda table: table.join(ages().set_index("recording"), on="recording"),
        lambda table: table.set_index(["recording", "channel"]),
        lambda table: table.assign(recording=table["recording"].str.upper()),
        lambda table: table.astype({"recording": "category"}).merge(ages()),
        lambda table: pickle.loads(pickle.dumps(table)),
        lambda table: pd.read_parquet(io.BytesIO(table.to_parquet())),
    ],
)
def test_a_table_keeps_its_run_among_others(change):
    table, _, _ = run(), run(high=200), run("abcd", 100)
    history = read_history(changed := change(table))
    assert filters(changed) == {450: 18}
    assert (history.features, history.caution(), history.runs[0].is_changed) == (
        [SAMPEN],
        "",
        False,
    )


@pytest.mark.parametrize("names", ["abc", "def"])
def test_concat_gives_each_row_its_own_run(names):
    table = pd.concat([run(), run(names, 100)], ignore_index=True)
    assert filters(table) == {450: 18, 100: 18}
    assert filters(table[20:]) == {100: 16}
    assert "different settings (preprocessing)" in read_history(table).caution()
    assert read_history(table).caution(np.arange(36) < 18) == ""


def test_runs_with_the_same_settings_need_no_caution():
    assert read_history(pd.concat([run(), run("de")])).caution() == ""


def test_an_earlier_run_of_all_recordings_does_not_displace_the_parts():
    run("vwxyz")
    history = read_history(pd.concat([run("vw"), run("xyz")]))
    assert [each.log["n_recordings"] for each in history.runs] == [2, 3]


def test_rows_of_a_run_that_the_process_never_saw_are_unknown():
    table = run()
    other = table.assign(recording=table["recording"] + "2", **{SAMPEN: table[SAMPEN] + 1})
    history = read_history(pd.concat([table, other]))
    assert history.unknown.tolist() == [False] * 18 + [True] * 18
    assert "how 18 of its rows" in history.caution()
    assert read_history(other.merge(ages(["a2"]))).runs == []


def test_changed_values_keep_their_run_and_say_so():
    table = run()
    (found,) = read_history(table.assign(**{SAMPEN: np.log(table[SAMPEN])})).runs
    assert found.is_changed
    assert found.rows.all()


def test_features_are_told_from_added_columns():
    table = run(measures=[se.SampEn(), np.std])
    history = read_history(table.rename(columns={SAMPEN: "mine"}).merge(ages()))
    assert (history.features, history.added) == (["mine", "std"], ["age"])
    assert read_history(table.assign(ratio=table["std"] / 2)).added == ["ratio"]
    derived = table.merge(ages()).assign(ratio=table["std"] / 2)
    assert read_history(derived).features == [SAMPEN, "std", "ratio"]


def test_runs_that_are_merged_side_by_side_each_keep_their_features():
    table = run().merge(run(high=100), on=["recording", "channel", "window", "start"])
    history = read_history(table)
    assert sorted(each.features for each in history.runs) == [[f"{SAMPEN}_x"], [f"{SAMPEN}_y"]]
    assert (filters(table), history.caution()) == ({450: 18, 100: 18}, "")


def test_settings_that_leave_many_values_the_same_are_no_mixture():
    def cleaned(names, max_jump):
        hearts = {name: np.random.default_rng(ord(name)).normal(0.8, 0.01, 900) for name in names}
        for heart in hearts.values():
            heart[700] *= 1.15 if "a" in names else 1
        measures = [se.SampEn(), se.SampEn(r_scale="robust")]
        steps = RRCleaner(max_jump=max_jump)
        return se.extract_features(hearts, measures, preprocess=steps, intervals=True, window=280)

    parts, _ = ([cleaned(names, jump) for names in ("ab", "cd")] for jump in (0.2, 0.1))
    renamed = parts[0].rename(columns=dict(zip(parts[0].attrs["features"], "xy", strict=True)))
    for table in (pd.concat(parts), renamed.merge(ages())):
        jumps = {
            each.settings["steps"][0]["parameters"]["max_jump"] for each in read_history(table).runs
        }
        assert jumps == {0.2}


@pytest.mark.parametrize("attrs", [{"runs": 3}, {"runs": [1, 2]}, {"settings": "ours", "log": []}])
def test_a_users_own_attrs_are_no_history(attrs):
    table = pd.DataFrame({"f": [1.5, 2.5]})
    table.attrs = attrs
    assert read_history(table).runs == []


def test_a_plus_sign_does_not_make_a_pair():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 2)), columns=["A", "A+"])
    recording = se.Recording.from_frame(frame)
    table = se.extract_features(recording, [se.SampEn(), se.CrossSampEn()])
    assert table["channel"][read_history(table).is_pair].tolist() == ["A+A+"]
    foreign = pd.DataFrame({"channel": ["A", "B", "A+B", "C+D"], "f": 1.0})
    assert read_history(foreign).is_pair.tolist() == [False, False, True, False]


def test_a_constant_column_is_not_taken_for_a_renamed_feature():
    se.extract_features([np.linspace(0.1, 5, 50)], se.FunctionMeasure(np.min), window=10)
    history = read_history(pd.DataFrame({"constant": [0.1] * 4, "other": [1, 2, 4, 3.5]}))
    assert history.runs == [] and history.features == ["constant", "other"]

"""Tables and objects that a release wrote, of simulated signals."""

import importlib
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import released_calls
from numpy.testing import assert_allclose, assert_array_equal

import skentropy as se
from skentropy.cli import main

RELEASED = Path(__file__).parents[1] / "released"
TABLES = RELEASED / "tables-0.1.0"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(TABLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "commands.txt").unlink()
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("line", (TABLES / "commands.txt").read_text().splitlines())
def test_a_released_command_gives_the_released_table(line, folder):
    name = line.split()[3]
    (folder / name).unlink()
    assert main(line.split()) == 0
    pd.testing.assert_frame_equal(pd.read_csv(name), pd.read_csv(TABLES / name), rtol=1e-9)


def test_released_tables_are_not_taken_for_recordings(folder):
    assert main(["extract", ".", "-o", "all.csv"]) == 0
    assert set(pd.read_csv("all.csv")["file"]) == {"simulated_emg.csv", "simulated_rr.txt"}


def test_other_released_objects_open():
    stored = pickle.loads((RELEASED / "objects-0.1.0.pickle").read_bytes())
    recording, surface = stored["recording"], stored["surface"]
    assert (recording.channels, recording.times) == (("EMG", "MMG"), (None, None))
    assert_allclose(se.sample_entropy(recording, r=[0.2, 0.5])[:1], surface.sample_entropy)
    assert stored["ridge"].self_matches
    assert_array_equal(stored["cleaner"].transform([[800, 1000, 810, 4000]]), [[800, 1000, 810]])
    with pytest.warns(UserWarning, match="No beats"):
        stored["detector"].transform([np.zeros(1000)])


@pytest.mark.parametrize("path", sorted(RELEASED.glob("steps-*.pickle")), ids=lambda p: p.stem)
def test_released_steps_filter_as_they_did(path):
    x, steps = pickle.loads(path.read_bytes())
    assert len(steps) == 3
    for step, expected in steps:
        assert_allclose(step.transform(x), expected, atol=1e-6)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("models-*.pickle")), ids=lambda p: p.stem)
def test_released_models_predict_as_they_did(path):
    X, models = pickle.loads(path.read_bytes())
    assert len(models) == 2
    for model, expected in models:
        found = model.predict_windows(se.Recording(tuple(X[0]), ("EMG", "MMG"), (100, 100)))
        pd.testing.assert_frame_equal(found, pd.DataFrame(expected), check_dtype=False, rtol=1e-5)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("modules-*.txt")), ids=lambda p: p.stem)
def test_what_a_pickle_may_name_keeps_its_module(path):
    for module, name in map(str.split, path.read_text().splitlines()):
        assert callable(getattr(importlib.import_module(module), name))


@pytest.fixture(params=sorted(RELEASED.glob("recordings-*.pickle")), ids=lambda p: p.stem)
def stored(request):
    return pickle.loads(request.param.read_bytes())


@pytest.mark.parametrize("name", ["beats", "cleaned", "emg"])
def test_released_recordings_keep_their_clock(stored, name):
    recording, options, expected = stored["recordings"][name]
    assert len(recording.breaks[0]) == 1
    table = se.extract_features(recording, se.TimeDomain(), **options)
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), rtol=1e-9)


def test_released_rows_keep_their_index(stored):
    rows = stored["rows"]
    assert (list(rows.index), len(rows[0]), len(rows.loc["a"])) == (["b", "a"], 98, 149)


def test_measures_fitted_on_released_recordings_still_work(stored):
    for transformer, expected in stored["fitted"]:
        assert_allclose(transformer.transform([stored["recordings"]["emg"][0]]), expected)


@pytest.mark.parametrize("name", released_calls.CALLS)
def test_windows_and_tables_are_those_of_the_release(name):
    expected = pd.DataFrame(**json.loads(released_calls.PINNED.read_text())[name])
    found = released_calls.result_of(name)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-8, rtol=1e-8)

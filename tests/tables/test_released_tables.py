"""Tables that releases saved, of simulated EMG. Each folder's README says how they were made."""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from skentropy._history import FORMAT, read_history
from skentropy.exceptions import ReadWarning
from skentropy.report import write_report
from skentropy.tables import extract_like, load_table

RELEASED = Path(__file__).parents[1] / "released"
OLD = RELEASED / "tables-0.3.0"


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("emg").mkdir()
    for name in ("007_rest", "16265_grip"):
        shutil.copy(RELEASED / "tables-0.1.0" / "simulated_emg.csv", f"emg/{name}.csv")


def assert_same_rows(table, expected):
    """Paths differ between systems, and the type of text between versions of pandas."""
    found = table[expected.columns].drop(columns="file")
    assert_frame_equal(
        found, expected.drop(columns="file"), check_dtype=False, check_column_type=False, rtol=1e-6
    )


def methods(table):
    return write_report(table, "study.html").read_text("utf-8").partition('id="paragraph"')[2]


@pytest.mark.parametrize("name", ["command.csv", "command.parquet", "pandas.csv"])
def test_tables_without_settings_load_whole_and_say_so(name):
    with pytest.warns(ReadWarning, match="has no settings or log"):
        table = load_table(OLD / name)
    assert_same_rows(table, pd.read_parquet(OLD / "pandas.parquet"))
    assert table["subject"].unique().tolist() == ["007", "16265"]
    assert read_history(table).runs == []


def test_the_settings_of_0_3_0_are_reported_and_repeated():
    with pytest.warns(ReadWarning, match="before 0.4.0"):
        loaded = load_table(OLD / "pandas.parquet")
    for table in (loaded, pickle.loads((OLD / "pandas.pickle").read_bytes())):
        assert "skentropy 0.3.0. Signals were filtered forwards and backwards" in methods(table)
        assert_same_rows(extract_like(table, "emg"), table)


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
@pytest.mark.parametrize("name", ["command.csv", "command.parquet", "joined.csv"])
def test_every_format_of_saved_settings_still_loads(number, name):
    table = load_table(RELEASED / f"tables-format-{number}" / name)
    history = read_history(table)
    assert {run.settings["format"] for run in history.runs} == {number}
    assert not history.unknown.any()
    assert "from 20 to 200 Hz" in methods(table)
    first = table[history.runs[0].rows].reset_index(drop=True)
    assert_same_rows(extract_like(first, "emg"), first)

"""Files' names give the same table on Linux, macOS and Windows."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skentropy import extract_features
from skentropy.exceptions import LayoutWarning

TYPED = "Br\xfccke"
STORED = unicodedata.normalize("NFD", TYPED)


@pytest.fixture
def save(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)

    def save(*names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            np.savetxt(name, rng.normal(size=300))

    return save


def stems(table):
    return [Path(name).stem for name in table["file"]]


@pytest.mark.parametrize("source", ["emg", "emg/*.csv"])
def test_a_list_of_labels_warns_where_case_decides_the_order(source, save):
    save("emg/apex.csv", "emg/Base.csv")
    with pytest.warns(LayoutWarning, match="in the order .*Base.*apex"):
        assert stems(extract_features(source, labels=[0, 1])) == ["Base", "apex"]


def test_folders_that_the_user_put_in_order_need_no_warning(save):
    save("Rest/a.csv", "Rest/b.csv", "grip/c.csv")
    assert stems(extract_features(["Rest", "grip"], labels=[0, 0, 1])) == [*"abc"]


@pytest.mark.parametrize("name", [TYPED, STORED])
@pytest.mark.parametrize("key", [TYPED, STORED])
def test_accents_match_however_they_are_stored(name, key, save):
    save(f"emg/{name}_rest.csv")
    for pattern in ("{subject:l}_rest.csv", "{subject:6}_rest"):
        by_field = pd.Series(["ill"], pd.Index([key], name="subject"))
        table = extract_features("emg", pattern=pattern, labels=by_field)
        assert table[["subject", "label"]].to_numpy().tolist() == [[TYPED, "ill"]]
    assert extract_features(f"emg/{key}*", pattern=key + "_{task}")["task"].tolist() == ["rest"]
    for each in (f"{key}_rest", Path(f"{key}_rest.csv"), f"./emg/{key}_rest.csv"):
        assert extract_features("emg", labels={each: "ill"})["label"].tolist() == ["ill"]


def test_a_glob_passes_over_the_systems_own_files(save):
    save("emg/a.csv", "emg/~$a.csv", "$RECYCLE.BIN/$R1.csv")
    assert stems(extract_features("**/*.csv")) == ["a"]


@pytest.mark.parametrize("cache", [None, "kept"])
def test_a_glob_that_matches_nothing_says_so(cache, save):
    with pytest.raises(FileNotFoundError, match=r"\*\.edf: No such file"):
        extract_features("*.edf", cache=cache)


def test_a_tilde_is_the_home_folder_wherever_a_path_is_given(save, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    save("home/a.csv")
    assert extract_features("~/*.csv", labels={"~/a.csv": 7})["label"].tolist() == [7]
    assert len(extract_features({"first": "~/a.csv"}, cache="~/kept")) == 1
    assert Path("home/kept").is_dir()

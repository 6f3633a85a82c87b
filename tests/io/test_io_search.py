"""Which files of a folder are recordings."""

import gzip
import os
from contextlib import suppress

import pytest

from skentropy import extract_features
from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, find_recordings, read_recording
from skentropy.io.registry import files_behind
from skentropy.io.search import search

SENTENCE = "These intervals were recorded at rest, with a chest strap, in a quiet room.\n"
READ_MES = [
    "This text describes the files of the session.\nIt has no numbers.\n",
    "TEMP.csv\nData from a sensor, at 4 Hz.\n\nACC.csv\nThe range is [-2g, 2g], in steps of 1/64g.",
    "Protocol\n1. Rest for 5 minutes\n2. Walk for 10 minutes, then stop\n3. Rest again\n",
    "Age: 34\nWeight: 70\n2024-03-01\nThe electrode came loose in trials 2, 3 and 7.\n",
    "Die Messung wurde im Sitzen durchgeführt.\r\n",
    "このフォルダには心拍のデータがあります。\n",
    SENTENCE * 1000,
]
RECORDINGS = [
    SENTENCE * 20 + "812\n790\n",
    SENTENCE * 20 + "0,5;a\n1,5;b",
    SENTENCE * 20 + "0.8 N\n1.6 V\n",
    SENTENCE * 20 + "12:00:01 812\n\n12:00:02 790\n",
    "walking up the stairs, 812\nwalking up the stairs, 790\n",
    "RR: 812\nRR: 790\n",
    # These are damaged.
    "Time since the start (s),Left biceps raw signal (mV)\n",
    "time\temg\n",
    SENTENCE + "\x01\x02",
    "\0" * 100,
    "<html>\nThe page that you asked for was not found.\n</html>",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_read_me_is_known_by_its_text(tmp_path, encoding):
    for number, text in enumerate(READ_MES):
        (tmp_path / f"{number}.txt").write_text(text, encoding)
    assert search(tmp_path) == ([], {"read-me": len(READ_MES)})
    assert find_recordings(tmp_path) == []


@pytest.mark.parametrize("text", RECORDINGS, ids=range(len(RECORDINGS)))
def test_a_table_or_a_damaged_file_is_no_read_me(tmp_path, text):
    (tmp_path / "info.txt").write_text(text)
    assert search(tmp_path) == ([tmp_path / "info.txt"], {})


def test_one_warning_names_all_that_is_passed_over(tmp_path, rng):
    (tmp_path / "rr.csv").write_text("\n".join(map(str, rng.integers(700, 900, 300))))
    files = {"info.txt": SENTENCE, "a.edf": "", "tags.csv": "\ufeff\r\n", "b.png": "x"}
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    assert search(tmp_path)[1].message() == (
        f"Passed over 2 empty files (first: {tmp_path / 'a.edf'}), and 1 text file with no table "
        f"of numbers ({tmp_path / 'info.txt'}), and 1 file of no known format: 1 .png. If they are "
        'recordings, name them, as with "folder/*.ext".'
    )
    with pytest.warns(ReadWarning, match="Passed over") as caught:
        assert len(extract_features(tmp_path)) == 1
    assert len(caught) == 1


@pytest.mark.parametrize("text", ["", SENTENCE])
def test_a_file_given_by_name_is_never_passed_over(tmp_path, text):
    (path := tmp_path / "x.txt").write_text(text)
    assert search([tmp_path, path]) == ([path], {})
    with pytest.raises(ReadError):
        read_recording(path)


def test_bids_paperwork_is_no_recording(tmp_path):
    (folder := tmp_path / "sub-01/beh").mkdir(parents=True)
    (tmp_path / "phenotype").mkdir()
    paperwork = ["dataset_description.json", "participants.tsv", "participants.json"]
    paperwork += ["task-rest_events.tsv", "phenotype/mood.tsv", "sub-01/sub-01_scans.tsv"]
    for end in ("events.tsv", "events.json", "channels.tsv", "physio.json"):
        paperwork.append(f"sub-01/beh/sub-01_task-rest_{end}")
    for name in paperwork:
        (tmp_path / name).write_text("1\t2\n3\t4\n")
    (path := folder / "sub-01_task-rest_physio.tsv.gz").write_bytes(gzip.compress(b"1\n2\n"))
    assert search(tmp_path) == search(folder) == ([path], {})
    assert files_behind(path) == [path, folder / "sub-01_task-rest_physio.json"]


def test_the_names_of_bids_paperwork_mean_nothing_elsewhere(tmp_path):
    (tmp_path / "channels.tsv").write_text("1\t2\n3\t4\n")
    assert find_recordings(tmp_path) == [tmp_path / "channels.tsv"]


def test_links_lead_to_each_recording_once(tmp_path):
    (path := tmp_path / "a.csv").write_text("1\n2\n")
    links = {"b.csv": path, "up": tmp_path, "lost.csv": "nowhere", "loop.csv": "loop.csv"}
    for name, target in links.items():
        with suppress(OSError):  # Windows lets only administrators make links
            (tmp_path / name).symlink_to(target)
        if not (tmp_path / name).is_symlink():  # Wine makes none, and reports success
            pytest.skip("this system makes no symbolic links")
    found = find_recordings([tmp_path, tmp_path / "up/a.csv", tmp_path / "up/b.csv"])
    assert [path.name for path in found] == ["a.csv", "loop.csv", "lost.csv"]


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("1\n2\n3\n")


def test_what_the_system_keeps_is_no_recording(tmp_path):
    touch(tmp_path, "a.csv", "~$a.xlsx", "Thumbs.db", "$RECYCLE.BIN/S-1/$R1.csv", "__MACOSX/a.csv")
    assert search(tmp_path) == ([tmp_path / "a.csv"], {})


def test_the_order_is_the_same_on_every_system(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "normcase", str.lower)
    names = ["Base.csv", "apex.csv", "zeta.csv", "e\u0301tude.csv"]  # as macOS stores accents
    touch(tmp_path, *names)
    assert [path.name for path in find_recordings(tmp_path)] == names


def test_a_locked_folder_costs_a_warning(tmp_path, monkeypatch):
    def scandir(path, real=os.scandir):
        if path.name in ("private", "System Volume Information"):
            raise PermissionError(13, "Access is denied", str(path))
        return real(path)

    touch(tmp_path, "a.csv", "private/b.csv", "System Volume Information/c.csv")
    monkeypatch.setattr(os, "scandir", scandir)
    with pytest.warns(ReadWarning, match="private, and any other folder that you may not open"):
        assert find_recordings(tmp_path) == [tmp_path / "a.csv"]
    assert "1 folder that you may not open" in search(tmp_path)[1].message()
    with pytest.raises(PermissionError):
        find_recordings(tmp_path / "private")


def test_the_folders_that_bids_reserves(tmp_path):
    kept, derived = "sub-01/beh/sub-01_physio.tsv", "derivatives/clean/sub-01/sub-01_physio.tsv"
    touch(tmp_path, kept, derived, "sub-01/beh/sub-01_beh.tsv", "stimuli/a.wav", "sourcedata/a.csv")
    assert find_recordings(tmp_path) == [tmp_path / kept]
    assert find_recordings(tmp_path / "derivatives") == [tmp_path / derived]


def test_a_wildcard_is_a_missing_file_on_windows_too(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(22, "Invalid argument")

    with monkeypatch.context() as patch, pytest.raises(FileNotFoundError):
        patch.setattr(os, "open", refuse)
        patch.setattr(type(tmp_path), "open", refuse)
        read_recording(tmp_path / "*.csv")

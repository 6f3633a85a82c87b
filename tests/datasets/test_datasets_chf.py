import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from joblib import parallel_config
from local_site import home, server, snapshot, write_checksums
from numpy.testing import assert_allclose, assert_array_equal

from skentropy import make_windows
from skentropy.datasets import _beats, _chf, _download, fetch_chf

__all__ = ["home", "server"]  # fixtures

wfdb = pytest.importorskip("wfdb")
pytest.importorskip("pooch")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:wfdb")

PUBLISHED_URL = _download.BASE_URL
THREE = ["nsr001", "16265", "chf201"]
COMMENTS = {
    "nsr2db": "# Age: 28.5 Sex: F",
    "nsrdb": "# 32 M",
    "chf2db": "#Age: 55  Sex: ?  NYHA class: III",
}
# Two marks that are no beats, a ventricular beat, and a loss of signal.
SAMPLES = np.array([10, 110, 150, 214, 280, 420, 522, 600, 5000, 5098])
SYMBOLS = list("NN~NVNN|NN")
WITH_GAPS = np.array([100, 104, np.nan, np.nan, 102, np.nan, 98]) / 128
DROPPED = np.array([100, 104, 102, 98]) / 128


def write_record(folder, record, samples=SAMPLES):
    folder.mkdir(parents=True, exist_ok=True)
    wfdb.wrann(record.name, record.annotator, samples, symbol=SYMBOLS, write_dir=str(folder))
    header = f"{record.name} 0 128 0\r\n{COMMENTS[record.database]}\r\n"
    (folder / f"{record.name}.hea").write_bytes(header.encode())


@pytest.fixture
def site(tmp_path):
    """Three small records in PhysioNet's layout."""
    for record in _chf._choose_records(THREE):
        folder = tmp_path / "site" / record.database / "1.0.0"
        write_record(folder, record)
        write_checksums(folder, folder / "SHA256SUMS.txt")
    return tmp_path / "site"


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that get parsed."""
    names = []

    def spy(path):
        names.append(path.name)
        return _beats.parse_beats(path)

    monkeypatch.setattr(_chf, "parse_beats", spy)
    return names


def test_download_parse_and_second_load(server, parsed):
    first = fetch_chf(records=THREE)
    assert "/files/nsrdb/1.0.0/16265.atr" in server.requests
    assert len(server.requests) == 9
    second = fetch_chf(records=THREE, download_if_missing=False)
    assert (len(server.requests), len(parsed)) == (9, 3)
    for chf in (first, second):
        assert_array_equal(chf.data, [DROPPED] * 3)
        assert chf.target_names[chf.target].tolist() == ["healthy", "healthy", "CHF"]
        assert chf.records.tolist() == THREE
        assert chf.database.tolist() == ["nsr2db", "nsrdb", "chf2db"]
        assert chf.age.tolist() == [28.5, 32, 55]
        assert chf.sex.tolist() == ["F", "M", "unknown"]
        assert chf.n_removed.tolist() == [3, 3, 3]


def test_addresses_start_as_in_wfdb():
    assert PUBLISHED_URL == wfdb.io.download.PN_INDEX_URL


def test_options_share_one_cache(site, parsed):
    options = {"source": site, "records": ["chf201"]}
    assert_array_equal(fetch_chf(action="gap", **options).data[0], WITH_GAPS)
    assert fetch_chf(limits=None, **options).data[0].max() == (5000 - 522) / 128
    assert len(parsed) == 1


def test_progress_can_be_silenced(capsys):
    fetch_chf(records=["nsr001"], verbose=False)
    assert capsys.readouterr() == ("", "")
    fetch_chf(records=["chf201"])
    assert "Downloading chf2db" in capsys.readouterr().err


def test_failed_downloads_are_retried(server):
    server.faults["nsr001.ecg"] = ["busy", "cut", "other"]
    assert_array_equal(fetch_chf(records=["nsr001"]).data[0], DROPPED)
    assert server.faults["nsr001.ecg"] == []


@pytest.mark.parametrize("fault", ["busy", "cut", "other"])
def test_a_download_that_keeps_failing_leaves_nothing_and_can_resume(server, home, fault):
    server.faults["nsr001.hea"] = [fault] * 4
    with pytest.raises(OSError, match=r"Could not download .*nsr001\.hea"):
        fetch_chf(records=["nsr001"])
    assert {p.name for p in home.rglob("*") if p.is_file()} == {"SHA256SUMS.txt", "nsr001.ecg"}
    fetch_chf(records=["nsr001"])
    assert server.requests.count("/files/nsr2db/1.0.0/nsr001.ecg") == 1


def test_a_bad_checksum_list_does_not_stick(server):
    server.faults["SHA256SUMS.txt"] = ["other"]
    with pytest.raises(OSError, match="does not list"):
        fetch_chf(records=["nsr001"])
    assert_array_equal(fetch_chf(records=["nsr001"]).data[0], DROPPED)


@pytest.mark.parametrize("fault", ["busy", "cut", "other"])
@pytest.mark.parametrize("name", ["SHA256SUMS.txt", "nsr002.ecg"])
def test_a_failed_download_leaves_earlier_ones_usable_offline(site, server, name, fault):
    fetch_chf(records=["nsr001"])
    folder = site / "nsr2db" / "1.0.0"
    write_record(folder, *_chf._choose_records(["nsr002"]))
    write_checksums(folder, folder / "SHA256SUMS.txt")
    server.faults[name] = [fault] * 4
    with pytest.raises(OSError, match=name):
        fetch_chf(records=["nsr002"])
    assert_array_equal(fetch_chf(records=["nsr001"], download_if_missing=False).data[0], DROPPED)


def test_a_lost_checksum_list_is_all_that_is_fetched_again(home, server):
    fetch_chf(records=["nsr001"])
    (home / "physionet" / "nsr2db" / "SHA256SUMS.txt").unlink()
    fetch_chf(records=["nsr001"])
    assert server.requests[3:] == ["/files/nsr2db/1.0.0/SHA256SUMS.txt"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
@pytest.mark.parametrize("umask", [0o002, 0o027])
def test_downloads_and_the_cache_follow_the_umask(home, umask):
    before = os.umask(umask)
    try:
        fetch_chf(records=["nsr001"])
    finally:
        os.umask(before)
    modes = {(path.is_dir(), path.stat().st_mode & 0o777) for path in home.rglob("*")}
    assert modes == {(True, 0o777 & ~umask), (False, 0o666 & ~umask)}


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_parsing_works_under_other_backends(site, backend):
    with parallel_config(backend, n_jobs=2):
        assert_array_equal(fetch_chf(source=site, records=THREE).data, [DROPPED] * 3)


def test_recordings_keep_the_time_of_what_was_removed(site):
    recordings = fetch_chf(source=site, records=THREE).recordings
    assert (recordings.index.name, list(recordings.index)) == ("record", THREE)
    assert_array_equal(recordings["16265"].signals[0], DROPPED)
    assert_allclose(recordings["16265"].times[0] * 128, np.array([110, 214, 522, 5098]) - 10)
    X, _, _ = make_windows(recordings[:1], size="3s", min_coverage=0)
    assert [list(window * 128) for window in X] == [[100, 104], [102], [98]]


def test_a_damaged_download_is_replaced_only_if_allowed(home, server):
    with pytest.raises(FileNotFoundError, match="download_if_missing=True"):
        fetch_chf(download_if_missing=False)
    assert server.requests == []
    fetch_chf(records=["nsr001"])
    (home / "physionet" / "nsr2db" / "nsr001.ecg").write_bytes(b"\0\0")
    with pytest.raises(FileNotFoundError, match="damaged"):
        fetch_chf(records=["nsr001"], download_if_missing=False)
    assert_array_equal(fetch_chf(records=["nsr001"]).data[0], DROPPED)


def test_source_is_only_read_and_need_not_match_its_checksums(site, server, monkeypatch, tmp_path):
    (site / "nsrdb" / "1.0.0" / "16265.hea").write_text("16265 0 128 0\n")
    before = snapshot(site)
    monkeypatch.setenv("SKENTROPY_PHYSIONET", str(site))
    chf = fetch_chf(records=THREE, data_home=tmp_path / "other")
    assert_array_equal(chf.age, [28.5, np.nan, 55])
    assert len(list((tmp_path / "other").rglob("*.npz"))) == 3
    with pytest.raises(ValueError, match="inside source"):
        fetch_chf(records=THREE, data_home=site / "cache")
    with pytest.raises(FileNotFoundError, match=r"nsr002\.ecg"):
        fetch_chf()
    assert snapshot(site) == before
    assert server.requests == []


def test_cache_follows_the_content_of_the_source(site, tmp_path):
    (record,) = _chf._choose_records(["nsr001"])
    other = tmp_path / "other"

    def load(source):
        return fetch_chf(source=source, records=["nsr001"])

    assert_array_equal(load(site).data[0], DROPPED)
    for stretch in (2, 1):
        write_record(other / "nsr2db", record, SAMPLES * stretch)
        assert_array_equal(load(other).data[0], DROPPED * stretch)
    (other / "nsr2db" / "nsr001.hea").write_text("nsr001 0 128 0\n# Age: 70 Sex: M\n")
    assert load(other).age[0] == 70


@pytest.mark.parametrize("damage", ["empty", "cut", "overwritten", "old format"])
def test_an_unusable_cache_is_rebuilt(site, home, parsed, monkeypatch, damage):
    fetch_chf(source=site, records=["nsr001"])
    (cache,) = home.rglob("*.npz")
    content = cache.read_bytes()
    if damage == "old format":
        monkeypatch.setattr(_beats, "FORMAT_VERSION", _beats.FORMAT_VERSION + 1)
    else:
        overwritten = content[:250] + bytes(100) + content[350:]
        cache.write_bytes({"empty": b"", "cut": content[:-40], "overwritten": overwritten}[damage])
    for _ in range(2):
        assert_array_equal(fetch_chf(source=site, records=["nsr001"]).data[0], DROPPED)
    assert len(parsed) == 2


def test_a_full_disk_warns_and_leaves_no_partial_cache(site, home, monkeypatch):
    def fail(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.warns(UserWarning, match="could not be cached"):
        assert_array_equal(fetch_chf(source=site, records=THREE).data[0], DROPPED)
    assert list((home / "parsed").iterdir()) == []


@pytest.mark.parametrize(
    ("name", "kept"), [("nsr001.ecg", 8), ("nsr001.ecg", 0), ("nsr001.hea", 0)]
)
def test_a_file_cut_short_is_named(site, name, kept):
    path = site / "nsr2db" / "1.0.0" / name
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"Cannot read .*nsr001"):
        fetch_chf(source=site, records=["nsr001"])


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"records": ["nsr055"]}, ValueError),
        ({"records": []}, ValueError),
        ({"records": "nsr001"}, TypeError),
        ({"action": "fill"}, ValueError),
        ({"limits": (300, 2000)}, ValueError),
    ],
)
def test_bad_arguments_are_refused_before_any_download(server, arguments, error):
    with pytest.raises(error, match=next(iter(arguments))):
        fetch_chf(**arguments)
    assert server.requests == []


def test_heavy_libraries_are_imported_only_when_used():
    code = "import sys, skentropy.datasets, skentropy.preprocessing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"wfdb", "pooch", "neurokit2", "scipy.signal"} & set(loaded)


def test_the_cohort_is_that_of_the_databases(real_data):
    for database, size in {"nsr2db": 54, "nsrdb": 18, "chf2db": 29}.items():
        listed = (real_data / "physionet" / database / "RECORDS").read_text().split()
        assert [record.name for record in _chf._RECORDS if record.database == database] == listed
        assert len(listed) == size


def test_real_records_agree_with_a_plain_loop(real_data):
    chf = fetch_chf(source=real_data / "physionet", records=["16265", "chf201"])
    assert (chf.age.tolist(), chf.sex.tolist()) == ([32, 55], ["M", "M"])
    marks = wfdb.rdann(str(real_data / "physionet" / "nsrdb" / "16265"), "atr")
    beats = [pair for pair in zip(marks.sample, marks.symbol, strict=True) if pair[1] not in "~|"]
    expected = [
        (end - start) / 128
        for (start, first), (end, second) in pairwise(beats)
        if first == second == "N" and 0.3 <= (end - start) / 128 <= 2
    ]
    assert_array_equal(chf.data[0], expected)
    assert chf.n_removed[0] == len(beats) - 1 - len(expected)

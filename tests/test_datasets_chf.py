import hashlib
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skentropy.datasets import _beats, _chf, _download, fetch_chf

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


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


@pytest.fixture
def site(tmp_path):
    """Three small records in PhysioNet's layout."""
    for record in _chf._choose_records(THREE):
        folder = tmp_path / "site" / record.database / "1.0.0"
        write_record(folder, record)
        sums = [f"{hashlib.sha256(p.read_bytes()).hexdigest()} {p.name}" for p in folder.iterdir()]
        (folder / "SHA256SUMS.txt").write_text("\n".join(sums))
    return tmp_path / "site"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SKENTROPY_DATA", str(tmp_path / "home"))
    monkeypatch.delenv("SKENTROPY_PHYSIONET", raising=False)
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def server(site, monkeypatch):
    """Stands in for PhysioNet in every test. `faults` lists what goes wrong with a file in turn."""
    state = SimpleNamespace(requests=[], faults={})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests.append(self.path)
            path = site / self.path.removeprefix("/files/")
            faults = state.faults.get(path.name)
            fault = faults.pop(0) if faults else None
            if fault == "busy" or not path.is_file():
                return self.send_error(503 if fault else 404)
            body = b"<html>Log in</html>" if fault == "other" else path.read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:5] if fault == "cut" else body)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        thread = threading.Thread(target=http.serve_forever, args=(0.005,))
        thread.start()
        monkeypatch.setattr(_download, "BASE_URL", f"http://127.0.0.1:{http.server_port}/files/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("time.sleep", lambda seconds: None)  # between retries
        yield state
        http.shutdown()
        thread.join()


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

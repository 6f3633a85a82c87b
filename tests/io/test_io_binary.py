"""NumPy, EDF and WFDB files, and finding recordings in folders."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.io import ReadError, find_recordings, read_recording


@pytest.fixture
def edfio():
    return pytest.importorskip("edfio")


@pytest.fixture
def wfdb():
    return pytest.importorskip("wfdb")


def truncate(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])


def test_optional_libraries_are_imported_only_when_used():
    optional = {"wfdb", "edfio", "mne", "bioread", "h5py", "openpyxl", "fitdecode"}
    optional |= {"pyxdf", "ezc3d"}
    code = f"import sys, skentropy.io; sys.exit(bool({optional} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_recording(tmp_path / "absent.csv")


@pytest.mark.parametrize("suffix", [".npy", ".edf", ".bdf", ".hea", ".atr", ".dat", ".csv"])
def test_junk(tmp_path, rng, suffix, edfio, wfdb):
    path = tmp_path / f"junk{suffix}"
    path.write_bytes(rng.bytes(2000))
    with pytest.raises(ReadError, match=f"junk{suffix}"):
        read_recording(path)


def test_npy_orientation(tmp_path, rng):
    path, values = tmp_path / "x.npy", rng.normal(size=(3, 50)).astype(">f4")
    for array in (values, values.T, values[None]):
        np.save(path, array)
        assert_array_equal(read_recording(path).signals, values.astype(float), strict=True)
    np.save(path, values[:, :5])
    with pytest.raises(ReadError, match="3 rows and 5 columns: pass time_axis=0"):
        read_recording(path)
    assert_array_equal(read_recording(path, time_axis=1).signals, values[:, :5])
    assert_array_equal(read_recording(path, time_axis=0).signals, values[:, :5].T)


def test_npy_fields(tmp_path):
    rows = [(0.0, 5, "a"), (0.5, 3, "b"), (1.0, 4, "c")]
    np.save(tmp_path / "x.npy", np.array(rows, [("time_s", "f8"), ("emg", "u1"), ("tag", "U1")]))
    recording = read_recording(tmp_path / "x.npy")
    assert (recording.channels, recording.sampling_rates) == (("emg",), (2,))
    assert_array_equal(recording.signals, [[5, 3, 4]])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, []], object), "pickled"),
        (np.ones(3, complex), "complex"),
        (np.array(["1", "2"]), "not real numbers"),
        (np.ones((2, 3, 4)), "shape"),
        (np.ones(0), "shape"),
        (np.float64(1), "shape"),
    ],
)
def test_npy_refusals(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(ReadError, match=r"x\.npy: .*" + message):
        read_recording(tmp_path / "x.npy")


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf(tmp_path, rng, edfio, kind):
    path, emg, breath = tmp_path / f"x.{kind.upper()}", rng.normal(size=300), rng.normal(size=30)
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(emg, 100, label="EMG"),
        signal(np.arange(30.0) % 2, 10, label="Status"),
        signal(breath, 10, label="Resp"),
    ]
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(1, None, "go")]).write(path)
    recording = read_recording(path)
    assert (recording.channels, recording.sampling_rates) == (("EMG", "Resp"), (100, 10))
    assert recording.ignored == {"Status": "marker"}
    assert_allclose(np.concatenate(recording.signals), [*emg, *breath], atol=1e-4)
    assert_allclose(read_recording(path, channels="status").signals[0][:2], [0, 1], atol=1e-4)
    truncate(path, 10)
    with pytest.raises(ReadError, match=r"truncated.*3 data records.*holds 2"):
        read_recording(path)


def test_edf_pauses_are_gaps(tmp_path, rng, edfio):
    path, emg = tmp_path / "x.edf", rng.normal(size=30)
    edf = edfio.Edf([edfio.EdfSignal(emg, 10, label="EMG")], annotations=[])
    content = edf.to_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content.replace(b"+2\x14\x14", b"+5\x14\x14"))
    expected = [*emg[:20], *[np.nan] * 30, *emg[20:]]
    assert_allclose(read_recording(path).signals[0], expected, atol=1e-4)
    path.write_bytes(content.replace(b"+2\x14\x14", b"+1\x14\x14"))
    with pytest.raises(ReadError, match="overlap"):
        read_recording(path)


@pytest.fixture
def record(tmp_path, wfdb):
    """Three frames at 100 Hz, each of two ECG samples and one of breathing."""
    folder = tmp_path / "study [1]"
    folder.mkdir()
    (folder / "r.hea").write_text(
        "r 2 100 3\nr.dat 16x2 10/mV 16 0 0 0 0 ECG\nr.dat 16 10/mV 16 0 0 0 0 Resp\n"
    )
    np.array([10, 20, 5, 30, -32768, 15, 50, 60, 25], "<i2").tofile(folder / "r.dat")
    samples, labels = np.array([10, 20, 90, 120, 150, 250]), list("+NV~NN")
    wfdb.wrann("r", "atr", samples, labels, write_dir=str(folder))
    return folder / "r.hea"


def assert_beats(recording):
    assert (recording.channels, recording.sampling_rates) == (("RR",), (None,))
    assert_array_equal(recording.signals, [[0.7, 0.6, 1.0]])
    assert list(recording.beat_labels) == list("NVNN")


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_wfdb_signals_keep_their_own_rates(record, suffix):
    recording = read_recording(record.with_suffix(suffix))
    assert (recording.channels, recording.sampling_rates) == (("ECG", "Resp"), (200, 100))
    assert_array_equal(recording.signals[0], [1, 2, 3, np.nan, 5, 6])
    assert_array_equal(recording.signals[1], [0.5, 1.5, 2.5])
    assert recording.beat_labels is None


def test_wfdb_segments(record):
    whole = record.with_name("whole.hea")
    whole.write_text("whole/2 2 100 6\nr 3\nr 3\n")
    assert_array_equal(read_recording(whole).signals[1], [0.5, 1.5, 2.5] * 2)
    assert find_recordings(record.parent) == [whole]


def test_wfdb_annotations(record):
    annotations = record.with_suffix(".atr")
    assert_beats(read_recording(annotations))
    assert_beats(read_recording(record, annotator="atr"))
    record.with_suffix(".dat").unlink()
    assert_beats(read_recording(record))
    assert "missing" in read_recording(record).ignored["r.dat"]

    record.with_suffix(".xyz").write_bytes(annotations.read_bytes())
    with pytest.raises(ReadError, match='annotator="atr" or annotator="xyz"'):
        read_recording(record)
    record.unlink()
    with pytest.raises(ReadError, match="sampling_rate="):
        read_recording(annotations)
    assert_beats(read_recording(annotations, sampling_rate=100))


def test_wfdb_definitions_at_the_start(record, wfdb):
    marks = np.array([0, 20, 90]), ['"', "N", "N"]
    wfdb.wrann("own", "qrs", *marks, fs=10, write_dir=str(record.parent))
    assert_array_equal(read_recording(record.with_name("own.qrs")).signals, [[7]])
    wfdb.wrann("r", "qrs", *marks, aux_note=["## hello", "", ""], write_dir=str(record.parent))
    assert_array_equal(read_recording(record, annotator="qrs").signals, [[0.7]])


def test_wfdb_extensions_in_capitals(record):
    for path in list(record.parent.iterdir()):
        path.rename(path.with_suffix(path.suffix.upper()))
    (header,) = find_recordings(record.parent)
    assert read_recording(header).channels == ("ECG", "Resp")
    assert_beats(read_recording(header, annotator="atr"))


@pytest.mark.parametrize("suffix", [".dat", ".atr"])
def test_truncated_wfdb(record, suffix):
    truncate(record.with_suffix(suffix), 6)
    with pytest.raises(ReadError, match="truncated"):
        read_recording(record.with_suffix(suffix))


def test_find_recordings(tmp_path):
    kept = ["a/1.hea", "a/2.atr", "a/deep/x.EDF", "b.Csv", "c.dat", "records_1.txt"]
    passed_over = ["a/1.dat", "a/1.ECG", "a/RECORDS", "a/SHA256SUMS.txt", "a/shared.dat"]
    passed_over += ["LICENSE.txt", "readme.txt", "plot.png", "._b.csv", ".git/x.csv"]
    for name in kept + passed_over:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/1.hea").write_text("1 1 100\nshared.dat 16\n")
    assert find_recordings(str(tmp_path)) == [tmp_path / name for name in kept]
    named = [tmp_path / name for name in ["readme.txt", "absent.csv", "b.Csv"]]
    others = [tmp_path / name for name in kept if name != "b.Csv"]
    assert find_recordings([*named, tmp_path, tmp_path / "a"]) == named + others

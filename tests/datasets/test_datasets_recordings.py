"""The fetchers of fibrillation, EMG and EEG, on made-up files and on the real ones."""

import numpy as np
import pytest
from local_site import home, server, snapshot, write_checksums
from numpy.testing import assert_allclose, assert_array_equal

import skentropy as se
from skentropy.datasets import (
    _download,
    _hand_movements,
    fetch_af,
    fetch_hand_movements,
    fetch_mental_arithmetic,
)
from skentropy.io import ReadError

__all__ = ["home", "server"]  # fixtures

wfdb = pytest.importorskip("wfdb")
edfio = pytest.importorskip("edfio")
pytest.importorskip("pooch")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:wfdb")

PINNED = _download.read_checksums(_hand_movements.CHECKSUMS)
TICKS = np.array([200, 201, 199, 200, 90, 310, 150, 1000])
EMG = np.random.default_rng(0).normal(size=(1000, 2))
LEADS = ["EEG Fz", "EEG A2-A1", "ECG ECG"]
RAW = "Data/Raw/Biopac"
FETCHERS = [
    (fetch_af, {"records": ["04015"]}, "04015.atr"),
    (fetch_hand_movements, {"subjects": [2]}, "2_1_3.txt"),
    (fetch_mental_arithmetic, {"subjects": [0]}, "Subject00_2.edf"),
]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """One record of afdb, and two subjects each of EMG and EEG, scaled by the file's number."""
    eegmat = tmp_path / "site" / "eegmat" / "1.0.0"
    eegmat.mkdir(parents=True)
    for subject, task in [(0, 1), (0, 2), (35, 1), (35, 2)]:
        signals = [edfio.EdfSignal(subject + task * EMG[:, 0], 500, label=name) for name in LEADS]
        edfio.Edf(signals).write(eegmat / f"Subject{subject:02}_{task}.edf")
    write_checksums(eegmat, eegmat / "SHA256SUMS.txt")
    afdb, raw = tmp_path / "site" / "afdb" / "1.0.0", tmp_path / "site" / RAW
    afdb.mkdir(parents=True)
    raw.mkdir(parents=True)
    (afdb / "04015.hea").write_text("04015 0 250 0\n")
    wfdb.wrann("04015", "qrs", np.cumsum([50, *TICKS]), symbol=["N"] * 9, write_dir=str(afdb))
    rhythms = {"symbol": ["+", "+"], "aux_note": ["(N", "(AFIB"]}
    wfdb.wrann("04015", "atr", np.array([10, 900]), **rhythms, write_dir=str(afdb))
    write_checksums(afdb, afdb / "SHA256SUMS.txt")
    for subject in (2, 10):
        for movement in (2, 3, 5):
            np.savetxt(raw / f"{subject}_1_{movement}.txt", subject + movement * EMG, delimiter=",")
    write_checksums(raw, tmp_path / "pinned")
    monkeypatch.setattr(_hand_movements, "CHECKSUMS", tmp_path / "pinned")
    return tmp_path / "site"


def test_af_goes_into_windows_and_tables_with_its_rhythms():
    af = fetch_af(records=["04015"])
    X, y, _ = se.make_windows(af.recordings, size=4, sample_labels="annotations")
    assert_allclose(X, TICKS.reshape(2, 4) / 250)
    assert y.tolist() == ["N", "AFIB"]
    table = se.extract_features(af.recordings, se.TimeDomain(), window=4, labels="annotations")
    assert table[["record", "label"]].to_numpy().tolist() == [["04015", "N"], ["04015", "AFIB"]]


def test_hand_movements_go_into_windows_and_tables_with_their_subjects():
    hands = fetch_hand_movements(subjects=[10, 2])
    X, y, groups = se.make_windows(hands.recordings, hands.target, "1s", groups=hands.subjects)
    assert hands.target_names[y].tolist() == ["flexion", "extension", "rest"] * 2
    assert groups.tolist() == [10, 10, 10, 2, 2, 2]
    assert_allclose(X, [subject + size * EMG.T for subject in (10, 2) for size in (2, 3, 5)])
    table = se.extract_features(hands.recordings, se.TimeDomain(), layout="wide")
    assert_array_equal(table["subject"], groups)
    assert_array_equal(table["movement"], hands.target_names[y])
    assert_allclose(table["EMG2_sd"], X[:, 1].std(axis=-1))


@pytest.mark.parametrize(("fetch", "few", "name"), FETCHERS)
def test_only_what_is_missing_or_damaged_is_downloaded(home, server, fetch, few, name):
    with pytest.raises(FileNotFoundError, match="download_if_missing=True"):
        fetch(download_if_missing=False, **few)
    assert server.requests == []
    server.faults[name] = ["other"] * 4
    with pytest.raises(OSError, match=f"Could not download .*{name}.*checksum"):
        fetch(**few)
    assert not list(home.rglob(f"*{name}")) + list(home.rglob(".*"))
    fetch(**few)
    server.requests.clear()
    fetch(**few)
    assert server.requests == []
    next(home.rglob(name)).write_bytes(b"\0\0")
    fetch(**few)
    assert {path.rpartition("/")[2] for path in server.requests} - {"SHA256SUMS.txt"} == {name}


@pytest.mark.parametrize(("fetch", "few", "name"), FETCHERS)
def test_a_folder_of_ones_own_is_only_read(site, home, server, fetch, few, name):
    before, path = snapshot(site), next(site.rglob(name))
    whole, inner = (fetch(source=folder, **few).recordings for folder in (site, path.parent))
    assert_array_equal(whole.iloc[0].signals, inner.iloc[0].signals)
    assert snapshot(site) == before
    path.unlink()
    with pytest.raises(FileNotFoundError, match=f"does not hold {name}. source"):
        fetch(source=site, **few)
    assert server.requests == []
    assert not home.exists()


def test_af_uses_the_folder_in_the_environment(site, server, monkeypatch):
    monkeypatch.setenv("SKENTROPY_PHYSIONET", str(site))
    assert fetch_af(records=["04015"]).records.tolist() == ["04015"]
    assert server.requests == []


def test_files_with_other_content_are_named(site):
    afdb = site / "afdb" / "1.0.0"
    (afdb / "04015.atr").write_bytes((afdb / "04015.qrs").read_bytes())
    with pytest.raises(ReadError, match=r"04015\.atr marks no rhythms"):
        fetch_af(source=site, records=["04015"])
    np.savetxt(site / RAW / "2_1_5.txt", EMG[:, 0])
    with pytest.raises(ReadError, match=r"2_1_5\.txt does not hold two channels"):
        fetch_hand_movements(source=site, subjects=[2])


@pytest.mark.parametrize(
    ("fetch", "arguments", "error"),
    [
        (fetch_af, {"records": [4015]}, ValueError),
        (fetch_af, {"records": "04015"}, TypeError),
        (fetch_hand_movements, {"subjects": [0]}, ValueError),
        (fetch_hand_movements, {"subjects": []}, ValueError),
        (fetch_mental_arithmetic, {"subjects": [36]}, ValueError),
        (fetch_hand_movements, {"subjects": 3}, TypeError),
    ],
)
def test_bad_arguments_are_refused_before_any_download(server, fetch, arguments, error):
    with pytest.raises(error, match=next(iter(arguments))):
        fetch(**arguments)
    assert server.requests == []


def test_the_pinned_checksums_are_those_of_the_real_files(real_data):
    assert set(PINNED) == {f"{s}_1_{m}.txt" for s in range(1, 31) for m in (2, 3, 5)}
    assert all(_download._is_intact(real_data / "semg" / n, digest) for n, digest in PINNED.items())
    rest = fetch_hand_movements(source=real_data / "semg", subjects=[7]).recordings[7, "rest"]
    assert_allclose(rest.signals, np.loadtxt(real_data / "semg" / "7_1_5.txt", delimiter=",").T)


def test_real_beats_and_rhythms_agree_with_wfdb(real_data):
    folder = real_data / "af" / "afdb"
    af = fetch_af(source=folder)
    assert af.records.tolist() == sorted(path.stem for path in folder.glob("*.qrs"))
    beats, rhythms = (wfdb.rdann(str(folder / "04015"), suffix) for suffix in ("qrs", "atr"))
    recording = af.recordings["04015"]
    assert_allclose(recording.signals[0] * 250, np.diff(beats.sample))
    assert_allclose(recording.annotations["onset"] * 250, rhythms.sample)
    assert list("(" + recording.annotations["label"]) == [n.rstrip("\0") for n in rhythms.aux_note]


def test_eeg_goes_into_tables_with_its_subjects_and_conditions():
    eeg = fetch_mental_arithmetic(subjects=[35, 0])
    table = se.extract_features(eeg.recordings, se.TimeDomain(), channels=eeg.scalp_channels)
    assert table["channel"].tolist() == ["EEG Fz"] * 4
    assert table["subject"].tolist() == eeg.subjects.tolist() == [35, 35, 0, 0]
    assert [*table["condition"]] == [*eeg.target_names[eeg.target]] == ["rest", "task"] * 2
    assert_allclose(table["sd"], np.array([1, 2, 1, 2]) * EMG[:, 0].std(), rtol=1e-3)


def test_real_eeg_loses_its_padding_and_nothing_else(real_data):
    eeg = fetch_mental_arithmetic(source=real_data / "eeg", subjects=[3])
    assert len(eeg.scalp_channels) == 19
    cleaned = se.preprocessing.DropArtefacts().fit_transform(eeg.recordings)
    for before, after in zip(eeg.recordings, cleaned, strict=True):
        for whole, kept in zip(before.signals, after.signals, strict=True):
            assert_array_equal(whole[: len(kept)], kept)
            assert len(whole) - len(kept) > 900
            assert len(np.unique(whole[len(kept) :])) <= 2

"""Workbooks, Parquet, FIT, AcqKnowledge and MNE's formats, and those that are not read."""

import datetime
import gzip
import pickle
import shutil
import struct
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, find_recordings, read_recording
from skentropy.io import checks as _limits
from skentropy.io.formats import through_mne
from skentropy.io.registry import BY_SUFFIX, files_behind
from skentropy.io.search import search

LAYOUTS = Path(__file__).parents[1] / "layouts"
X = np.random.default_rng(0).normal(size=(2, 200)).round(4)


def write_workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_reads_as_its_text_does(tmp_path):
    rows = [["Subject 7"], [], ["Time (s)", "EMG (mV)", "Marker"]]
    rows += [[i / 500, None if i == 3 else x, i % 2] for i, x in enumerate(X[0].tolist())]
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    (tmp_path / "x.csv").write_text("\n".join(lines))
    text = read_recording(tmp_path / "x.csv")
    book = read_recording(write_workbook(tmp_path / "x.xlsx", notes=[["none"]], data=rows, last=[]))
    assert repr(book) == repr(text)
    assert (book.channels, book.sampling_rates, book.units) == (("EMG (mV)",), (500,), ("mV",))
    assert_array_equal(book.signals, text.signals)


def test_dates_in_a_sheet_are_a_clock(tmp_path):
    start, step = datetime.datetime(2024, 1, 1, 23, 59, 58), datetime.timedelta(seconds=0.25)
    rows = [["when", "EDA"]] + [[start + i * step, x] for i, x in enumerate(X[0].tolist())]
    assert read_recording(write_workbook(tmp_path / "x.xlsx", a=rows)).sampling_rates == (4,)


def test_choosing_a_sheet(tmp_path):
    path = write_workbook(tmp_path / "x.xlsx", Rest=X[:1].T.tolist(), Task=X[1:].T.tolist())
    with pytest.raises(ReadError, match='pass sheet="Rest" or sheet="Task"'):
        read_recording(path)
    for key in ("task", 1, "1"):
        assert_array_equal(read_recording(path, sheet=key).signals, X[1:])
    with pytest.raises(ReadError, match="no sheet 2, only 0 'Rest', 1 'Task'"):
        read_recording(path, sheet=2)


def test_a_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["XFD1"] = book.active["A100000"] = 1
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(ReadError, match="past the limit"):
        read_recording(tmp_path / "x.xlsx")


@pytest.mark.parametrize("decimal", [None, ","])
@pytest.mark.parametrize("cells", [[1.012, 1.034], ["0,812", 1.034], ["0,812", "1,034"]])
def test_a_decimal_mark_never_scales_a_stored_number(tmp_path, cells, decimal):
    path = write_workbook(tmp_path / "x.xlsx", a=[["RR (s)"], *([cell] for cell in cells * 9)])
    assert read_recording(path, decimal=decimal).signals[0][1] == 1.034


@pytest.mark.parametrize("cells", [["1,012", 0.5], [987, 1.012, 995]])
def test_cells_that_may_hold_thousands(tmp_path, cells):
    path = write_workbook(tmp_path / "x.xlsx", a=[["RR"], *([cell] for cell in cells * 9)])
    with pytest.raises(ReadError, match=r'decimal="\."'):
        read_recording(path)


def write_parquet(path, frame):
    pytest.importorskip("pyarrow")
    frame.to_parquet(path)
    return path


def test_parquet(tmp_path):
    times = pd.date_range("2024-01-01", periods=203, freq="4ms", tz="CET").delete([50, 51, 52])
    counts = pd.array([5, None, *(X[1, 2:] * 100).astype(int)], "Int16")
    columns = {"EMG (mV)": X[0], "raw": counts, "who": "a", "lists": [[1, 2]] * 200}
    recording = read_recording(write_parquet(tmp_path / "x.parquet", pd.DataFrame(columns, times)))
    assert (recording.channels, recording.units) == (("EMG (mV)", "raw"), ("mV", None))
    assert (recording.sampling_rates, recording.breaks[0].tolist()) == ((250, 250), [50])
    assert_array_equal(recording.signals, [X[0], counts.to_numpy(float, na_value=np.nan)])
    assert set(recording.ignored) == {"who", "lists", "time"}


def test_the_index_of_a_shuffled_frame_is_no_signal(tmp_path):
    frame = pd.DataFrame({"x": X[0]}).sample(frac=1, random_state=0)
    assert read_recording(write_parquet(tmp_path / "x.parquet", frame)).channels == ("x",)


def write_fit(path, messages, zone=None):
    """Each message is a record's second, a lap's start and length, or a list of intervals in ms."""
    compute_crc = pytest.importorskip("fitdecode").utils.compute_crc
    epoch, body = 1_000_000_000, b""
    kinds = [(20, [253, 4, 0x86]), (78, [0, 10, 0x84]), (19, [2, 4, 0x86, 7, 4, 0x86])]
    for local, (number, fields) in enumerate(kinds):
        body += struct.pack("<BBBHB", 0x40 | local, 0, 0, number, len(fields) // 3) + bytes(fields)
    for message in messages:
        if isinstance(message, list):
            body += struct.pack("<B5H", 1, *(message + [0xFFFF] * 5)[:5])
        elif isinstance(message, tuple):
            body += struct.pack("<BII", 2, epoch + message[0], 1000 * message[1])
        else:
            body += struct.pack("<BI", 0, epoch + message)
    if zone is not None:  # in hours, which the closing activity message shows
        body += struct.pack("<BBBHB", 0x43, 0, 0, 34, 2) + bytes([253, 4, 0x86, 5, 4, 0x86])
        body += struct.pack("<BII", 3, epoch, epoch + 3600 * zone)
    content = struct.pack("<BBHI4s", 12, 0x10, 2100, len(body), b".FIT") + body
    path.write_bytes(content + struct.pack("<H", compute_crc(content)))
    return path


@pytest.mark.parametrize(
    ("zone", "start"), [(None, "08 01:46:40+00:00"), (-5, "07 20:46:40-05:00")]
)
def test_a_fit_file_starts_by_the_watchs_clock(tmp_path, zone, start):
    path = write_fit(tmp_path / "x.fit", [0, [800, 810], 2, [790]], zone)
    assert str(read_recording(path).start_time) == f"2021-09-{start}"


def test_fit(tmp_path):
    messages = [0, [800], 1, [790, 810], 2, [805], 3, 60, [700, 710], 61, [720], (0, 62)]
    path = write_fit(tmp_path / "x.fit", messages)
    recording = read_recording(path)
    assert_array_equal(recording.signals, [[0.8, 0.79, 0.81, 0.805, 0.7, 0.71, 0.72]])
    assert (recording.channels, recording.units) == (("RR",), ("s",))
    assert (recording.sampling_rates, recording.breaks[0].tolist()) == ((None,), [4])
    assert_allclose(recording.times[0][[0, 3, 5]], [0.8, 3.205, 60])
    assert recording.annotations.to_numpy().tolist() == [[0, 62, "lap 1"]]
    path.write_bytes(path.read_bytes()[:-14])
    with pytest.raises(ReadError, match="truncated=True"):
        read_recording(path)
    assert len(read_recording(path, truncated=True).signals[0]) == 6
    with pytest.raises(ReadError, match="no RR intervals"):
        read_recording(write_fit(path, [0, 1]))


def write_strap_fit(path, *stretches):
    """Each stretch is the watch's second at its first beat, and its beats on the strap's clock."""
    compute_crc = pytest.importorskip("fitdecode").utils.compute_crc
    body = struct.pack("<BBBHB", 0x40, 0, 0, 132, 2) + bytes([253, 4, 0x86, 9, 4, 0x86])
    body += struct.pack("<BBBHB", 0x41, 0, 0, 132, 2) + bytes([6, 8, 2, 10, 12, 0x0D])
    for second, ticks in stretches:
        body += struct.pack("<BII", 0, 1_000_000_000 + second, ticks[0] % 2**32)
        for start in range(1, len(ticks), 8):
            beats = ticks[start : start + 8].tolist()
            packed = sum(tick % 4096 << 12 * place for place, tick in enumerate(beats))
            body += (
                b"\1" + bytes([70] * len(beats)).ljust(8, b"\xff") + packed.to_bytes(12, "little")
            )
    content = struct.pack("<BBHI4s", 12, 0x10, 2100, len(body), b".FIT") + body
    path.write_bytes(content + struct.pack("<H", compute_crc(content)))
    return path


@pytest.mark.parametrize("first", [512_345, 2**32 - 5000])
def test_beats_in_hr_messages(tmp_path, rng, first):
    steps = rng.integers(700, 950, 60)
    ticks = first + np.append(0, steps).cumsum()
    seconds = (ticks - first) // 1024
    # A whole time that follows on, one that repeats a beat, and one after 20 lost beats.
    parts = [(seconds[a], ticks[a:b]) for a, b in [(0, 12), (12, 21), (20, 30), (50, 61)]]
    recording = read_recording(write_strap_fit(tmp_path / "x.fit", *parts))
    assert_array_equal(recording.signals, [np.append(steps[:29], steps[50:]) / 1024])
    assert recording.breaks[0].tolist() == [29]
    assert_allclose(recording.times[0], (np.append(ticks[1:30], ticks[51:]) - first) / 1024, atol=1)


def test_a_strap_whose_clock_stood_still_has_a_break(tmp_path):
    ticks = 800 * np.arange(20)
    recording = read_recording(write_strap_fit(tmp_path / "x.fit", (0, ticks[:9]), (90, ticks[9:])))
    assert recording.breaks[0].tolist() == [8]
    assert recording.times[0][8] == 90 + 800 / 1024


def test_sparse_stamps_and_a_slow_clock_make_no_breaks_in_fit(tmp_path):
    messages = [m for second in range(0, 3000, 10) for m in (second, *[[990]] * 10)]
    assert len(read_recording(write_fit(tmp_path / "x.fit", messages)).breaks[0]) == 0


def test_acqknowledge(real_data, tmp_path):
    bioread, path = pytest.importorskip("bioread"), real_data / "exports/biopac.acq"
    recording = read_recording(path)
    assert [name[:3] for name in recording.channels] == ["ECG", "EMG", "EDA", "CH4"]
    assert_array_equal(recording.signals, [c.data for c in bioread.read(str(path)).channels])
    assert (recording.sampling_rates, recording.units[1:3]) == ((1000,) * 4, ("mV", "microsiemen"))
    assert recording.annotations.onset.tolist() == [0, 3.881]
    assert recording.breaks[0].tolist() == [3881]  # a second segment was appended
    (tmp_path / "x.acq").write_bytes(path.read_bytes()[:-30_000])
    with pytest.raises(ReadError, match="truncated"):
        read_recording(tmp_path / "x.acq")


@pytest.fixture
def mne():
    return pytest.importorskip("mne")


@pytest.fixture
def raw(mne):
    raw = mne.io.RawArray(X * 1e-5, mne.create_info(["Fz", "Cz"], 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([0.5], [1], ["task"]))


def save(raw, path):
    if "fif" in path.name:
        raw.save(path, verbose="error")
    else:
        pytest.importorskip({".vhdr": "pybv", ".set": "eeglabio"}[path.suffix])
        raw.export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["x.vhdr", "x.set", "x.fif", "x_raw.fif.gz"])
def test_formats_of_mne(tmp_path, raw, name):
    path = save(raw, tmp_path / name)
    assert search(tmp_path) == ([path], {})
    assert set(files_behind(path)) == set(tmp_path.iterdir())
    for part in tmp_path.iterdir():
        recording = read_recording(part)
        assert (recording.channels, recording.units) == (("Fz", "Cz"), ("V", "V"))
        assert recording.sampling_rates == (100, 100)
        assert_allclose(recording.signals, X * 1e-5, rtol=1e-5)
        ((onset, duration, label),) = recording.annotations.to_numpy()
        assert (onset, duration, label.removeprefix("Comment/")) == (0.5, 1, "task")


def test_brainvision_among_the_layouts(tmp_path):
    pytest.importorskip("mne", "1.13")  # which needs no file of markers
    recording = read_recording(LAYOUTS / "brainvision.vhdr")
    assert (recording.channels, recording.sampling_rates) == (("Fz", "Cz", "Pz", "Oz"), (500,) * 4)
    assert_allclose(recording.signals[0][:3], [1.2e-6, -3.1e-6, 0.5e-6])
    with pytest.raises(ReadError, match="missing"):
        read_recording(shutil.copy(LAYOUTS / "brainvision.vhdr", tmp_path))


def test_a_new_segment_of_brainvision_is_a_break(tmp_path, raw):
    path = save(raw, tmp_path / "x.vhdr")
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk8=New Segment,,1,1,0\nMk9=New Segment,,121,1,0\n")
    assert read_recording(path).breaks[0].tolist() == [120]


def test_brainvision_that_was_cut_short(tmp_path, raw):
    samples = save(raw, tmp_path / "x.vhdr").with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[:160])
    with pytest.warns(ReadWarning, match="cut short"):
        assert len(read_recording(samples).signals[0]) == 20


def test_brainvision_that_ends_too_soon(tmp_path, raw):
    header = save(raw.set_annotations(None), tmp_path / "x.vhdr")
    samples, text = header.with_suffix(".eeg"), header.read_text("utf-8")
    whole = samples.read_bytes()
    for n_bytes, line in [(163, ""), (160, "DataPoints=200\n")]:
        samples.write_bytes(whole[:n_bytes])
        header.write_text(text.replace("NumberOfChannels", line + "NumberOfChannels"), "utf-8")
        with pytest.raises(ReadError, match="truncated=True"):
            read_recording(header)
        assert_allclose(read_recording(header, truncated=True).signals, X[:, :20] * 1e-5, rtol=1e-5)
    header.write_text(header.read_text("utf-8").replace("=MULTIPLEXED", "=VECTORIZED"), "utf-8")
    with pytest.raises(ReadError, match="one channel after another"):
        read_recording(header, truncated=True)


@pytest.mark.parametrize("group_bytes", [0, 10**6])
def test_every_channel_loses_the_samples_of_a_pause(tmp_path, mne, raw, monkeypatch, group_bytes):
    monkeypatch.setattr(through_mne, "_GROUP_BYTES", group_bytes)
    raw.set_annotations(mne.Annotations([0.5], [0.5], ["BAD_ACQ_SKIP"])).info["bads"] = ["Fz"]
    raw.save(tmp_path / "x_raw.fif", buffer_size_sec=0.5, verbose="error")
    recording = read_recording(tmp_path / "x_raw.fif", channels=["Cz", "Fz"])
    assert_allclose(recording.signals, np.delete(X[::-1], range(50, 100), 1) * 1e-5, rtol=1e-5)
    assert [breaks.tolist() for breaks in recording.breaks] == [[50], [50]]


def test_fif_that_was_cut_short(tmp_path, raw):
    path = save(raw, tmp_path / "x.fif")
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(ReadError, match="it is truncated: crop"):
        read_recording(path)


def test_eeglab_in_two_files(tmp_path, raw):
    path = save(raw, tmp_path / "x.set")
    variables = {k: v for k, v in loadmat(path).items() if not k.startswith("__")}
    variables["data"].T.astype("<f4").tofile(tmp_path / "x.fdt")
    savemat(path, variables | {"data": "x.fdt"}, appendmat=False)
    assert search(tmp_path) == ([path], {})
    assert files_behind(path) == [path, tmp_path / "x.fdt"]
    assert_allclose(read_recording(tmp_path / "x.fdt").signals, X * 1e-5, rtol=1e-5)
    renamed = path.rename(tmp_path / "y.set")
    assert files_behind(renamed) == [renamed, tmp_path / "x.fdt"]


@pytest.mark.parametrize(
    ("suffix", "naming"), [(".fif", "neuromag"), (".fif", "bids"), (".fif.gz", "neuromag")]
)
def test_a_split_fif_counts_once(tmp_path, mne, suffix, naming):
    long = mne.io.RawArray(np.tile(X, 1500), mne.create_info(2, 1e4, "eeg"), verbose="error")
    long.save(tmp_path / f"x_eeg{suffix}", split_size="2MB", split_naming=naming, verbose="error")
    (path,) = find_recordings(tmp_path)
    assert len(files_behind(path)) == len(list(tmp_path.iterdir())) > 2
    assert len(read_recording(path).signals[0]) == 300_000


@pytest.mark.parametrize("suffix", [".fif", ".fif.gz"])
def test_a_second_run_is_no_part_of_the_first(tmp_path, raw, suffix):
    paths = [save(raw, tmp_path / f"{name}{suffix}") for name in ("x-1", "x")]
    assert find_recordings(tmp_path) == paths


def test_bad_channels_can_be_asked_for(tmp_path, raw):
    raw.info["bads"] = ["Fz"]
    path = save(raw, tmp_path / "x.fif")
    assert read_recording(path).ignored == {"Fz": "marked bad"}
    assert_allclose(read_recording(path, channels=0).signals, X[:1] * 1e-5, rtol=1e-5)


@pytest.mark.parametrize("name", ["x-epo.fif", "x.set"])
def test_epochs_are_pointed_elsewhere(tmp_path, mne, raw, name):
    epochs = mne.make_fixed_length_epochs(raw, 0.5, preload=True, verbose="error")
    with pytest.raises(ReadError, match="split_epochs"):
        read_recording(save(epochs, tmp_path / name))


@pytest.mark.parametrize("name", ["x.mat", "x.set", "x.xlsx", "x.parquet", "x.fif.gz"])
def test_a_small_file_may_not_expand_past_the_limit(tmp_path, monkeypatch, mne, name):
    path, zeros = tmp_path / name, np.zeros(500_000)
    if name == "x.xlsx":
        write_workbook(path, a=[["a" * 30_000 + str(i)] for i in range(100)])
    elif name == "x.parquet":
        write_parquet(path, pd.DataFrame({"x": zeros}))
    elif name == "x.fif.gz":
        path.write_bytes(gzip.compress(zeros.tobytes()))
    else:
        savemat(path, {"EEG": {"data": zeros}}, appendmat=False, do_compression=True)
    monkeypatch.setattr(_limits, "_ALWAYS_ALLOWED", 1_000_000)
    with pytest.raises(ReadError, match=r"past the limit.*1 MB and 100 times"):
        read_recording(path)


def test_an_array_that_states_more_than_its_file_holds(tmp_path):
    with (tmp_path / "x.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ReadError, match="truncated"):
        read_recording(tmp_path / "x.npy")


@pytest.mark.parametrize("suffix", sorted(BY_SUFFIX))
def test_junk_and_pickles_under_every_extension(tmp_path, rng, mne, suffix):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    for content in (rng.bytes(3000), bytes(3000), pickle.dumps(Touch())):
        (tmp_path / f"x{suffix}").write_bytes(content)
        with pytest.raises(ReadError, match=f"x{suffix}"):
            read_recording(tmp_path / f"x{suffix}")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("suffix", "module", "extra"),
    [
        (".acq", "bioread", "io"),
        (".xdf", "pyxdf", "io"),
        (".fit", "fitdecode", "io"),
        (".mat", "h5py", "io"),
        (".xlsx", "openpyxl", "io"),
        (".parquet", "pyarrow", "io"),
        (".vhdr", "mne", "mne"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, suffix, module, extra):
    (tmp_path / f"x{suffix}").write_bytes(bytes(512) + b"\x89HDF\r\n\x1a\n")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ModuleNotFoundError, match=rf'{module}.*pip install ".\[{extra}\]"'):
        read_recording(tmp_path / f"x{suffix}")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.json", b"[\n812,\n790,\n845\n", r"does not read \.json files"),
        ("x.vmrk", b"[Marker Infos]\nMk1=Stimulus,S1,5,1,0\n", r"read its \.vhdr"),
        ("x.smr", b"\x02\x50\0\0\x01", r"does not read \.smr files"),
        ("x.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\x01", r"save its table as \.xlsx"),
        ("x.edf.gz", gzip.compress(b"0       ", mtime=0), r"\.edf\.gz files: unpack"),
        ("x.TRC", b"* MICROMED  Brain-Quick file *\0\x1a\x01", "Micromed EEG"),
        ("x.ecg", b"ISHNE1.0\x12\x34\0\0\x01", "ISHNE Holter ECG"),
        ("x.ann", b"ANN  1.0\x12\x34\0\0\x01", "ISHNE Holter annotations"),
        ("x.txt", b"<?xml version='1.0'?>\n1\n2\n3\n", "XML"),
        ("x.edf", b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ReadError, match=message):
        read_recording(tmp_path / name)
    assert files_behind(tmp_path / name) == [tmp_path / name]


@pytest.mark.parametrize("name", ["x", "x.log", "x.xls", "x.xlsx", "x.eeg", "x.ecg"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-16", "utf-16-be", "utf-32"])
def test_text_is_read_under_other_extensions(tmp_path, name, encoding):
    (tmp_path / name).write_text("812\n790\n845\n", encoding)
    assert_array_equal(read_recording(tmp_path / name).signals, [[812, 790, 845]])


def test_a_warning_about_columns_names_its_file(tmp_path):
    savemat(tmp_path / "x.mat", {"peaks": np.cumsum(0.8 + X[0] / 50)})
    with pytest.warns(ReadWarning, match=r"x\.mat: .*beat_times=True"):
        read_recording(tmp_path / "x.mat")
    intervals = read_recording(tmp_path / "x.mat", beat_times=True).signals
    assert_allclose(intervals, 0.8 + X[:1, 1:] / 50)


def test_a_header_that_names_itself_is_still_found(tmp_path):
    (tmp_path / "r.hea").write_text("r/1 1 100 3\nr 3\n")
    assert find_recordings(tmp_path) == [tmp_path / "r.hea"]


def test_files_passed_over_are_counted(tmp_path):
    found = ["a.acq", "a.fit", "a.mat", "a.parquet", "a.xlsx", "r.hea"]
    others = ["a.smr", "b.SMR", "a.edf.gz", "notes", "lost.fdt", "r.png"]
    for name in [*found, *others, "README.md", ".hidden.smr", "~$a.xlsx", "r.mat", "r.xws"]:
        (tmp_path / name).write_text("1")
    (tmp_path / "r.hea").write_text("r 1 500\nr.mat 16+24\n")
    (tmp_path / "r.apn").write_bytes(b"\x05\x04\0\0")
    paths, counts = search(tmp_path)
    assert [path.name for path in paths] == found
    assert counts == {".smr": 2, ".edf.gz": 1, "": 1, ".fdt": 1, ".png": 1}
    assert search([tmp_path / "a.smr", tmp_path])[1][".smr"] == 1

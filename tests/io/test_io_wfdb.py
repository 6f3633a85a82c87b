"""Our readers of WFDB annotations and headers, against wfdb and the format's description."""

import os
import struct
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skentropy._wfdb import read_marks
from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, find_recordings, read_recording
from skentropy.io import folders as _folders
from skentropy.io.registry import files_behind

wfdb = pytest.importorskip("wfdb")

LAYOUTS = Path(__file__).parents[1] / "layouts"
SYMBOLS = list('NLRaVFJASEj/Q~|sT*D"=pB^t+u?![]en@xf()r')


def annotate(path, ticks, symbols, **fields):
    folder, ticks = str(path.parent), np.array(ticks)
    wfdb.wrann(path.stem, path.suffix[1:], ticks, list(symbols), write_dir=folder, **fields)
    return path


def word(code, value=0):
    return struct.pack("<H", code << 10 | value)


def note(text, code=22, ticks=0):
    return word(code, ticks) + word(63, len(text)) + text + b"\0" * (len(text) % 2)


def assert_equals_wfdb(path):
    ours, theirs = read_marks(path), wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    assert_array_equal(ours.ticks, theirs.sample)
    assert ours.labels.tolist() == list(theirs.symbol)
    assert_array_equal(ours.leads, theirs.chan)
    texts = (text.partition("\0")[0] for text in theirs.aux_note)
    assert ours.notes == {position: text for position, text in enumerate(texts) if text}
    return ours, theirs


@pytest.mark.parametrize("seed", range(12))
def test_marks_with_every_kind_of_field(tmp_path, seed):
    rng, n = np.random.default_rng(seed), 150
    # The halves of some long steps look like the codes SKIP and AUX, as do the letters ì and ü.
    steps = rng.choice([0, 1, 200, 1023, 1024, 0xEC00, 0xFC05, 70_000, 0x1FC00FF], n)
    notes = ["".join(rng.choice(list("(Aìü "), size)) for size in rng.choice([0, 0, 1, 4, 255], n)]
    is_custom = seed % 3 == 0
    path = annotate(
        tmp_path / "r.atr",
        steps.cumsum() + 1,
        rng.choice(SYMBOLS + ["z"] * is_custom, n).tolist(),
        subtype=rng.integers(0, 3, n),
        chan=rng.choice([0, 0, 1, 255], n),
        num=rng.choice([0, 5, 127], n),
        aux_note=notes,
        fs=[None, 360, 128.5][seed // 4],
        custom_labels=[(42, "z", "our own")] if is_custom else None,
    )
    ours, theirs = assert_equals_wfdb(path)
    assert ours.rate == theirs.fs


@pytest.mark.slow
@pytest.mark.parametrize("share", range(8))
def test_marks_of_all_real_files(real_data, share):
    paths = [p for suffix in ("atr", "ecg", "qrs") for p in real_data.rglob(f"*.{suffix}")]
    assert len(paths) == 151
    for path in sorted(paths)[share::8]:
        assert_equals_wfdb(path)


def walk(content):
    """The time and code of each mark, word by word. None for a damaged file."""
    words = list(struct.unpack(f"<{len(content) // 2}H", content[: len(content) // 2 * 2]))
    marks, now, at = [], 0, 0
    while at < len(words) - 1:
        code, value = divmod(words[at], 1024)
        if code == 59:
            high, low = [*words[at + 1 : at + 3], 0][:2]
            now, at = now + (high - 65536 * (high >= 32768)) * 65536 + low, at + 2
        elif code == 63:
            at += (value % 256 + 1) // 2
        elif 50 <= code < 59:
            return None
        elif code < 50:
            now += value
            marks += [now] if code and (code, now) != (22, 0) else []
        at += 1
    return marks if at == len(words) - 1 and words[at] == 0 and len(content) % 2 == 0 else None


def test_mutated_annotations_equal_a_plain_walk_or_are_refused(tmp_path, rng):
    ticks, notes = np.arange(1, 41) ** 2 * 20, ["(N", "", "", "üìüì"] * 10
    path = annotate(tmp_path / "r.atr", ticks, "+NNV" * 10, aux_note=notes, fs=250)
    original, n_read = np.frombuffer(path.read_bytes(), np.uint8), 0
    for _ in range(500):
        content = original.copy()
        content[rng.integers(len(content), size=3)] = rng.choice([0, 0xEC, 0xFC, *rng.bytes(3)], 3)
        cut = rng.integers(len(content))
        content = content[:cut].tobytes() + content[cut + rng.choice([0, 0, 1, 2, 50]) :].tobytes()
        path.write_bytes(content)
        if (expected := walk(content)) is None:
            with pytest.raises(ValueError, match="holds no WFDB annotations"):
                read_marks(path)
            continue
        assert read_marks(path).ticks.tolist() == expected
        try:
            recording = read_recording(path)
        except ReadError as error:
            assert error.__cause__ is None  # a message of our own
        else:
            n_read += 1
            assert (recording.signals[0] >= 0).all() and (recording.annotations.duration >= 0).all()
    assert n_read > 20


@pytest.mark.parametrize(
    "preface",
    [
        note(b"## time resolution: 100") + note(b"## second"),
        note(b"a remark") + note(b"## hello") + note(b"## time resolution: 1e+02\0"),
        note(b"## time resolution: 100") + note(b"## annotation type definitions"),
    ],
)
def test_notes_at_time_zero(tmp_path, preface):
    (tmp_path / "r.atr").write_bytes(preface + word(1, 10) + word(1, 80) + word(0))
    assert_array_equal(read_recording(tmp_path / "r.atr").signals, [[0.8]])


def test_a_stated_rate_holds_against_a_given_one(tmp_path):
    path = annotate(tmp_path / "r.atr", [10, 138], "NN", fs=128)
    assert_array_equal(read_recording(path, sampling_rate=128).signals, [[1]])
    with pytest.warns(ReadWarning, match=r"sampling_rate=256 has no effect.*128 Hz"):
        assert_array_equal(read_recording(path, sampling_rate=256).signals, [[1]])


def test_beats_that_are_all_printable_bytes(tmp_path):
    path = annotate(tmp_path / "r.atr", [65, 130, 200], "VVV")
    assert_array_equal(read_recording(path, sampling_rate=100).signals, [[0.65, 0.7]])


@pytest.fixture
def header(tmp_path):
    """Beats in one file and rhythms in another, as in the MIT-BIH Atrial Fibrillation Database."""
    annotate(tmp_path / "r.qrs", [50, 150, 200, 6200], "NNNN")
    annotate(tmp_path / "r.atr", [10, 160], "++", aux_note=["(N", "(AFIB"])
    (tmp_path / "r.hea").write_text("r 1 100 7000\nr.dat 16\n")
    return tmp_path / "r.hea"


def assert_rhythms(recording, end):
    assert recording.annotations.label.tolist() == ["N", "AFIB"]
    assert_allclose(recording.annotations[["onset", "duration"]], [[0.1, 1.5], [1.6, end - 1.6]])


@pytest.mark.parametrize("suffix", [".hea", ".qrs"])
def test_beats_come_with_times_and_rhythms(header, suffix):
    recording = read_recording(header.with_suffix(suffix))
    assert_array_equal(recording.signals, [[1, 0.5, 60]])
    assert_array_equal(recording.times, [[1.5, 2, 62]])
    assert (recording.units, recording.breaks[0].tolist()) == (("s",), [])
    assert_rhythms(recording, 70)
    assert set(files_behind(header.with_suffix(suffix))) == set(header.parent.iterdir())
    header.write_text("r 0 100 0\n")
    assert_rhythms(read_recording(header.with_suffix(suffix)), 62.01)


def test_signals_come_with_rhythms(header):
    np.zeros(7000, "<i2").tofile(header.with_suffix(".dat"))
    assert_rhythms(read_recording(header), 70)
    header.with_suffix(".atr").write_bytes(b"\x01")
    with pytest.warns(ReadWarning, match=r"r\.atr: it is truncated.*without rhythms"):
        assert read_recording(header).annotations.empty


def test_rhythms_alone_point_to_the_beats(header):
    with pytest.raises(ReadError, match=r"fewer than two beats: read r\.qrs"):
        read_recording(header.with_suffix(".atr"))


def test_beats_need_no_wfdb(header, monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    assert read_recording(header).channels == ("RR",)


def test_atrial_fibrillation_database(real_data):
    paths = find_recordings(real_data / "af/afdb")
    recordings = [read_recording(path) for path in paths]
    assert len(recordings) == 25
    assert {label for r in recordings for label in r.annotations.label} == {"N", "AFIB", "AFL", "J"}
    for path, recording in zip(paths, recordings, strict=True):
        marks = recording.annotations
        assert marks.equals(read_recording(path.with_suffix(".qrs")).annotations)
        assert marks.onset[0] + marks.duration.sum() > recording.times[0][-1]


def read_with(tmp_path, record_line, signal_line, **options):
    np.array([100, 300, -100, 500], "<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"{record_line}\n{signal_line}\n", "utf-8")
    return read_recording(tmp_path / "r.hea", **options)


@pytest.mark.parametrize(
    ("line", "rate", "length"),
    [
        ("r 1 3.6e2 4", 360, 4),
        ("r 1 3.6E+2 3", 360, 3),
        ("r 1 +360. 3", 360, 3),
        ("r 1 5e-1/1e3(-2.5e1) 3 10:00:00.5 01/02/2003", 0.5, 3),
        ("r 1 360 3 05-Feb-2020 11:39:16", 360, 3),
        ("r 1 360 0 25:00:00", 360, 4),
        ("\ufeff# a remark\n\n r.mat\t1\t360\r", 360, 4),
        ("r 1", 250, 4),
    ],
)
def test_record_lines(tmp_path, line, rate, length):
    recording = read_with(tmp_path, line, "r.dat 16 100")
    assert recording.sampling_rates == (rate,)
    assert_array_equal(recording.signals, [[1, 3, -1, 5][:length]])
    annotate(tmp_path / "r.atr", [10, 100], "NN")
    assert_array_equal(read_recording(tmp_path / "r.atr").signals, [[90 / rate]])


@pytest.mark.parametrize(
    ("fields", "first", "unit", "name"),
    [
        ("16 1e2/uV 16 0 0 0 0 EMG", 1, "uV", "EMG"),
        ("16 1E2(-100)/mV 16 0 0 0 0 lead II", 2, "mV", "lead II"),
        ("16 +2.5E-1 16 +50 0 0 0 II", 200, "mV", "II"),
        ("16 -100/a.u. 16 50 0 0 0 PPG", -0.5, "a.u.", "PPG"),
        ("16 100/µV 16 50 0 0 0 Kanal ü", 0.5, "µV", "Kanal ü"),
        ("16 100/mm(Hg) 16 50 0 0 0 12", 0.5, "mm(Hg)", "12"),
        ("16 0 12 0", 0.5, "mV", "column0"),
        ("16", 0.5, "mV", "column0"),
        ("16 100 Patch", 1, "mV", "Patch"),
        ("16+2x1 100", 3, "mV", "column0"),
        ("16:1 100", 3, "mV", "column0"),
    ],
)
def test_signal_lines(tmp_path, fields, first, unit, name):
    recording = read_with(tmp_path, "r 1 100 3", f"r.dat {fields}")
    assert (recording.signals[0][0], *recording.units, *recording.channels) == (first, unit, name)


@pytest.mark.parametrize(
    ("record_line", "signal_line", "message"),
    [
        ("r 1 360,5 4", "r.dat 16", "does not follow"),
        ("r 1 -360 4", "r.dat 16", "impossible rate"),
        ("r 1 1e999 4", "r.dat 16", "impossible rate"),
        ("r 1 360 4", "r.dat 16 200,5/mV", "does not follow"),
        ("r 1 360 4", "r.dat 16 200 12 0.5 0 0 0 II", "impossible gain or zero"),
        ("r 2 360 4", "r.dat 16", "states 2 signals, and lists 1"),
        ("r 1 360 4", "r.dat 17", "format 17"),
        ("r 1 360 99999999999", "r.dat 16", "truncated"),
        ("r 1 360 4", "r.dat 16:99999999999", "past the limit"),
    ],
)
def test_damaged_headers(tmp_path, record_line, signal_line, message):
    with pytest.raises(ReadError, match=message):
        read_with(tmp_path, record_line, signal_line)


def test_the_rest_of_a_truncated_record(tmp_path):
    recording = read_with(tmp_path, "r 1 100 9", "r.dat 16 100", truncated=True)
    assert_array_equal(recording.signals, [[1, 3, -1, 5]])


@pytest.mark.parametrize("name", ["bare_year", "no_length"])
def test_headers_among_the_layouts(name):
    recording = read_recording(LAYOUTS / f"{name}.hea")
    assert (recording.channels, recording.sampling_rates) == (("II",), (500,))
    assert_allclose(recording.signals[0][:3], [0.12, -0.31, 0.05])
    assert len(recording.signals[0]) == 10


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_signal_formats(tmp_path, rng, fmt):
    digital = rng.integers(-100, 100, (33, 3))
    scale = {"adc_gain": [2.0, 0.5, 1e-5], "baseline": [0, 7, -3], "fmt": [fmt] * 3}
    wfdb.wrsamp(
        "r", 50, ["mV"] * 3, list("abc"), d_signal=digital, write_dir=str(tmp_path), **scale
    )
    expected = (digital - scale["baseline"]) / scale["adc_gain"]
    assert_allclose(read_recording(tmp_path / "r.hea").signals, expected.T)


def test_signal_files_of_any_name_and_without_links(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "symlink_to", lambda *_: None)  # as under Wine, which makes none
    np.array([200, 400], "<i2").tofile(tmp_path / "s1.día.dat")
    (tmp_path / "s1.día.hea").write_text("s1.día 1 100 2\ns1.día.dat 16\n", "utf-8")
    assert_array_equal(read_recording(tmp_path / "s1.día.dat").signals, [[1, 2]])


def test_segments_that_hold_different_signals(tmp_path):
    headers = {
        "r": "r/4 2 100 5\nlayout 0\none 2\n~ 1\ntwo 2",
        "layout": "layout 2 100 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mmHg 16 0 0 0 0 ABP",
        "one": "one 1 100 2\none.dat 16 1e1/mmHg 16 0 0 0 0 ABP",
        "two": "two 2 100 2\ntwo.dat 16 2/mmHg 16 0 0 0 0 ABP\ntwo.dat 16 1/mV 16 0 0 0 0 II",
    }
    for name, text in headers.items():
        (tmp_path / f"{name}.hea").write_text(text)
    np.array([10, 20], "<i2").tofile(tmp_path / "one.dat")
    np.array([6, 7, 8, 9], "<i2").tofile(tmp_path / "two.dat")
    (path,) = find_recordings(tmp_path)
    recording, gap = read_recording(path), np.nan
    assert (recording.channels, recording.units) == (("II", "ABP"), ("mV", "mmHg"))
    assert_array_equal(recording.signals, [[gap, gap, gap, 7, 9], [1, 2, gap, 3, 4]])
    assert set(files_behind(path)) == set(tmp_path.iterdir())
    (tmp_path / "one.hea").write_text(headers["one"].replace("mmHg", "kPa"))
    with pytest.warns(ReadWarning, match="'ABP' in different units"):
        assert read_recording(path).units == ("mV", None)
    path.write_text(headers["r"].replace("~ 1", "~ 9999999999"))
    with pytest.raises(ReadError, match="past the limit"):
        read_recording(path)


def test_a_folder_is_listed_once_for_all_its_records_and_again_when_it_changes(header, monkeypatch):
    listed, scandir, later = [], os.scandir, time.time() + 60
    monkeypatch.setattr(os, "scandir", lambda folder: listed.append(folder) or scandir(folder))
    monkeypatch.setattr(_folders.time, "time", lambda: later)
    for _ in range(3):
        read_recording(header)
        assert len(files_behind(header)) == 3
    assert len(listed) == 1
    annotate(header.with_suffix(".man"), [1, 2], "NN")
    os.utime(header.parent, (later - 30, later - 30))
    assert len(files_behind(header)) == 4

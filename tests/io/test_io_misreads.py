"""Tables that give a plausible wrong signal if their rows are taken at face value."""

import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from texts import LAYOUTS, RR, A, B, assert_reads, reader, rows

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording
from skentropy.io import checks as _limits
from skentropy.recording import Recording


def table(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(value=np.random.default_rng(0).normal(size=len(frame)).round(4))


def read(tmp_path, frame):
    frame.to_csv(tmp_path / "table.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return read_recording(tmp_path / "table.csv")


@pytest.mark.parametrize("keys", [["Fz", "Cz", "Pz"], [1, 2, 3]])
@pytest.mark.parametrize("is_interleaved", [True, False])
def test_long_table_names_its_remedy(tmp_path, keys, is_interleaved):
    times = np.arange(100) / 100
    if is_interleaved:
        frame = table(time=times.repeat(3), channel=np.tile(keys, 100))
    else:
        frame = table(subject=np.repeat(keys, 100), time=np.tile(times, 3))
    with pytest.raises(ReadWarning, match="split_frame"):
        read(tmp_path, frame)
    with pytest.raises(ValueError, match="split_frame"):
        Recording.from_frame(frame)


@pytest.mark.parametrize("rows_per_stamp", [1, 4])
def test_labels_beside_a_running_clock_are_ordinary(tmp_path, rows_per_stamp):
    times = np.arange(400) // rows_per_stamp / 100
    frame = table(time=times, label=np.repeat(["rest", "grip"], 200))
    assert_allclose(read(tmp_path, frame).signals[0], frame["value"])


@pytest.mark.parametrize(
    ("name", "first", "breaks"), [("time", 170, []), ("seconds", 0, []), ("time", 0, [600, 1200])]
)
def test_seconds_wrap_but_trials_start_anew(tmp_path, name, first, breaks):
    recording = read(tmp_path, table(**{name: (np.arange(1800) + first) % 600 / 10}))
    assert list(recording.breaks[0]) == breaks


@pytest.mark.parametrize("aux", ["", "\t(N"])
def test_only_beats_of_rdann_make_intervals(tmp_path, aux):
    beats = np.random.default_rng(0).integers(250, 330, 40).cumsum()
    marks = [(tick, "V" if i == 7 else "N") for i, tick in enumerate(beats)]
    marks = sorted([*marks, (18, "+"), (beats[10] + 90, "~"), (beats[20] + 120, "|")])
    lines = [
        f"{tick // 21600:5d}:{tick % 21600 / 360:06.3f} {tick:8d}     {label}    0    0    0"
        + aux * (label == "+")
        for tick, label in marks
    ]
    (tmp_path / "marks.txt").write_text("\n".join(lines) + "\n")
    recording = read_recording(tmp_path / "marks.txt", beat_times=True)
    assert_allclose(recording.signals[0], np.diff(beats) / 360, atol=1.1e-3)


@pytest.mark.parametrize("first", [np.full(400, 512), np.arange(400) % 80 * 4.5])
def test_doubtful_first_column_is_not_lost_in_silence(tmp_path, first):
    path = tmp_path / "bare.csv"
    table(first=first).to_csv(path, index=False, header=False)
    with pytest.warns(ReadWarning, match="first column.*column0"):
        assert read_recording(path).channels == ("column1",)
    with pytest.warns(ReadWarning):
        assert_allclose(read_recording(path, channels="column0").signals[0], first)
    table(first=first, time=np.arange(400) / 100).to_csv(path, index=False, header=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read_recording(path).channels == ("column2",)


MISREADS = LAYOUTS / "misreads"
MYO = ",".join(f"column{i}" for i in range(8))
# The names, the position of the first signal, the rate and the units.
READINGS = {
    "actigraph_no_names.csv": ("column0,column1,column2", 0, 0.1, [None] * 3),
    "bare_time.csv": ("COPx,COPy", 1, 100, [None] * 2),
    "biosppy_rri.txt": ("RRI", 0, None, ["ms"]),
    "biosppy_two.txt": ("EMG,MMG", 0, 500, ["mV"] * 2),
    "bts.emt": ("Soleus,Tibialis", 2, 1000, ["mV"] * 2),
    "cortex.forces": ("FX1,FY1,FZ1,X1,Y1,Z1,MZ1", 1, 600, [None] * 7),
    "datalog.txt": ("Soleus,Tibialis,Ankle", 0, None, ["mV", "mV", "deg"]),
    "double_tab_header.txt": ("Angle,Smooth,Speed", 1, 50, [None] * 3),
    "gait_forward.txt": ("HipX,HipY,KneeX,KneeY", 1, 100, [None] * 4),
    "gait_two_headers.txt": ("LEFT HIP X,LEFT HIP Y,LEFT TOE X,LEFT TOE Y", 2, 50, [None] * 4),
    "labchart_blank_unit.txt": ("EMG,Force", 1, 100, ["V", None]),
    "markers.trc": ("Sacrum X,Sacrum Y,Sacrum Z,Heel X,Heel Y,Heel Z", 2, 200, ["mm"] * 6),
    "myo_gestures/1.txt": (MYO, 0, None, [None] * 8),
    "myo_gestures/4.txt": (MYO, 0, None, [None] * 8),
    "optitrack_plate.csv": ("Fz,Cx,Cy", 3, 120, [None] * 3),
    "physiobank_interval.csv": ("ECG", 1, 250, ["mV"]),
    "rr_annot.csv": ("RR", 0, None, [None]),
}
TIME = np.arange(10) / 100


@pytest.fixture
def read_text(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("name", READINGS)
def test_what_stands_above_the_table_is_kept(read_text, name, line_end):
    names, first, rate, units = READINGS[name]
    lines = (MISREADS / name).read_text().splitlines()
    last = [line for line in lines if line.strip()][-30 if "myo" in name else -20 :]
    values = np.array([line.replace(",", " ").split() for line in last], float).T[first:]
    recording = read_text(line_end.join([*lines, ""]))
    assert_reads(recording, dict(zip(names.split(","), values, strict=False)), rate)
    assert list(recording.units) == units


@pytest.mark.parametrize(
    ("header", "names", "units", "rate"),
    [
        ("Columns: a, b\nUnits: mV, N\n", "ab", ["mV", "N"], None),
        ("# channels = a b\n# unit = uV\n", "ab", ["uV"] * 2, None),
        ("Ch1: a\nCh2: b\nFrame rate: 120\n", "ab", [None] * 2, 120),
        ("Frame Rate,120\nRate Multiple,10\na,b\n", "ab", [None] * 2, None),
        ("Time unit: s\na,b\n", "ab", [None] * 2, None),
        ("Unit: Cardiology\na,b\n", "ab", [None] * 2, None),
        ("Rate=50\n#a,b\n", "ab", [None] * 2, 50),
        ("Name,Units\na,mV\nb,N\n\na,b\n", "ab", [None] * 2, None),
        ("Channels: 2\n", None, [None] * 2, None),
        ("Left arm at rest,\n", None, [None] * 2, None),
        ("Battery: 3.9,,\n", None, [None] * 2, None),
        ('"a\n(mV)","b\n(N)"\n', ["a (mV)", "b (N)"], ["mV", "N"], None),
    ],
)
def test_names_units_and_remarks_above_the_table(read_text, header, names, units, rate):
    recording = read_text(header + rows(A, B))
    assert_reads(recording, dict(zip(names or ["column0", "column1"], [A, B], strict=True)), rate)
    assert list(recording.units) == units


def test_a_sentence_does_not_name_a_single_column(read_text):
    assert_reads(
        read_text("Recorded at rest with the eyes closed\n" + rows(A)), {"column0": A}, None
    )


@pytest.mark.parametrize(
    "header",
    ["t\t\ta\tb", "t\ta\t\t\tb\t", "t\t\ta\t\tb\ns\t\tmV\t\tmV", "t\t\ta\tb\tComment"],
)
@pytest.mark.parametrize("row_end", ["\n", "\t\n"])
def test_doubled_tabs_in_a_header(read_text, header, row_end):
    body = rows(TIME, A, B, delimiter="\t").replace("\n", row_end)
    assert_reads(read_text(f"{header}\n{body}"), {"a": A, "b": B}, 100)


def test_an_empty_name_may_be_meant(read_text):
    recording = read_text("a\t\tb\n" + rows(A, RR, ["", *B[1:]], delimiter="\t"))
    assert_reads(recording, {"a": A, "column1": RR, "b": [np.nan, *B[1:]]}, None)
    with pytest.raises(ReadError, match="doubled tabs"):
        read_text("a\t\tb\t\tc\t\td\n" + rows(A, B, RR, delimiter="\t"))


@pytest.mark.parametrize(
    "header",
    [
        ",Hip,,Toe,\nTime,X,Y,X,Y",
        "Time,Hip,Hip,Toe,Toe\n,X,Y,X,Y",
        "Time,Hip,,Toe,\n,X,Y,X,Y\ns,m,m,m,m",
    ],
)
def test_names_above_axes(read_text, header):
    signals = {"Hip X": np.cumsum(RR), "Hip Y": A, "Toe X": B, "Toe Y": A[::-1]}
    assert_reads(read_text(f"{header}\n" + rows(TIME, *signals.values())), signals, 100)


def test_opensim_motion(read_text):
    header = (
        "walk\nversion=1\nnRows=10\nnColumns=3\ninDegrees=yes\nendheader\ntime\tpelvis_tx\tknee\n"
    )
    recording = read_text(header + rows(TIME, range(10), A, delimiter="\t"))
    assert_reads(recording, {"pelvis_tx": range(10), "knee": A}, 100)
    assert recording.ignored == {"time": "time"}


def test_assumed_seconds_are_printed_and_give_way():
    assert "Time: time, assumed to be in seconds" in repr(
        read_recording(MISREADS / "bare_time.csv")
    )
    with pytest.warns(ReadWarning, match="about 100 Hz, against sampling_rate=2000"):
        recording = read_recording(MISREADS / "bare_time.csv", sampling_rate=2000)
    assert (recording.sampling_rates, recording.ignored) == ((2000, 2000), {"Time": "time"})


def test_rising_columns_without_names(read_text):
    position = np.cumsum(RR)
    recording = read_text(rows(TIME, TIME * 1000, position, A))
    assert_reads(recording, {"column2": position, "column3": A}, 1 / TIME[1])


@pytest.mark.parametrize("labels", [[0], [7], [0, 1], [0, 5, 0], [1, 2, 3], [4, 2]])
def test_a_last_column_of_labels_is_a_marker_in_every_file(read_text, rng, labels):
    emg = rng.integers(-50, 50, (2, 60))
    recording = read_text(rows(*emg, np.repeat(labels, 60 // len(labels))))
    assert recording.ignored == {"column2": "marker"}


@pytest.mark.parametrize(
    "slow", [np.repeat([71, 72, 74], 20), np.tile([0] * 19 + [2], 3), [1023] * 60]
)
def test_a_slow_last_column_is_a_signal(read_text, rng, slow):
    assert not read_text(rows(*rng.integers(-50, 50, (2, 60)), slow)).ignored


def test_mixed_signals_are_refused_with_their_column_of_names(read_text, rng):
    with pytest.raises(
        ReadError, match=r"mixture of the signals that 'column1' names.*split_frame"
    ):
        read_recording(MISREADS / "long_by_kind.csv")
    frame = table(time=np.arange(200) / 100, sensor=np.tile(["acc", "gyro"], 100))
    with pytest.raises(ReadError, match="that 'sensor' names"):
        read_text(frame.to_csv(index=False))
    with pytest.raises(ValueError, match="that 'sensor' names"):
        Recording.from_frame(frame)


@pytest.mark.parametrize(
    ("name", "labels", "values"),
    [
        ("type", ["normal", "ectopic"] * 50, [1100, 500] * 50),
        ("side", ["left", "right"] * 50, [1.1, 1.05] * 50),
        ("status", (["ok"] * 9 + ["missed"]) * 10, ([800] * 9 + [3200]) * 10),
        ("task", (["rest"] * 10 + ["grip"] * 10) * 5, ([2.5] * 10 + [90.5] * 10) * 5),
    ],
)
def test_labels_that_go_with_the_values_are_ordinary(read_text, name, labels, values):
    assert_reads(read_text(f"{name},x\n" + rows(labels, values)), {"x": values}, None)


@pytest.mark.parametrize("identifier", ["00000000", "4711234"])
@pytest.mark.parametrize("n_cells", [1, 2])
def test_a_list_of_beats_may_start_with_an_identifier(read_text, identifier, n_cells):
    beats = [
        line.split() for line in (MISREADS / "holter_id_line.txt").read_text().splitlines()[1:]
    ]
    content = "\n".join([identifier, *("  ".join(beat[:n_cells]) for beat in beats), ""])
    times = [float(beat[0]) for beat in beats]
    assert_reads(read_text(content, beat_times=True), {"RR": np.diff(times)}, None)


@pytest.mark.parametrize("values", [["0812", "0790", "1012"], ["1234567", "-12", "805"]])
def test_a_padded_or_large_first_sample_is_no_identifier(read_text, values):
    assert_reads(read_text(rows(values)), {"column0": values}, None)


@pytest.mark.parametrize("note", ['"lift,\nthen rest"', '"a ""heavy""\n\n5 kg"', '"one\r\ntwo"'])
@pytest.mark.parametrize("at", [0, 4, 9])
def test_a_quoted_note_may_span_lines(read_text, note, at):
    content = "t,a,note\n" + rows(TIME, A, [note * (i == at) for i in range(10)])
    assert_reads(read_text(content), {"a": A}, 100)
    with pytest.raises(ReadError, match=f"line {content.count(chr(10)) + 1} holds 'oops'"):
        read_text(content + "0.1,oops,\n0.11,1,\n")


def test_one_long_text_in_many_cells_of_a_workbook_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "_ALWAYS_ALLOWED", 100_000)
    pd.DataFrame({"x": A * 10, "note": "a" * 30_000}).to_excel(tmp_path / "x.xlsx")
    # Excel stores a repeated text once, so the archive's own sizes do not show it.
    monkeypatch.setattr(zipfile.ZipFile, "infolist", lambda archive: [])
    with pytest.raises(ReadError, match="expand past the limit"):
        read_recording(tmp_path / "x.xlsx")


def test_doubled_tabs_that_a_spreadsheet_saved_as_commas(read_text):
    content = "t,,a,,b\n" + rows(TIME, A, B, [""] * 10, [""] * 10)
    assert_reads(read_text(content), {"a": A, "b": B}, 100)


def test_a_period_among_the_units(read_text):
    content = "'sample interval','a','b'\n'0.004 sec','mV','NU'\n" + rows(range(10), A, B)
    assert_reads(read_text(content), {"a": A, "b": B}, 250)


def test_lists_of_names_and_units_may_omit_the_time(read_text):
    recording = read_text("Labels: a, b\nUnits: mV, N\n" + rows(TIME, A, B))
    assert (recording.channels, recording.units) == (("a", "b"), ("mV", "N"))


def test_a_remark_may_have_a_word_for_each_column(read_text):
    recording = read_text("# recorded at rest\n" + rows(A, B, RR, delimiter=" "))
    assert recording.channels == ("column0", "column1", "column2")


def test_a_vertebra_is_no_time(read_text):
    position = np.cumsum(RR)
    assert_reads(read_text("Time,T1,a\n" + rows(TIME, position, A)), {"T1": position, "a": A}, 100)


def test_signals_on_one_scale_are_known_by_their_names(read_text):
    with pytest.raises(ReadError, match="that 'kind' names"):
        read_text("kind,value\n" + rows(["SpO2", "HR"] * 10, [97, 88] * 10))


def test_a_short_identifier_above_labelled_beats(read_text):
    content = "4711\n" + rows(np.cumsum(RR) / 1000, "N" * 10, delimiter=" ")
    assert_reads(read_text(content, beat_times=True), {"RR": np.divide(RR[1:], 1000)}, None)


def test_actigraph_raw_data_states_its_rate_in_its_title(read_text):
    title = (
        "--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 30 Hz  Filter Normal ---"
    )
    content = f"{title}\nEpoch Period (hh:mm:ss) 00:00:00\n-----\n" + rows(A, B)
    assert_reads(read_text(content), {"column0": A, "column1": B}, 30)

"""What is a header, a unit, a clock, a counter, a break and a second table, on any device."""

from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from texts import LAYOUTS, RR, RR_SECONDS, A, B, assert_reads, reader, rows

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording
from skentropy.io.contents import Contents
from skentropy.io.from_table import read_arrays
from skentropy.io.options import Options
from skentropy.io.reader import select
from skentropy.io.text.tables import read_grid

TIME = [i / 1000 for i in range(10)]
TABLE = "t (s),a,b\n" + rows(TIME, A, B)
BOTH = {"a": A, "b": B}
TWICE = {"a": A * 2, "b": B * 2}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.fixture
def emg(rng):
    return rng.normal(size=1200).round(4)


@pytest.fixture
def rr(rng):
    return np.rint(800 + np.convolve(rng.normal(0, 15, 604), np.ones(5), "valid")).astype(int)


@pytest.mark.parametrize(
    ("header", "names", "rate"),
    [
        ("fs:1000,gain:24\n", None, 1000),
        ("device:X1,rate:250,unit:mV\n", None, 250),
        ("subject:7 fs:500 unit:mV\n", None, 500),
        ("Subject: 7; Sampling rate: 2 kHz; Unit: mV\n", None, 2000),
        ("Sample rate:,1000,Gain:,24\n", None, 1000),
        ("gain=24,sr=512\na,b\n", "ab", 512),
        ("a,b\nfs:1000,gain:24\n", "ab", 1000),
        ('{"sfreq": 256, "unit": "uV"}\na,b\n', "ab", 256),
        ("Sampling interval: 0.5 ms\na,b\n", "ab", 2000),
        ("a,b\nmV,mV\n500 Hz,500 Hz\n", "ab", 500),
        ("a,b\n1259.2593 Hz,1259.2593 Hz\n0.000794 s,0.000794 s\n", "ab", 1259.2593),
        ("a,b\n10,10\n", "ab", None),
        ("Trial,\n7,\na,b\n", "ab", None),
        ("Heart rate: 60\nNotch filter, frequency: 50\na,b\n", "ab", None),
        ("EMG:a,EMG:b\n", ["EMG:a", "EMG:b"], None),
        ("ch:1,ch:2\n", ["ch:1", "ch:2"], None),
    ],
)
def test_headers(read, header, names, rate):
    signals = dict(zip(names or ["column0", "column1"], [A, B], strict=True))
    assert_reads(read(header + rows(A, B)), signals, rate)


@pytest.mark.parametrize("at", [[0], [4], [9], [0, 3, 9], [2, 5, 6, 7, 8]])
@pytest.mark.parametrize(
    "note", [",lift", ",lift, 5 kg, left", ',"lift, 5"', " # lift, 5", ",5 kg"]
)
@pytest.mark.parametrize("title", ["", ",Comment"])
def test_comments_in_a_last_column(read, title, note, at):
    def noted(values):
        return [f"{value}{note * (i in at)}" for i, value in enumerate(values)]

    assert_reads(read(f"t (s),a,b{title}\n" + rows(TIME, A, noted(B))), BOTH, 1000)


@pytest.mark.parametrize("note", ["\tectopic", ";ectopic", ",ectopic", " # ectopic"])
def test_comments_beside_a_single_column(read, note):
    values = [f"{value}{note * (i in (0, 6))}" for i, value in enumerate(RR)]
    assert_reads(read("RR\n" + rows(values)), {"RR": RR}, None)


def test_a_comment_may_be_a_number(read):
    notes = ["", "", "5", "", "", "", "", "stop", "", "12:30"]
    assert_reads(read("t (s),a,b,\n" + rows(TIME, A, B, notes)), BOTH, 1000)


@pytest.mark.parametrize(
    ("content", "values", "unit"),
    [
        (rows([f"{x}ms" for x in RR]), RR, "ms"),
        ("x\n" + rows([f"{x} s".replace(".", ",") for x in RR_SECONDS]), RR_SECONDS, "s"),
        (rows(TIME, [f"{x} µV" for x in A], delimiter=";"), A, "µV"),
        (rows(TIME, ["s"] * 10, A, ["mV"] * 10, delimiter=" "), A, "mV"),
        (rows(RR, ["N"] * 10, delimiter=" "), RR, None),
        ("EMG (left),load\n" + rows(A, ["5 kg"] * 5 + ["9 kg"] * 5), A, None),
        ("t,EMG\n[s],[mV]\n" + rows(TIME, A), A, "mV"),
        ("rr_msec\n" + rows(RR), RR, "ms"),
    ],
)
def test_units(read, content, values, unit):
    recording = read(content)
    assert_allclose(recording.signals, [values])
    assert recording.units == (unit,)


def test_units_may_not_change(read):
    with pytest.raises(ReadError, match=r"line 3 holds '0\.79 s'"):
        read("RR\n812 ms\n0.79 s\n845 ms\n801 ms\n")


TICKS = np.r_[:700, 1000:1500]
DATES = pd.Timestamp("2025-03-01 23:59:57") + pd.to_timedelta(TICKS * 4, "ms")
JITTER = np.random.default_rng(0).uniform(0, 0.003, 1200)
CLOCKS = {
    "time (s)": TICKS / 250,
    "microSec": TICKS * 4000,
    "millis": (TICKS * 4 + 64000) % 65536,
    "timestamp": 1.7e9 + TICKS / 250,
    "jittered time": np.rint((1.7e9 + TICKS / 250 + JITTER) * 1e3).astype(int),
    "host": 1_700_000_000 * 10**9 + TICKS * 4_000_000,
    "packet time": 1.7e9 + TICKS // 10 / 25,
    "first of packet time_s": [f"{t / 250}" * (t % 10 == 0) for t in TICKS.tolist()],
    "iso": DATES.strftime("%Y-%m-%dT%H:%M:%S.%f"),
    "day first": DATES.strftime("%d.%m.%Y %H:%M:%S.%f"),
    "midnight": DATES.strftime("%H:%M:%S.%f"),
    "twelve hours": DATES.strftime("%m/%d/%Y %I:%M:%S.%f %p"),
    "minutes and seconds": DATES.strftime("%M:%S.%f").str.replace(r"0{1,5}$", "", regex=True),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_a_jump_in_time_is_a_break_and_the_rate_survives(read, emg, name):
    recording = read(f"{name},emg\n" + rows(CLOCKS[name], emg))
    assert_reads(recording, {"emg": emg}, 250, [700])
    assert_allclose(recording.times[0] - recording.times[0][0], TICKS / 250, atol=0.002)
    whole = read(f"{name},emg\n" + rows(CLOCKS[name][:700], emg[:700]))
    assert_reads(whole, {"emg": emg[:700]}, 250)
    assert whole.times == (None,)


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("time", TICKS * 4),
        ("", TICKS),
        ("Sample", TICKS * 10),
        ("", TICKS % 1024),
        ("seq", TICKS % 500 + 1),
        ("packet", TICKS // 10),
        ("", (TICKS // 10 + 200) % 256),
        ("", TICKS * 2 % 1024),
    ],
)
def test_a_jump_without_a_unit_takes_its_length_from_the_rate(read, emg, name, counts):
    content = f"{name},emg\n" + rows(counts, emg)
    assert_reads(read(content), {"emg": emg}, None, [700])
    assert_allclose(read(content, sampling_rate=250).times[0], TICKS / 250)


@pytest.mark.parametrize("cycle", [16, 100, 201, 256])
@pytest.mark.parametrize("n_rows", [300, 1200])
def test_a_counter_wraps_without_a_break(read, emg, cycle, n_rows):
    content = rows(np.arange(n_rows) % cycle, emg[:n_rows])
    assert_reads(read(content), {"column1": emg[:n_rows]}, None)


def test_a_loss_where_the_counter_wraps(read):
    recording = read(rows([248, 249, 250, 251, 252, 253, 1, 2, 3, 4], A), sampling_rate=1)
    assert recording.times[0].tolist() == [0, 1, 2, 3, 4, 5, 9, 10, 11, 12]


def test_a_counter_places_the_break_that_late_stamps_show(read, emg):
    stamps = 1.7e9 + (TICKS + 7) // 10 / 25
    recording = read("% Sample Rate = 250 Hz\n" + rows(TICKS % 256, emg, stamps))
    assert_reads(recording, {"column1": emg}, 250, [700])
    assert_allclose(recording.times[0], TICKS / 250, atol=0.03)


def test_a_clock_that_starts_anew_is_a_break(read):
    assert_reads(read(TABLE + rows(TIME, A, B)), TWICE, 1000, [10])
    assert_reads(read(rows(TIME * 2, A * 2)), {"column1": A * 2}, None, [10])


def test_a_given_rate_overrules_stamps_that_only_estimate_one(read, emg, rng):
    content = "t (s),emg\n" + rows(np.arange(1200) / 248 + rng.uniform(0, 0.004, 1200), emg)
    assert read(content).sampling_rates == (248,)
    assert read(content, sampling_rate=250).sampling_rates == (250,)
    with pytest.warns(ReadWarning, match="about 248 Hz, against sampling_rate=500"):
        assert read(content, sampling_rate=500).sampling_rates == (500,)


def test_irregular_samples_keep_their_times(read, emg, rng):
    times = rng.exponential(0.5, 1200).cumsum()
    recording = read("t (s),emg\n" + rows(times, emg))
    assert_reads(recording, {"emg": emg}, None)
    assert_allclose(recording.times[0], times)


@pytest.mark.parametrize("title", ["timestamp,rr", "Time,RR (ms)", "when,value"])
@pytest.mark.parametrize(
    "stamp",
    [
        lambda ends: ends,
        lambda ends: ends + 80 * np.sin(ends),
        lambda ends: np.ceil(ends / 1000) * 1000 + 20 * np.sin(ends // 1000),
    ],
)
def test_intervals_get_their_ends_from_a_loggers_stamps(read, rr, stamp, title):
    kept = np.r_[:250, 300:600]
    stamps = np.rint(1.7e12 + stamp(rr.cumsum())).astype(int)[kept]
    recording = read(f"{title},hr\n" + rows(stamps, rr[kept], 60000 // rr[kept]))
    signals = {title.partition(",")[2]: rr[kept], "hr": 60000 // rr[kept]}
    assert_reads(recording, signals, None, [250])
    assert_allclose(recording.times, [rr.cumsum()[kept] / 1000] * 2, atol=0.2)


def test_resampled_intervals_keep_their_rate_across_a_break(read, rr):
    recording = read("t (s),RR\n" + rows(np.r_[:250, 300:650] / 4, rr))
    assert_reads(recording, {"RR": rr}, 4, [250])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Block", [1] * 5 + [2] * 5),
        ("Device", [4711] * 10),
        ("", [7] * 10),
        ("", [1] * 5 + [2] * 5),
        ("Sub Frame", [0, 1, 2, 3, 4] * 2),
    ],
)
def test_bookkeeping_before_the_signals(read, name, values):
    assert_reads(read(f"{name},t (s),a,b\n" + rows(values, TIME, A, B)), BOTH, 1000)


def test_signals_may_bear_such_names(read):
    assert read("Session 1,Block 2\n" + rows(RR, RR)).channels == ("Session 1", "Block 2")
    recording = read("t (s),Frequency,a\n" + rows(TIME, np.arange(10) / 2, A))
    assert recording.channels == ("Frequency", "a")


def test_flat_channels_alone_are_signals(read):
    for value in 1, 7:
        assert len(read(rows([value] * 10, [value] * 10, delimiter=";")).channels) == 2


def test_a_spectrum_is_no_recording(read):
    with pytest.raises(ReadError, match=r"no signal.*'Fz': spectrum"):
        read("Frequency (Hz),Fz\n" + rows(np.arange(10) / 2, np.abs(A)))


@pytest.mark.parametrize("between", ["", "\n", "\nTrial 2\n"])
def test_a_repeated_header_starts_a_block(read, between):
    table = "a,b\n" + rows(A, B)
    assert_reads(read("fs: 500\n" + table + between + table), TWICE, 500, [10])
    later = "t (s),a,b\n" + rows(np.add(TIME, 5), A, B)
    assert read(TABLE + between + later).times[0][10] == pytest.approx(5)


@pytest.mark.parametrize(
    "other",
    [
        "\nEvents\nonset,code\n0.002,5\n0.004,7\n",
        "\nEvents\nname,onset\nlift,0.002\nrest,0.004\n",
        "x,y,z,w\n1.5,2,3,4\n0.5,1,7,2\n",
        "\nSummary\nRecorded 10 samples\n",
    ],
)
def test_a_second_table_is_no_part_of_the_first(read, other):
    assert_reads(read(TABLE + other), BOTH, 1000)


def test_a_long_second_table_is_announced_and_can_be_chosen(read, emg):
    content = "a,b\n" + rows(emg, emg) + "\nx,y,b\n" + rows(*[emg[:400]] * 3)
    with pytest.warns(ReadWarning, match="from line 2 is read, and that from line 1204 left out"):
        assert read(content).ignored["b#4"] == "in another table, from line 1204"
        assert_reads(read(content, channels="x"), {"x": emg[:400]}, None)


@pytest.mark.parametrize("line", ["lost,lost", "Sensor lost"])
def test_a_stray_line_is_no_heading(read, line):
    with pytest.raises(ReadError, match="line 12 holds"):
        read("a,b\n" + rows(A, B) + line + "\n" + rows(A, B))


def test_beat_times_warn_and_name_the_option():
    with pytest.warns(ReadWarning, match=r"beat_times\.txt: .*beat_times=True"):
        recording = read_recording(LAYOUTS / "beat_times.txt")
    assert_allclose(recording.signals[0], np.cumsum(RR_SECONDS))
    recording = read_recording(LAYOUTS / "beat_times.txt", beat_times=True, channels="column0")
    assert recording.signals[0].tolist() == RR_SECONDS[1:]
    assert_allclose(recording.times[0], np.cumsum(RR_SECONDS)[1:])


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (rows(np.cumsum(RR)), {}, RR),
        (rows(np.cumsum([800] * 10)), {}, [800] * 10),
        ("RR\n" + rows(np.cumsum(RR)), {}, RR),
        ("beat,R time (s)\n" + rows(range(10), np.cumsum(RR_SECONDS)), {}, RR_SECONDS),
        ("peak\n" + rows(1.7e9 + np.cumsum(RR_SECONDS)), {}, RR_SECONDS),
        ("sample\n" + rows(np.cumsum(RR)), {"sampling_rate": 500}, np.divide(RR, 500)),
    ],
)
def test_beat_times_in_any_unit(read, content, options, expected):
    with pytest.warns(ReadWarning, match="beat_times=True"):
        read(content, **options)
    assert_reads(read(content, beat_times=True, **options), {"RR": expected[1:]}, None)


def test_flags_beside_beat_times_are_no_signal(read):
    content = "time,sub,chan\n" + rows(np.cumsum(RR_SECONDS), [0] * 10, [0] * 9 + [2])
    with pytest.warns(ReadWarning, match="'time' only rises.*beat_times=True"):
        assert read(content).channels == ("time",)
    assert_reads(read(content, beat_times=True), {"RR": RR_SECONDS[1:]}, None)


def test_a_resting_signal_beside_a_jittered_clock_is_no_flag(read, rng):
    stamps, counts = 40 * np.arange(500) + rng.integers(3, size=500), [0] * 480 + [1, 2] * 10
    assert_reads(read("t (ms),force\n" + rows(stamps, counts)), {"force": counts}, 25)


@pytest.mark.parametrize("name", ["Skin (°C)", "EDA (µS)", "EDA (uS)", "Force [N]", "X (mm)"])
def test_what_a_sensor_measures_may_rise(read, name):
    for rising in np.cumsum(RR_SECONDS), np.arange(30, 40):
        assert_reads(
            read(f"t (s),{name},a\n" + rows(TIME, rising, A)), {name: rising, "a": A}, 1000
        )
        assert_reads(read(f"{name}\n" + rows(rising)), {name: rising}, None)


def test_a_total_beside_the_time_is_a_signal(read):
    recording = read("t (s),a,total,b\n" + rows(TIME, A, np.cumsum(RR), B))
    assert_reads(recording, {"a": A, "total": np.cumsum(RR), "b": B}, 1000)


def test_a_named_sawtooth_is_no_clock(read, emg):
    crank = np.arange(len(emg)) % 80 * 4.5
    assert_reads(read("crank,emg\n" + rows(crank, emg)), {"crank": crank, "emg": emg}, None)


def test_beat_times_leave_intervals_alone_and_refuse_other_signals(read):
    assert_reads(read(rows(RR), beat_times=True), {"column0": RR}, None)
    assert_reads(read(rows(np.cumsum(RR), RR), beat_times=True), {"column1": RR}, None)
    with pytest.raises(ReadError, match="times that never fall"):
        read(TABLE, beat_times=True)
    with pytest.raises(ReadError, match="sampling_rate=N"):
        read("sample\n" + rows(np.cumsum(RR)), beat_times=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_cut_anywhere_in_its_last_line_gives_the_rest(read, encoding):
    content = (TABLE + "0.01,0.125,-1e-05\n").encode(encoding)
    for end in range(len(TABLE.encode(encoding)), len(content)):
        assert_reads(read(content[:end], truncated=True), BOTH, 1000)
    assert len(read(content, truncated=True).signals[0]) == 11
    assert_reads(read(TABLE + "0.01,0.1\n\n", truncated=True), BOTH, 1000)


@pytest.mark.parametrize("cut", ["0.0", "0.01,0.1", "0.01,0.125,-1e"])
def test_a_cut_line_names_the_option(read, cut):
    with pytest.raises(ReadError, match="cut short: pass truncated=True"):
        read(TABLE + cut)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda ms: datetime(2025, 3, 1) + timedelta(milliseconds=ms),
        lambda ms: time(10, 0, 0, 1000 * ms),
        lambda ms: timedelta(days=1, milliseconds=ms),
    ],
)
def test_a_grid_of_cells(stamp):
    times = [stamp(ms) for ms in [0, 2, 4, 6, 8, 10, 20, 22, 24, 26]]
    notes = [None] * 9 + ['"last\nrow']
    grid = [["Subject 7"], [], ["when", "a", "b", None], *zip(times, A, B, notes, strict=True)]
    assert_reads(select(Contents(read_grid(grid, Options())), None, None).load(), BOTH, 500, [6])


def test_typed_columns_of_different_lengths():
    dates = np.datetime64("2025-03-01") + np.r_[:6, 10:14] * np.timedelta64(2, "ms")
    arrays = [("when", dates), ("a", np.array(A)), ("b", np.array(B[:8])), ("c", np.array(["x"]))]
    recording = select(
        Contents(read_arrays(arrays, Options(), units={"a": "mV"})), None, None
    ).load()
    assert_reads(recording, {"a": A, "b": B[:8]}, 500, [6])
    assert recording.units == ("mV", None)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sample rate: 2 ms", 500),
        ("Sampling: 10 ms", 100),
        ("Sampling rate: 0.5 s", 2),
        ("Sample rate: 500 S/s", 500),
        ("Sample rate: 2 kS/s", 2000),
        ("Sample rate: 2k", 2000),
        ("Sample rate: 256 s-1", 256),
        ("Samples per second: 500", 500),
        ("fs: 500 Kanal: 2", 500),
        ("fs=500 min=3 max=9", 500),
        ("Sampling: 16 bit", None),
        ("Sample rate: 60 /min", None),
        ("Sample rate: 1 MHz", None),
        ("subject:3,heart rate:72,age:30", None),
        ("subject:3,pulse rate:72,fs:250", 250),
        ("Rest: heart rate=72", None),
    ],
)
def test_a_stated_rate_is_read_with_the_words_around_it(read, line, rate):
    assert_reads(read(f"{line}\na,b\n" + rows(A, B)), BOTH, rate)


def test_the_fields_of_a_time_are_no_signals(read, emg):
    n = np.arange(len(emg))
    content = "hour,minute,sec,ms,emg\n" + rows(n * 0 + 9, n * 0 + 5, n // 100, n % 100 * 10, emg)
    assert_reads(read(content), {"emg": emg}, 100)

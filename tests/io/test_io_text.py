"""Delimited text: each way of saving a table reads the same, or is refused with its cause."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from texts import reader
from texts import rows as lines

from skentropy.io import ReadError

NAN = np.nan
EMG = [1.5, -2.25, 0.125, 1234.5, -0.75, 3.0, 0.5, -1.0, 2.5, 0.25]
RR = [766, 727, 789, 1012, 750, 797, 898, 836, 1047, 633]
TABLE = "Time (s),EMG (µV)\n" + "".join(f"{i / 100},{x}\n" for i, x in enumerate(EMG))
HEADER, ROWS = TABLE.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def quoted(table):
    return "".join('"' + line.replace(";", '","') + '"\n' for line in table.splitlines())


def assert_signals(recording, expected):
    assert len(recording.signals) == len(expected)
    for signal, values in zip(recording.signals, expected, strict=True):
        assert_array_equal(signal, np.array(values, float), strict=True)


EUROPEAN = TABLE.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "clean": TABLE,
    **{
        name: TABLE.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    **{repr(end): TABLE.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n", ",\n"]},
    **{repr(mark): TABLE.replace(",", mark) for mark in [";", "\t", "|", " ", "   ", ", "]},
    "no last line end": TABLE.rstrip(),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": quoted(EUROPEAN),
    "thousands": TABLE.replace("1234.5", '"1,234.5"'),
    "thousands points": EUROPEAN.replace("1234,5", "1.234,5"),
    "thousands spaces": EUROPEAN.replace("1234,5", "1\xa0234,5"),
    "minus signs": TABLE.replace("-", "\N{MINUS SIGN}"),
    "title": "Subject 12, left arm\n\n" + TABLE,
    "metadata": "Age,31\nTrial,2\n7\n" + TABLE,
    "comments": "# one\n" + TABLE.replace("0.03,", "# two, 3\n0.03,") + "# 10 rows",
    "commented header": "# " + TABLE,
    "delimiter line": "sep=,\n" + TABLE,
    "group names": "Clock,Arm\n" + TABLE,
    "single quotes": "'Time (s)','EMG (µV)'\n" + ROWS,
    "units row": HEADER + "\ns,µV\n" + ROWS,
    "blank rows": TABLE.replace("0.03,", "\n  \n,\n0.03,") + ",\n,\n\n",
    "footer": TABLE + "End of export\n\x1a",
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_reads_like_the_clean_table(read, content):
    recording = read(content)
    assert_signals(recording, [EMG])
    assert recording.channels == ("EMG (µV)",)
    assert recording.sampling_rates == (100.0,)
    assert recording.ignored == {"Time (s)": "time"}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("766\n727\n", {}, [[766, 727]]),
        ("RR\n0,766\n0,727\n", {}, [[0.766, 0.727]]),
        ("RR, s\n0,766\n0,727\n", {}, [[0.766, 0.727]]),
        ("0,766\n1,047\n", {}, [[0.766, 1.047]]),  # no integer is written 047
        ("0,766\n0,727\n", {"decimal": ","}, [[0.766, 0.727]]),
        ("5,766\n4,727\n", {"delimiter": ","}, [[5, 4], [766, 727]]),
        ("a,b\n5,766\n4,727\n", {}, [[5, 4], [766, 727]]),
        ("a;b\n1,234;7\n2,500;5\n", {"decimal": "."}, [[1234, 2500], [7, 5]]),
        ("a;b\n1,234;7\n2,500;5\n", {"decimal": ","}, [[1.234, 2.5], [7, 5]]),
        ("a;b\n1,234;7,5\n2,500;5\n", {}, [[1.234, 2.5], [7.5, 5]]),
        ("987\n1.012\n995\n", {"decimal": ","}, [[987, 1012, 995]]),
        ("a,b\n5,\n,7\n3,#N/A\n4,6\n2,\n", {}, [[5, NAN, 3, 4, 2], [NAN, 7, NAN, 6]]),
        ("a,b\n5,1\n,\n3,2\n", {}, [[5, NAN, 3], [1, NAN, 2]]),
        ("a,b\n5,1\n4,3\n" + "7\n2\n" * 100, {}, [[5, 4] + [7, 2] * 100, [1, 3]]),
        ('x\nNaN\n5\n""\n3\n', {}, [[NAN, 5, NAN, 3]]),
        ("5\n\n3\n4\n", {"blank_lines": "gap"}, [[5, NAN, 3, 4]]),
        ("5\n\n3\n4\n", {"blank_lines": "skip"}, [[5, 3, 4]]),
        ("RR\n\n5\n\n3\n\n4\n\n", {}, [[5, 3, 4]]),
        ("08:00:00 0,766\n08:00:01 0,727\n", {}, [[0.766, 0.727]]),
        ("name,rr\nTrial 1,766\nTrial 1,727\n", {}, [[766, 727]]),
        ("0.5  7\t2\n0.25  3\t1\n", {}, [[0.5, 0.25], [7, 3], [2, 1]]),
        (lines(range(10), RR), {}, [RR]),
        ("EMG left\n1,5\n2,5\n", {}, [[1.5, 2.5]]),
        ("2025-03-01\n766\n727\n", {}, [[766, 727]]),
        (" 5\t\n -3\t\n", {}, [[5, -3]]),
        ("5:1\n3:2\n", {"delimiter": ":"}, [[5, 3], [1, 2]]),
        ("1000\nEMG\n5\n3\n", {"header_line": 2}, [[5, 3]]),
        ("rate,1000\n5,1.5\n3,2\n", {"header_line": 0}, [[5, 3], [1.5, 2]]),
        ("a,b\n5,1\n3,oops\n4,2\n", {"channels": "a"}, [[5, 3, 4]]),
        ("time,1,2\n0,5,1\n0.1,3,2\n", {}, [[5, 3], [1, 2]]),
        (",".join(map(str, RR)), {}, [RR]),
        (lines(*zip(RR, EMG, strict=True)), {}, [RR, EMG]),
        ("a,5,3,4\nb,1,7,2\n", {"time_axis": 1}, [[5, 3, 4], [1, 7, 2]]),
    ],
)
def test_values(read, content, options, expected):
    assert_signals(read(content, **options), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n\n", "no table"),
        ("time,emg\n", "no table"),
        (bytes(range(256)), "binary"),
        (TABLE.encode("utf-16")[:-1], "encoding="),
        ("0,766\n0,727\n", 'decimal=",".*delimiter=","'),
        ("Subject 12\n512,498\n530,471\n", 'decimal=",".*delimiter=","'),
        ("987\n1,012\n995\n", 'line 2 holds "1,012".*decimal="."'),
        ("about 0.766\n0.727\n0.789\n", "line 1 .*header_line="),
        ("5 1\n3 2 7\n4 1 6\n", "line 1 .*header_line="),
        ("t;rr\n08:00:00;766\n08:00:01;727\n08:00:02;750\nBeats;3\n", "line 5 holds 'Beats'"),
        ("987\n1.012\n995\n", 'line 2 holds "1.012".*decimal=","'),
        ("a;b\n7;1,234\n5;2,500\n", 'line 2 holds "1,234".*decimal='),
        ("a;b\n1,5;2\n2.5;3\n", "line . holds"),
        ("# emg\n5\n3\noops\n4\n", "line 4 holds 'oops'"),
        ("a,b\n\n5,1\n\n3,#DIV/0!\n4,2\n", "'b'.*line 5 holds '#DIV/0!'"),
        ("a,b\n5,oops\n3,1\n4,2\n", "line 2 .*header_line="),
        ("a,b\noops,oops\n5,oops\n3,1\n4,2\n", "line 3 .*header_line="),
        ("RR\nca. 766\n727\n789\n", "line 2 .*header_line="),
        ("5\n\n3\n4\n", 'line 2 is blank.*blank_lines="gap"'),
        ("time,rr\n0,766,0,766\n1,493,0,727\n", "line 1 .*4 column"),
        ("a,b\n5,1\n\n3,2,7\n4,1\n6,2\n", "line 4 has more cells"),
        ("a,b\n5,1\n\n3,2,7,8\n4,1\n6,2\n", "line 4 has more cells"),
        ("5 1 7\n3 2\n4 1 6\n2 3 4\n", "line 2 has fewer cells"),
        ('a,b,c\n5,1,"x\n3,2,y\n4,1,z"\n', "quotation mark"),
        (TABLE + ",1238.4\n", "last row has values but no time"),
        (HEADER + "\n,10\n" + ROWS, "first row has values but no time"),
        ("EMG\n2048,2050\n2011,1987\n", 'decimal=",".*delimiter=","'),
        ("0,00,1,5\n0,01,-2,25\n", "decimals as well as columns"),
        (TABLE + "0.1", "cut short"),
        ("766\n727\n" * 20 + "7", "cut short"),
        (TABLE + "Total,1238.4\n", "line 12 .*sums up"),
        (TABLE + "Samples,10\n", "line 12 "),
        ("1700000000.0\n812\n790\n845\n801\n", "line 1 .*time stamp"),
        ("time,emg\n0,\n1,\n", "no signal.*'emg': empty"),
        (pd.DataFrame({0: EMG, 1: EMG}).to_csv(index=False), "header_line=0.*header_line=1"),
        ("5,3,4,1,2,8,7,6,9\n" * 8, "time_axis=0"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(ReadError, match=r"sample\.csv: .*" + message) as caught:
        read(content)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"decimal": ","}])
def test_floats_round_trip_exactly(read, rng, options):
    values = rng.normal(size=(2, 2000)) * 10.0 ** rng.integers(-20, 20, 2000)
    recording = read(pd.DataFrame(values.T).to_csv(**options))
    assert_signals(recording, values)
    assert recording.channels == ("0", "1")


def test_late_cells_are_checked_too(read):
    rows = "5;1\n3;2\n" * 1500
    assert read("a;b\n" + rows + "4;1,5\n" + rows).signals[1][3000] == 1.5
    with pytest.raises(ReadError, match="line 3002 holds 'oops'"):
        read("a;b\n" + rows + "4;oops\n" + rows)


def test_a_long_signal_on_one_line(read, rng):
    values = rng.normal(size=8000)
    assert_signals(read(",".join(map(str, values))), [values])


def test_encoding_option(read):
    assert read("ЭМГ\n5\n3\n".encode("cp1251"), encoding="cp1251").channels == ("ЭМГ",)


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("Zeit", np.arange(10) / 4, "time, assumed to be in seconds"),
        ("Aika", np.arange(10) / 4, "time"),
        ("", np.cumsum(RR), "time"),
        ("when", [f"08:00:0{i}" for i in range(10)], "time"),
        ("", [5, 6, 7, 0, 1, 2, 3, 4, 5, 6], "counter"),
        ("Frame", [1, 1, 1, 1, 1, 2, 2, 2, 2, 2], "counter"),
        ("Event", [0, 0, 3, 0, 0, 0, 7, 0, 0, 0], "marker"),
        ("button", [0, 0, 1, 1, 0, 0, 0, 1, 0, 0], "marker"),
        ("phase", ["rest"] * 5 + ["work"] * 5, "text"),
        ("valid", [True, False] * 5, "text"),
        ("spare", [""] * 10, "empty"),
        ("Time (ms)", RR, None),
        ("Marker X", EMG, None),
        ("dead", [0] * 10, None),
    ],
)
def test_roles(read, name, values, role):
    recording = read(f"{name},emg\n" + lines(values, EMG))
    assert recording.ignored == ({name or "column0": role} if role else {})
    assert_array_equal(recording.signals[-1], EMG)


@pytest.mark.parametrize(
    ("preamble", "name", "times", "rate"),
    [
        ("", "t [ms]", np.arange(300) * 2, 500),
        ("", "time_s", np.round(np.arange(300) / 256, 3), 256),
        ("", "stamp", pd.date_range("2025-03-01", periods=300, freq="4ms"), 250),
        ("", "time", np.arange(300) / 100, 100),
        ("", "time", np.arange(300) * 2, None),
        ("", "time (%)", np.arange(300) / 4, None),
        ("", "time_h", np.arange(300) / 4, None),
        ("fs: 2000\n", "time", np.arange(300) / 2, 2000),
        ("", "time_s", np.delete(np.arange(301), 150) / 100, 100),
        ("# Sampling rate: 2 kHz\n", "time", np.arange(300), 2000),
        ("Sample Rate (Hz),512\n", "index", np.arange(300), 512),
        ("type,frequency\nrecord,1500\n\n", "time", np.arange(300), 1500),
        ("Filter frequency: 50 Hz\n", "time", np.arange(300), None),
        ("Sampling rate: 1,000 Hz\n", "time", np.arange(300), None),
        ("Sampling rate: 50 Hz\nSampling rate: 20 Hz\n", "time", np.arange(300), None),
    ],
)
def test_sampling_rate(read, rng, preamble, name, times, rate):
    content = f"{preamble}{name},emg\n" + lines(times, rng.normal(size=300))
    assert read(content).sampling_rates == (rate,)


def test_each_channel_has_the_rate_of_its_own_time_column(read):
    recording = read("t (s),a,t (s),b\n0,5,0,1\n0.1,3,0.2,7\n0.2,4,,\n")
    assert recording.sampling_rates == (10, 5)
    assert_signals(recording, [[5, 3, 4], [1, 7]])
    assert read("a,t (s),b,t (s)\n5,0,1,0\n3,0.1,7,0.2\n").sampling_rates == (10, 5)
    assert read("t (s),a,t (s),b\n0 s,5,0,1\n1 s,3,0.2,7\n").sampling_rates == (1, 5)


def test_given_rate_fills_in_but_never_overrules(read):
    assert read(lines(EMG), sampling_rate=250).sampling_rates == (250,)
    assert read("RR\n" + lines(RR), sampling_rate=250).sampling_rates == (None,)
    assert read(lines(np.cumsum(RR) / 1000, RR), sampling_rate=250).sampling_rates == (None,)
    with pytest.raises(ReadError, match=r"100 Hz.*sampling_rate=250"):
        read(TABLE, sampling_rate=250)


def test_choosing_channels(read):
    content = "time,EMG (mV),ecg,ecg,phase\n0,5,1,7,a\n1,3,2,6,b\n"
    assert read(content).channels == ("EMG (mV)", "ecg#2", "ecg#3")
    recording = read(content, channels=[3, "emg", "TIME", "2"])
    assert_signals(recording, [[7, 6], [5, 3], [0, 1], [1, 2]])
    assert read(content, channels="ECG#3").ignored["ecg#2"] == "not asked for"
    for key, message in [
        ("ecg", "channels=2 or channels=3"),
        ("eeg", "no channel 'eeg', only 0 'time', 1 'EMG"),
        (5, "position 5"),
        ("phase", "no numbers"),
    ]:
        with pytest.raises(ReadError, match=message):
            read(content, channels=key)


@pytest.mark.parametrize(
    "options",
    [
        {"channels": []},
        {"channels": 1.5},
        {"sampling_rate": 0},
        {"delimiter": "tab"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"header_line": -1},
        {"blank_lines": True},
        {"time_axis": 2},
    ],
)
def test_bad_options(read, options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must be"):
        read(TABLE, **options)

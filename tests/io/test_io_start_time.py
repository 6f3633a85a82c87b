"""When a recording began: from each kind of file, through steps, and never from a placeholder."""

import pickle
from datetime import UTC, datetime, time, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from binary_files import xdf_bytes, xdf_stream
from texts import LAYOUTS, RR, A, reader, rows

from skentropy import Recording, extract_features
from skentropy.io import read_recording, split_frame
from skentropy.preprocessing import BandPass, RRCleaner

EVENING = datetime(2021, 3, 4, 22, 30, 15)
BERLIN = timezone(timedelta(hours=1))
STAMPS = pd.date_range(EVENING, periods=10, freq="250ms")


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def assert_starts(recording, expected):
    """As text, since moments in different time zones are equal, though their hours are not."""
    assert str(recording.start_time) == str(expected)


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        (STAMPS, EVENING),
        (STAMPS.tz_localize(BERLIN), EVENING.replace(tzinfo=BERLIN)),
        (STAMPS.as_unit("ms").astype("int64"), EVENING.replace(tzinfo=UTC)),
        (STAMPS.strftime("%H:%M:%S.%f"), EVENING.time()),
        (STAMPS.strftime("%m/%d/%Y %I:%M:%S.%f %p"), EVENING.time()),
        (STAMPS - (EVENING - datetime(2024, 1, 1)), datetime(2024, 1, 1)),
        (STAMPS - (EVENING - datetime(2000, 1, 1, 0, 3)), None),  # a clock that was never set
        (STAMPS - (EVENING - EVENING.replace(year=2150)), EVENING.time()),
        (STAMPS.strftime("00:00:%S.%f"), None),
        (STAMPS.strftime("%M:%S.%f"), None),
        (np.arange(10) / 4, None),
    ],
)
def test_time_stamps(read, stamps, expected):
    frame = pd.DataFrame({"time": stamps, "x": A})
    assert_starts(read(frame.to_csv(index=False)), expected)
    assert_starts(Recording.from_frame(frame), expected)
    if frame.time.dtype.kind == "M":
        as_text = frame.astype({"time": str})
        assert_starts(Recording.from_frame(as_text.set_index("time")[::-1]), expected)


def test_a_date_and_a_time_in_two_columns(read):
    days, times = STAMPS.strftime("%Y-%m-%d"), STAMPS.strftime("%H:%M:%S.%f")
    assert_starts(read("date,time,x\n" + rows(days, times, A)), EVENING)
    assert_starts(read("date,x\n" + rows(days, A)), None)


def test_intervals_start_with_their_first_beat(read):
    beats = EVENING + pd.to_timedelta(np.cumsum([0, *RR]), unit="ms")
    assert_starts(read("time,RR\n" + rows(beats[1:], RR)), EVENING)
    assert_starts(read("time,beat\n" + rows(beats, range(11)), beat_times=True), EVENING)


def test_days_of_a_spreadsheet(read):
    assert_starts(
        read("time,x\n" + rows(44259.75 + np.arange(10) / 1440, A)), datetime(2021, 3, 4, 18)
    )


@pytest.mark.parametrize(
    ("preamble", "expected"),
    [
        ("Start time: 2021-03-04 22:30:15", EVENING),
        ("Date=20210304\nStartTime=22:30:15.0", EVENING),
        ("Start Time 22:30:15\nStart Date 3/4/2021\nDownload Date 2021-05-06", EVENING.time()),
        ("Export time: 22:30:15", None),
        ("Start: 00:00:00", None),
    ],
)
def test_lines_above_a_table(read, preamble, expected):
    assert_starts(read(f"{preamble}\na,b\n" + rows(A, A)), expected)


def test_parquet_keeps_the_time_zone(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"x": A}, STAMPS.tz_localize(BERLIN)).to_parquet(tmp_path / "x.parquet")
    assert_starts(read_recording(tmp_path / "x.parquet"), EVENING.replace(tzinfo=BERLIN))


@pytest.mark.parametrize(
    ("recording", "start", "expected"),
    [
        ("Startdate 04-MAR-2021", "04.03.2122.30.15", EVENING),
        ("", "04.03.9122.30.15", EVENING.replace(year=1991)),
        ("Startdate X", "01.01.8522.30.15", EVENING.time()),
        ("Startdate X", "04.03.2122.30.15", EVENING.time()),
        ("", "01.01.8522.30.15", EVENING.time()),
        ("Startdate X", "01.01.8500.00.00", None),
        ("", "01.01.1100.00.00", None),
        ("", "xx.xx.xx00.00.00", None),
    ],
)
def test_edf(tmp_path, recording, start, expected):
    edfio, path = pytest.importorskip("edfio"), tmp_path / "x.edf"
    edfio.Edf([edfio.EdfSignal(np.array(A), 10)]).write(path)
    content = path.read_bytes()
    path.write_bytes(content[:88] + f"{recording:80}{start}".encode() + content[184:])
    assert_starts(read_recording(path), expected)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("22:30:15 04/03/2021", EVENING),
        ("8:04:00.5", time(8, 4, 0, 500_000)),
        ("0:30:00 00/00/0000", time(0, 30)),
        ("22:30:15 04/03/2150", EVENING.time()),
        ("0:0:0", None),
        ("25:00:00", None),
        ("", None),
    ],
)
def test_wfdb_signals(tmp_path, start, expected):
    pytest.importorskip("wfdb")
    np.array([200, 400], "<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r 1 100 2 {start}\nr.dat 16\n")
    assert_starts(read_recording(tmp_path / "r.hea"), expected)


def test_wfdb_beats_start_with_the_first(tmp_path):
    np.array([1024 + 500, 1024 + 80, 1024 + 85, 0], "<u2").tofile(tmp_path / "r.atr")
    (tmp_path / "r.hea").write_text("r 0 100 0 23:59:58\n")
    assert_starts(read_recording(tmp_path / "r.atr"), time(0, 0, 3))


def test_xdf_follows_the_chosen_stream(tmp_path):
    pytest.importorskip("pyxdf")
    x, stamps = np.ones((50, 1)), 500 + np.arange(50) / 10
    content = xdf_bytes(xdf_stream("a", 10, stamps, x), xdf_stream("b", 10, stamps + 2, x))
    header = b"\1\0<info><datetime>2021-03-04T22:30:15+0100</datetime></info>"
    (path := tmp_path / "x.xdf").write_bytes(
        b"XDF:\1" + bytes([len(header)]) + header + content[46:]
    )
    assert_starts(read_recording(path), EVENING.replace(tzinfo=BERLIN))
    assert_starts(read_recording(path, channels="b"), EVENING.replace(second=17, tzinfo=BERLIN))


def test_mne(tmp_path):
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(np.ones((1, 500)), mne.create_info(1, 100, "eeg"), verbose="error")
    assert_starts(Recording.from_mne(raw), None)
    raw.set_meas_date(EVENING.replace(tzinfo=UTC)).crop(2).save(path := tmp_path / "x_raw.fif")
    for recording in Recording.from_mne(raw), read_recording(path):
        assert_starts(recording, EVENING.replace(second=17, tzinfo=UTC))
    assert_starts(Recording.from_mne(raw.anonymize(verbose="error")), None)


def test_devices():
    began = datetime.fromtimestamp(float((LAYOUTS / "e4_BVP.csv").read_text().split()[0]), UTC)
    assert_starts(read_recording(LAYOUTS / "e4_BVP.csv"), began)


def test_it_lasts_through_steps_splitting_and_pickles(rng):
    stamps = pd.date_range(EVENING, periods=2000, freq="1ms")
    frame = pd.DataFrame(
        {"time": stamps, "subject": np.repeat([1, 2], 1000), "x": rng.random(2000)}
    )
    first, second = split_frame(frame, "subject")
    assert_starts(second, EVENING.replace(second=16))
    assert_starts(BandPass(20, 450).fit_transform([first])[0], EVENING)
    beats = Recording((np.array(RR * 3, float),), ("RR",), (None,), start_time=EVENING)
    assert_starts(RRCleaner().fit_transform([beats])[0], EVENING)
    assert_starts(pickle.loads(pickle.dumps(first)), EVENING)
    assert "start time: 2021-03-04 22:30:15" in repr(first)
    assert "start_time" not in extract_features([first])
    del vars(first)["start_time"]  # as in a pickle of an earlier release
    assert_starts(pickle.loads(pickle.dumps(first)), None)
    with pytest.raises(TypeError, match="start_time must be a datetime"):
        Recording((), (), (), start_time="22:30")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("exports/ecg.edf", datetime(2020, 3, 16, 19, 15, 24)),
        ("exports/opensignals.txt", datetime(2019, 1, 23, 15, 30, 28, 921_000)),
        ("devices/hrv/noisy_rri.hrm", datetime(2008, 1, 25, 8, 57, 29)),
        ("devices/ggirread/ActiGraph13.csv", time(9)),
        ("eeg/Subject00_1.edf", None),
    ],
)
def test_real_files(real_data, name, expected):
    assert_starts(read_recording(real_data / name), expected)

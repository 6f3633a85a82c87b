"""Tables that invite a wrong reading, and the checks that say when a reading is in doubt."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from texts import A, B, assert_reads, reader, rows

from skentropy import Recording
from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError


@pytest.fixture
def read_text(tmp_path):
    return reader(tmp_path)


def stamps(seconds):
    return pd.Timestamp("2020-03-02 09:00") + pd.to_timedelta(np.round(seconds, 3), unit="s")


def with_events(seconds, columns, event_seconds, note):
    table = pd.concat(
        [pd.DataFrame(columns, seconds), pd.DataFrame({"Event": note}, event_seconds)]
    )
    table = table.sort_index(kind="stable")
    return table.set_axis(stamps(table.index).rename("Time"))


@pytest.mark.parametrize("note", ["blink", 7])
@pytest.mark.parametrize(("rate", "n_events"), [(256, 3), (1, 170)])
def test_rows_that_only_note_an_event_are_no_samples(read_text, rng, note, rate, n_events):
    columns = {"Delta": rng.normal(0.9, 0.1, 400), "RAW": rng.normal(800, 20, 400)}
    table = with_events(np.arange(400) / rate, columns, rng.uniform(0, 399, n_events) / rate, note)
    for recording in read_text(table.to_csv()), Recording.from_frame(table):
        assert_reads(recording, columns, pytest.approx(rate, rel=1e-3))


def test_empty_rows_between_the_samples_need_no_note(read_text, rng):
    columns = {"x": rng.normal(size=100)}
    table = with_events(np.arange(100) / 50, columns, [0.309, 0.711], "").drop(columns="Event")
    assert_reads(read_text(table.to_csv()), columns, 50)


def test_a_row_for_each_channel_under_a_row_of_times(read_text, rng):
    eeg = rng.normal(size=(3, 200))
    recording = read_text(pd.DataFrame(eeg, columns=np.arange(200) / 250).to_csv())
    assert_reads(recording, dict(zip("012", eeg, strict=True)), 250)


def test_a_missing_sample_with_a_note_stays_a_gap(read_text, rng):
    seconds, lost = np.arange(100) / 100, [20, 50, 51]
    table = with_events(np.delete(seconds, lost), {"x": rng.normal(size=97)}, seconds[lost], "lost")
    assert np.flatnonzero(np.isnan(read_text(table.to_csv()).signals[0])).tolist() == lost


@pytest.mark.parametrize("level", [0.85, 800, 1200])
def test_values_near_a_second_are_intervals_only_if_they_add_up(read_text, rng, level):
    seconds = np.arange(300) + rng.uniform(0, 0.45, 300)
    text = "Time,x\n" + rows(stamps(seconds), level * rng.normal(1, 0.03, 300))
    assert read_text(text).units == (None,)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("lost", [[], [*range(200, 205)]])
def test_pulse_intervals_that_arrive_in_packets(read_text, seed, lost):
    rng = np.random.default_rng(seed)
    pp = rng.normal(1050, 60, 400).round()
    seconds = pp.cumsum() / 1000 + rng.uniform(0, 1.3, 80).repeat(5)
    pp, seconds = np.delete(pp, lost), np.delete(seconds, lost)
    recording = read_text("Time,PP-interval [ms],contact\n" + rows(stamps(seconds), pp, pp * 0 + 1))
    assert recording.units == ("ms", None)
    assert recording.breaks[0].tolist() == lost[:1]


@pytest.mark.parametrize("period", [0.99, 1.008, 1.02])
def test_a_clock_in_milliseconds_is_no_counter(read_text, rng, period):
    millis = np.floor(700 + rng.normal(period, 0.055, 6000).cumsum()).astype(int)
    recording = read_text(rows(millis, rng.integers(180, 900, 6000)), delimiter=",")
    assert (recording.ignored, len(recording.breaks[0])) == ({"column0": "time"}, 0)


def test_breaks_at_every_few_samples_are_warned_of(read_text, rng):
    counter = np.delete(np.arange(1000), np.s_[::20])
    with pytest.warns(ReadWarning, match="a break at every few samples") as heard:
        read_text("index,a,b\n" + rows(counter, *rng.normal(size=(2, 950))), sampling_rate=100)
    assert len(heard) == 1


@pytest.mark.parametrize("first", [45355.4, 739315.4])
def test_days_of_a_spreadsheet_or_of_matlab(read_text, rng, first):
    rr = rng.normal(900, 50, 200).round()
    recording = read_text("timestamp,RR (ms)\n" + rows(first + rr.cumsum() / 86_400_000, rr))
    assert_allclose(recording.times[0], rr.cumsum() / 1000, atol=1e-3)
    for period in 0.004, 1, 60:
        frame = pd.DataFrame({"time": first + np.arange(200) * period / 86400, "x": rr})
        for recording in read_text(frame.to_csv(index=False)), Recording.from_frame(frame):
            assert recording.sampling_rates[0] == pytest.approx(1 / period, rel=1e-3)


def test_seconds_since_midnight_are_no_days(read_text):
    text = "time,x\n" + rows(45355.4 + np.arange(10) / 1000, A)
    assert read_text(text).sampling_rates == (1000,)


@pytest.mark.parametrize(("name", "step"), [("time", 1e-3 / 3600), ("time (ms)", 1e-3)])
def test_a_rate_that_no_recorder_has(read_text, name, step):
    with pytest.warns(ReadWarning, match="few recorders reach.*sampling_rate"):
        read_text(f"{name},x\n" + rows(np.arange(10) * step, A))


def test_an_unnamed_time_in_fractions_is_in_seconds(read_text):
    text = rows(np.arange(10) / 10_000, A)
    assert_reads(read_text(text), {"column1": A}, 10_000)
    with pytest.warns(ReadWarning, match="against sampling_rate=50"):
        assert_reads(read_text(text, sampling_rate=50), {"column1": A}, 50)


@pytest.mark.parametrize("options", [{}, {"time_axis": 1}, {"time_axis": 1, "header_line": 1}])
@pytest.mark.parametrize("index", [[0, 1, 2], ["Fz", "Cz", "Pz"]])
def test_a_pandas_table_with_a_row_for_each_channel(read_text, rng, index, options):
    eeg = rng.normal(size=(3, 200))
    recording = read_text(pd.DataFrame(eeg, index).to_csv(), **options)
    assert recording.channels == tuple(map(str, index))
    assert_array_equal(recording.signals, eeg)


def test_more_channels_than_samples_are_warned_of(read_text, rng):
    eeg = rng.normal(size=(8, 200))
    text = pd.DataFrame(eeg).add_prefix("v").to_csv(index=False)
    with pytest.warns(ReadWarning, match="200 channels of only 8 samples. Pass time_axis=1"):
        read_text(text)
    assert_array_equal(read_text(text, time_axis=1).signals, eeg)
    assert_array_equal(read_text(text, time_axis=0).signals, eeg.T)


@pytest.mark.parametrize(
    ("header", "delimiter"),
    [
        ("'sample interval','a','b'\n'(0.002 sec)','(mV)','(mV)'", ","),
        ("sample interval\t    a\t    b\n    (0.002 sec)\t (mV)\t (mV)", "\t"),
        ("sample interval   a   b\n(0.002 sec)  (mV)  (mV)", "  "),
        ("Time;a;b\n[2 ms];mV;mV", ";"),
        ("sample interval,a,b\n(0.002 sec),,", ","),
        ("sample (2 ms),a,b", ","),
    ],
)
def test_a_period_under_the_first_columns_name(read_text, header, delimiter):
    text = f"{header}\n" + rows(range(10), A, B, delimiter=delimiter)
    assert_reads(read_text(text), {"a": A, "b": B}, 500)


@pytest.mark.parametrize(
    "sentence",
    [
        "Seated at rest, with the eyes closed",
        "Two electrodes on the forearm, one on the wrist.",
        "First flexion, then extension, and a short rest",
        "Biceps and triceps, recorded at the clinic",
        "Die Messung fand am Morgen im Sitzen statt, Arm entspannt",
        "A first line, and its end\nA second line, which goes on",
    ],
)
def test_a_sentence_with_commas_names_no_channels(read_text, sentence):
    assert_reads(read_text(f"{sentence}\n{rows(A, B)}"), {"column0": A, "column1": B}, None)
    for above in f"{sentence}\na,b\n", f"a,b\n{sentence}\n":
        assert_reads(read_text(above + rows(A, B)), {"a": A, "b": B}, None)


@pytest.mark.parametrize(
    "names",
    [
        ("Angle of the knee", "Angle of the hip"),
        ("EMG of left delt.", "EMG of right delt."),
        ("before the task (mV)", "after the task (mV)"),
        ("before the task", "after the task"),
        ("left biceps raw", "a wave"),
    ],
)
def test_long_names_are_no_sentence(read_text, names):
    assert read_text(", ".join(names) + "\n" + rows(A, B)).channels == names


def test_a_stated_rate_may_differ_a_little_from_the_files(read_text):
    text = "time (s),x\n" + rows(np.arange(10) / 1000, A)
    assert read_text(text, sampling_rate=1015).sampling_rates == (1000,)
    with pytest.raises(ReadError, match="against sampling_rate=1025") as refusal:
        read_text(text, sampling_rate=1025)
    assert str(refusal.value) == f"{refusal.value.place}: {refusal.value.problem}"


def test_a_first_sample_of_zero_or_none_is_no_index(read_text):
    assert read_text("a,b,c\n0,5,7\n", time_axis=1).signals[0].tolist() == [0, 5, 7]
    assert_array_equal(read_text(",5,7,4\n", time_axis=1).signals[0][-3:], [5, 7, 4])


@pytest.mark.parametrize("rate", [20_000, 24_414, 30_000, 48_000, 96_000])
def test_fast_seconds_since_midnight_are_no_days(read_text, rng, rate):
    frame = pd.DataFrame({"time": 45_000 + np.arange(500) / rate, "x": rng.normal(size=500)})
    with pytest.warns(ReadWarning, match="few recorders") if rate > 50_000 else nullcontext():
        assert read_text(frame.to_csv(index=False)).sampling_rates[0] == pytest.approx(rate, 1e-3)


@pytest.mark.parametrize("period", [120, 900, 3600])
def test_stamps_that_may_be_days_or_seconds(read_text, rng, period):
    frame = pd.DataFrame({"time": 45355.4 + np.arange(99) * period / 86400, "x": rng.random(99)})
    with pytest.warns(ReadWarning, match=f"dates, {period // 60} min apart"):
        read_text(frame.to_csv(index=False))


def test_a_guess_of_seconds_is_doubted_where_it_matters(read_text, rng):
    x = rng.normal(size=200)
    with pytest.warns(ReadWarning, match="milliseconds, pass sampling_rate=2000"):
        read_text(rows(np.arange(200) / 2, x))
    assert read_text(rows(np.arange(200) / 2, x), sampling_rate=2000).sampling_rates == (2000,)
    with pytest.warns(ReadWarning, match="about 2000 Hz, against sampling_rate=1000"):
        read_text("time,emg\n" + rows(np.arange(200) / 2000, x), sampling_rate=1000)


def test_rows_of_events_are_no_samples_without_a_time_either(read_text, rng):
    lines = [f"{a:.3f},{b:.3f},\n" for a, b in rng.normal(size=(100, 2))]
    lines[40:40], lines[70:70] = [",,blink\n"], [",,jaw\n"]
    assert np.isfinite(read_text("a,b,marker\n" + "".join(lines)).signals).sum() == 200


def test_a_sentence_has_one_capital_and_names_have_their_own(read_text):
    names = "Voltage of the right arm in a.u.", "Force on the left heel in a.u."
    assert read_text(", ".join(names) + "\n" + rows(A, B)).channels == names
    remarks = "Recorded in the lab, on Monday\nThe subject sat still, eyes closed\n"
    assert read_text(remarks + rows(A, B)).channels == read_text(rows(A, B)).channels

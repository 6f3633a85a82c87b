"""The layouts of devices, as they write them and with their other export settings."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from texts import LAYOUTS, RR, RR_SECONDS, TEXT_LAYOUTS, A, B, assert_reads, layout, reader, rows

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording
from skentropy.recording import tracks_of

MUSCLES = {"Biceps": A, "Triceps": B}
TWELVE = [*A, -0.11, 0.3]
# signals, rate, breaks, units
READINGS = {
    "biopac_millisec.txt": (MUSCLES, 1000, [], ["mV", "mV"]),
    "biopac_no_time.txt": (MUSCLES, 1000, [], ["mV", "mV"]),
    "biopac_time.txt": (MUSCLES, 1000, [], ["mV", "mV"]),
    "counter_lost_packet.txt": ({"column1": TWELVE}, 250, [9], [None]),
    "e4_BVP.csv": ({"column0": A}, 64, [], [None]),
    "e4_IBI.csv": ({"IBI": RR_SECONDS}, None, [5], ["s"]),
    "emgworks.csv": ({"Biceps: EMG 1": A, "Biceps: ACC.X 1": B[:5]}, (2000, 1000), [], ["V", "g"]),
    "emotiv.csv": ({"AF3": A, "F7": B}, 128, [], [None, None]),
    "kubios_table.txt": ({"RR interval": RR_SECONDS}, None, [], ["s"]),
    "labchart.txt": (MUSCLES, 1000, [], ["V", "V"]),
    "labchart_two_blocks.txt": ({"Biceps": A * 2, "Triceps": B * 2}, 1000, [10], ["V", "V"]),
    "labview.lvm": (MUSCLES, 1000, [], ["Volts", "Volts"]),
    "openbci_zero_row.txt": ({"column1": A, "column2": B}, 250, [], [None, None]),
    "opensignals.txt": (
        {"A1": [524, 481, 517, 556, 485, 521, 497, 545, 510, 533]},
        1000,
        [],
        [None],
    ),
    "polar.hrm": ({"RR": RR}, None, [], ["ms"]),
    "rr_dropout.csv": ({"RR (s)": RR_SECONDS}, None, [5], ["s"]),
    "rr_units.csv": ({"RR (ms)": RR}, None, [], ["ms"]),
    "shimmer_lost_samples.csv": ({"S1_EMG_CH1_CAL": TWELVE}, 500, [6], ["mV"]),
    "time_units.csv": ({"EMG": A}, 1000, [], [None]),
    "trigno_discover.csv": ({"EMG 1 (mV)": A, "ACC X (G)": B[:5]}, (2000, 1000), [], ["mV", "G"]),
    "vicon_padded.csv": (MUSCLES, 2000, [], ["V", "V"]),
    "vicon_two_sections.csv": (MUSCLES, 2000, [], ["V", "V"]),
    "beat_times.txt": ({"RR": RR_SECONDS[1:]}, None, [], ["s"]),
}
SAVINGS = {
    "as written": str.encode,
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-be"]
    },
    **{repr(end): lambda text, end=end: text.replace("\n", end) for end in ["\r\n", "\r"]},
    "no last line end": lambda text: text.removesuffix("\n"),
    "blank lines at the end": lambda text: text + "\n \n\n",
    "blank line at the start": lambda text: "\n" + text,
    "blank rows at the end": lambda text: (
        text + (re.sub(r"[^,\t]", "", text.splitlines()[-1]) + "\n") * 3
    ),
}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def test_every_layout_has_its_reading():
    assert {path.name for path in TEXT_LAYOUTS} == set(READINGS)


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
@pytest.mark.parametrize("name", READINGS)
def test_layout_reads_rightly_however_it_is_saved(read, name, save):
    *reading, units = READINGS[name]
    recording = read(save(layout(name)), beat_times=name == "beat_times.txt")
    assert_reads(recording, *reading)
    assert list(recording.units) == units


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("counter_lost_packet.txt", np.r_[:9, 11:14] / 250),
        ("shimmer_lost_samples.csv", np.r_[:6, 8:14] / 500),
        ("rr_dropout.csv", 10 + np.cumsum(RR_SECONDS) + 600 * (np.arange(10) > 4)),
        ("e4_IBI.csv", 10 + np.cumsum(RR_SECONDS) + 600 * (np.arange(10) > 4)),
        ("kubios_table.txt", np.cumsum(RR_SECONDS)),
    ],
)
def test_times(name, times):
    assert_allclose(read_recording(LAYOUTS / name).times[0], times, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("labchart.txt", "column2", B),
        ("biopac_millisec.txt", "CH2", B),
        ("trigno_discover.csv", "1000 Hz", B[:5]),
        ("trigno_discover.csv", "EMG 1", A),
        ("rr_units.csv", "RR", RR),
        ("opensignals.txt", "I1", [1] * 10),
        ("kubios_table.txt", "Frequency", np.arange(10) * 0.004),
        ("vicon_two_sections.csv", "X", [10.5, 10.6]),
    ],
)
def test_other_names_select_a_channel(name, key, values):
    assert_allclose(read_recording(LAYOUTS / name, channels=key).signals[0], values)


TIME = [f"{i / 1000:g}" for i in range(10)]
CLOCK = [f"10:00:00.00{i}" for i in range(10)]
BIOPAC = (
    "C:\\demo.acq\nRecording on: 2025-02-21 11:05:38.634\n1 msec/sample\n2 channels\n"
    "Biceps\nmV\nTriceps\nmV\n"
)
LABCHART = (
    "Interval=\t0.001 s\nExcelDateTime=\t45352.5\t01/03/2024 12:00:00\nTimeFormat=\tStartOfBlock\n"
    "DateFormat=\t\nChannelTitle=\tBiceps\tTriceps\nRange=\t10.000 V\t10.000 V\nUnitName=\t*\tN\n"
    "TopValue=\t*\t56.44\nBottomValue=\t*\t-0.09\n"
)
TABS = {"delimiter": "\t"}
NOTES = ["\t#* start, 1", "", "", "\t#1 drug\t#2 5", *[""] * 6]
OTHER_SETTINGS = {
    "biopac, commas": BIOPAC
    + "sec,CH1,CH2,\n,10 samples,10 samples,\n"
    + rows(TIME, A, B, [""] * 10),
    "biopac, spaces": BIOPAC + "CH1 CH2\n10 10\n" + rows(A, B, delimiter=" "),
    "biopac, minutes": BIOPAC
    + "min\tCH1\tCH2\n\t10\t10\n"
    + rows([f"{i / 6e4:g}" for i in range(10)], A, B, **TABS),
    "biopac, no labels": BIOPAC + rows(TIME, A, B, **TABS),
    "biopac, cut": BIOPAC + "CH1\tCH2\n5000\t5000\n" + rows(A, B, **TABS),
    "biopac, decimal commas": layout("biopac_time.txt").replace(".", ","),
    "labchart, all settings": LABCHART + rows(TIME, A, B, **TABS),
    "labchart, no time": LABCHART + rows(A, B, **TABS),
    "labchart, date and time": LABCHART + rows(["01/03/2024"] * 10, CLOCK, A, B, **TABS),
    "labchart, comments": LABCHART + rows(TIME, A, map("{}{}".format, B, NOTES), **TABS),
    "labchart, comments and no time": LABCHART + rows(A, map("{}{}".format, B, NOTES), **TABS),
    "labchart, decimal commas": (LABCHART + rows(TIME, A, B, **TABS)).replace(".", ","),
    "labchart, milliseconds": LABCHART.replace("0.001 s", "1 ms") + rows(range(10), A, B, **TABS),
    "vicon, events first": "Events\n100\nSubject,Context,Name,Time (s)\nS,Left,Strike,1.5\n\n"
    + layout("vicon_padded.csv").replace("2000", "1000"),
    "vicon, tabs": layout("vicon_two_sections.csv").replace("2000", "1000").replace(",", "\t"),
    "vicon, devices last": "\n\n".join(
        layout("vicon_two_sections.csv").replace("2000", "1000").strip().split("\n\n")[::-1]
    ),
    "labview, time column": re.sub(r"(?s)(?<=Comment\n).*", "", layout("labview.lvm"))
    + rows(TIME, A, B, **TABS),
    "shimmer, dates": '"sep=\t"\nTimestamp_FormattedUnix_CAL\tBiceps\tTriceps\t\n'
    "yyyy/mm/dd hh:mm:ss.000\tmV\tmV\t\n"
    + rows([f"2024/03/01 {t}" for t in CLOCK], A, B, [""] * 10, **TABS),
    "openbci, names": "%Sample Rate = 1000 Hz\nSample Index, Biceps, Triceps, Other, Timestamp\n"
    "0.0, 0.0, 0.0, 0.0, 0.0\n"
    + rows(range(10), A, B, [192] * 10, 1.7e9 + np.arange(10) // 3 * 0.003),
}


@pytest.mark.parametrize("content", OTHER_SETTINGS.values(), ids=OTHER_SETTINGS)
def test_other_export_settings(read, content):
    assert_reads(read(content), MUSCLES, 1000)


def test_labchart_blocks_keep_their_pause_and_one_unit(read):
    later = LABCHART.replace("45352.5", "45352.75").replace("10.000 V\t", "500.0 mV\t")
    millivolts = np.round(np.array(A) * 1000)
    recording = read(
        LABCHART + rows(TIME, A, B, **TABS) + later + rows(TIME, millivolts, B, **TABS)
    )
    assert_reads(recording, {"Biceps": A * 2, "Triceps": B * 2}, 1000, [10])
    assert recording.units == ("V", "N")
    assert_allclose(recording.times[0][9:12], [0.009, 21600, 21600.001])


def test_labchart_blocks_at_two_rates_are_not_joined(read):
    block = LABCHART + rows(A, B, **TABS)
    with pytest.warns(ReadWarning, match="line 29 has other channels or another rate"):
        assert_reads(read(block + block.replace("0.001 s", "0.002 s")), MUSCLES, 1000)


def test_trigno_with_time_columns_two_sensors_and_markers(read):
    header = (
        "Application:, Trigno Discover (2.1.0.7)\nDate/Time:, 2026/09/29 15:50:51\n"
        "Collection Length (seconds):, 0.01\nBiceps (1), , Triceps (2)\n"
        "sensor mode: 40, , sensor mode: 40\n"
        "EMG 1 Time Series (s), EMG 1 (mV), EMG 1 Time Series (s), EMG 1 (mV)\n"
        ", 1000 Hz, , 1000 Hz\n, 0.001 s, , 0.001 s, , Type, Name, Label, Time (s), , Pair\n"
    )
    markers = [", General, E1, E1, 0.004, , "] + [""] * 9
    recording = read(header + rows(TIME, A, TIME, B, markers, delimiter=", "))
    assert_reads(recording, {"Biceps (1): EMG 1 (mV)": A, "Triceps (2): EMG 1 (mV)": B}, 1000)


def test_empatica_acceleration_and_dates(read):
    for start in ["1700000000.000000", "2013-02-20 17:55:19"]:
        header = rows(*[[start, "32.000000"]] * 2, delimiter=", ")
        assert_reads(read(header + rows([1] * 10, RR)), {"column0": [1] * 10, "column1": RR}, 32)
    assert_reads(read("2013-02-20 17:55:19\n" + rows(RR)), {"column0": RR}, None)


def test_polar_heart_rate_is_no_intervals(read):
    content = layout("polar.hrm").partition("[HRData]")[0] + "[HRData]\n71\t250\n73\t255\n"
    assert_reads(read(content.replace("238", "5")), {"HR": [71, 73], "column1": [250, 255]}, 0.2)
    with pytest.raises(ReadError, match="Polar file with samples"):
        read(content.replace("238", "204"))


@pytest.mark.parametrize("n_beats", [10, 150, 400])
def test_kubios_report(read, rng, n_beats):
    rr = rng.normal(0.8, 0.03, n_beats).round(3)
    spectrum = np.arange(300) / 300, rng.exponential(1000, 300), rng.exponential(1000, 300)
    columns = [[], rr.cumsum(), rr, *spectrum, []]
    cells = [[f"{x:12.3f}" for x in c] + [" " * 12] * (max(n_beats, 300) - len(c)) for c in columns]
    report = (
        "HRV ANALYSIS RESULTS - 13-Sep-2018 13:15:19\nKubios HRV Standard\n3.1.0.1\n\nParameters\n"
        " Interpolation rate: 4 Hz\n\nTime-Domain Results ,\n  Mean RR  (ms): ,  707.5437,  ,\n"
        "  LF (Hz): ,  0.086667,  0.146667,\n\n\nRR INTERVAL DATA and SPECTRUM ESTIMATES,\n"
        " , SAMPLE 1, , , , ,\n , RR Data, ,FFT spectrum, , ,\n"
        " , Time, RR interval, Frequency, PSD, VLF comp.,\n , (s), (s), (Hz), "
        "(ms^2/Hz), (ms^2/Hz),\n"
    )
    assert_reads(read(report + rows(*cells) + "\n\n"), {"RR interval": rr}, None)


PIECES = [
    *',;\t \n"#.-e0:=',
    "\n\n",
    "NaN",
    "inf",
    "1e308",
    "9" * 30,
    "ms",
    " Hz",
    "12:00:00",
    "\0",
]


def mutated(text, rng):
    """The text with characters, cells or lines changed, moved or lost."""
    for _ in range(rng.integers(1, 4)):
        parts = re.split(rng.choice(["()", r"([,\t\n])", r"(?<=\n)"]), text)
        i, j = sorted(rng.integers(len(parts), size=2))
        match rng.integers(7):
            case 0:
                del parts[i]
            case 1:
                parts[i] = rng.choice(PIECES)
            case 2:
                parts.insert(i, rng.choice(PIECES))
            case 3:
                parts[i], parts[j] = parts[j], parts[i]
            case 4:
                parts[j:j] = parts[i:j]
            case 5:
                del parts[i:j]
            case 6:
                del parts[j:]
        text = "".join(parts)
    return text


@pytest.mark.parametrize("n_texts", [20, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("path", TEXT_LAYOUTS, ids=lambda path: path.name)
def test_mutations_give_a_sound_recording_or_a_named_cause(read, path, n_texts):
    rng = np.random.default_rng([n_texts, *path.name.encode()])
    for _ in range(n_texts):
        text = mutated(layout(path.name), rng)
        options = [{}, {}, {}, {"truncated": True}, {"beat_times": True}, {"sampling_rate": 250}]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", ReadWarning)
            try:
                recording = read(text, **rng.choice(options))
            except ReadError as error:
                assert error.__cause__ is None, text  # or it stands for an exception of ours
                continue
        for track in tracks_of(recording):
            assert len(track.samples), text
            assert track.rate is None or 0 < track.rate < np.inf, text


def with_devices_edited(edit):
    devices, trajectories = layout("vicon_two_sections.csv").split("\n\n")
    title, rate, *table = devices.split("\n")
    table = [",".join(edit(line.split(","))) for line in table]
    return "\n".join([title, rate, *table, "", trajectories])


@pytest.mark.parametrize(
    "content",
    [
        layout("vicon_two_sections.csv").replace("Devices\n", ""),
        layout("vicon_two_sections.csv").replace("Devices", "Subject 7, walking\nEMG"),
        layout("vicon_two_sections.csv").replace("2000", "2000 Hz"),
        layout("vicon_two_sections.csv").replace(",,V,V\n", ""),
        layout("vicon_two_sections.csv").replace(",,EMG - Voltage,\n", ""),
        layout("vicon_two_sections.csv").replace(",", ";").replace(".", ","),
        with_devices_edited(lambda cells: [cells[1], cells[0], *cells[2:]]),
        with_devices_edited(lambda cells: cells[2:] + cells[:2]),
        with_devices_edited(lambda cells: cells[:1] + cells[2:]),
        with_devices_edited(lambda cells: cells[2:]),
    ],
    ids=range(10),
)
def test_an_edited_vicon_file_keeps_its_section_and_rate(read, content):
    assert_reads(read(content), MUSCLES, 2000)


def test_a_vicon_section_cut_down_to_one_column(read):
    assert_reads(read(with_devices_edited(lambda cells: cells[2:3])), {"Biceps": A}, 2000)


def test_a_vicon_section_without_its_rate_is_not_passed_over(read):
    devices, trajectories = layout("vicon_two_sections.csv").replace("2000\n", "").split("\n\n")
    assert_reads(read(f"{devices}\n\n{trajectories}"), MUSCLES, None)
    with pytest.raises(ReadError, match="line 9 holds 'Devices'"):
        read(f"{trajectories}\n{devices}\n")


def test_an_analog_input_of_opensignals_may_rise(read):
    head = layout("opensignals.txt").replace('"A1"]', '"A1", "A2"]', 1).split("\n0")[0]
    pins, rising = [[0] * 10] * 4, [300, 300, 301, 303, 304, 305, 307, 308, 309, 311]
    recording = read(f"{head}\n" + rows(range(10), *pins, RR, rising, delimiter="\t"))
    assert_reads(recording, {"A1": RR, "A2": rising}, 1000)

"""Labels, rising signals and mixtures, under other names and in other places."""

import numpy as np
import pandas as pd
import pytest
from texts import reader, rows

from skentropy import Recording
from skentropy.io import ReadError

K = np.arange(300)
NOISE = np.random.default_rng(0).integers(-99, 99, (3, len(K)))
LABELS = [K * 0, K * 0 + 3, K // 100, K // 100 % 2 * 4, 2 + K // 100 % 2 * 3, 12 + K // 100 * 3]


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.fixture
def signals_of(read):
    def signals_of(**columns):
        frame = pd.DataFrame(columns)
        channels = Recording.from_frame(frame).channels
        assert read(frame.to_csv(index=False)).channels == channels
        return channels

    return signals_of


@pytest.mark.parametrize("label", LABELS)
def test_a_label_is_no_signal_whatever_its_values(read, signals_of, label):
    assert signals_of(e1=NOISE[0], e2=NOISE[1], y=label) == ("e1", "e2")
    assert signals_of(y=label, ch1=NOISE[0], ch2=NOISE[1]) == ("ch1", "ch2")
    assert read(rows(*NOISE[:2], label, K // 150 + 1)).channels == ("column0", "column1")
    assert read(rows(K / 100, label, NOISE[0])).channels == ("column2",)


@pytest.mark.parametrize(
    "names", [("e1", "e2", "e3"), ("C3", "C4", "Cz"), ("e1", "e2", "force"), ("a", "b", "c")]
)
def test_a_flat_electrode_stays_a_signal(signals_of, names):
    assert signals_of(**dict(zip(names, [*NOISE[:2], K * 0], strict=True))) == names


@pytest.mark.parametrize("name", ["Fz", "HipX", "toe_x", "ch1", "watts", "dose"])
@pytest.mark.parametrize("step", [1, 0.012])
def test_a_coordinate_or_input_may_rise_evenly(signals_of, name, step):
    assert signals_of(**{name: K * step}, other=NOISE[0]) == (name, "other")


@pytest.mark.parametrize("step", [1, 0.012])
def test_x_is_a_coordinate_beside_y_and_z(signals_of, step):
    assert signals_of(x=K * step, y=NOISE[0], z=NOISE[1]) == ("x", "y", "z")
    assert signals_of(x=K * step, y=NOISE[0]) == ("y",)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("EMG trial 1", NOISE[1] + 512),
        ("DI", NOISE[1]),
        ("cadence", K // 100 % 2 * 80),
        ("Frequency", 1 + K / 10),
    ],
)
def test_signals_whose_names_or_values_mislead(signals_of, name, values):
    assert signals_of(time=K / 100, **{name: values}, amplitude=NOISE[0]) == (name, "amplitude")


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("event", np.tile(["RR", "pulse", "RR"], 100)),
        ("kind", np.tile(["RR"] * 20 + ["pulse"] * 5 + ["steps"] * 5, 10)),
        ("kind", np.repeat(["RR", "pulse", "steps"], 100)),
        ("kind", ["", *np.tile(["RR", "pulse"], 149), "RR"]),
        ("kind", ["RR", "pulse", "RR"] * 3),
        ("channel", np.tile([1, 2, 3], 100)),
        ("channel", np.repeat(["C3", "C4", "Cz"], 100)),
    ],
)
def test_a_mixture_of_signals_is_refused(read, name, kinds):
    values = [{"RR": 800, "pulse": 70}.get(kind, 5) + i % 7 / 3 for i, kind in enumerate(kinds)]
    with pytest.raises(ReadError, match=f"mixture of the signals that '{name}' names"):
        read(f"time,{name},value\n" + rows(K[: len(kinds)] / 100, kinds, values))


@pytest.mark.parametrize("tasks", [("low force", "high force"), ("rest", "steps")])
def test_tasks_make_no_mixture(signals_of, tasks):
    values = np.repeat([10, 90], 150) + NOISE[0] / 100
    assert signals_of(time=K / 100, task=np.repeat(tasks, 150), value=values) == ("value",)


def test_durations_as_pandas_saves_them(read):
    frame = pd.DataFrame({"when": pd.to_timedelta(K * 10, "ms"), "biceps [left]": NOISE[0]})
    recording = read(frame.to_csv(index=False))
    assert (recording.sampling_rates, recording.units) == ((100,), (None,))


@pytest.mark.parametrize(("unit", "rate"), [("ms", None), ("uS", 1000)])
def test_unnamed_intervals_do_not_take_the_rate_of_their_ecg(read, unit, rate):
    recording = read(f"# Sampling Rate (Hz):= 1000.00\n# Units:= {unit}\n" + rows(800 + NOISE[0]))
    assert (recording.sampling_rates, recording.units) == ((rate,), (unit,))


def test_a_period_below_the_name_of_a_later_counter(read):
    recording = read("'ECG','sample interval'\n'mV','0.004 sec'\n" + rows(NOISE[0], K))
    assert (recording.channels, recording.sampling_rates) == (("ECG",), (250,))


@pytest.mark.parametrize(
    ("above", "channels", "rate"),
    [
        ("Recorded in the lab, second visit", ("column0", "column1"), None),
        ("Subject was tired, again", ("column0", "column1"), None),
        ("Angle of the knee,is valid", ("Angle of the knee", "is valid"), None),
        ("Channel names: EMG MMG\nSample frequency,500", ("EMG", "MMG"), 500),
        ("Channel\xa01:\xa0'EMG'\nChannel\xa02:\xa0'MMG'", ("EMG", "MMG"), None),
    ],
)
def test_remarks_and_settings_are_no_names(read, above, channels, rate):
    recording = read(f"{above}\n" + rows(*NOISE[:2]))
    assert (recording.channels, recording.sampling_rates[0]) == (channels, rate)


def test_tabs_doubled_in_the_rows_alone(read):
    recording = read("a\tb\tc\n" + rows(*NOISE, delimiter="\t\t"))
    assert recording.channels == ("a", "b", "c")
    assert np.array_equal(recording.signals, NOISE)


def test_an_identifier_above_labelled_intervals(read):
    recording = read("20240117\n" + rows(800 + NOISE[0], "N" * len(K), delimiter=" "))
    assert np.array_equal(recording.signals, [800 + NOISE[0]])

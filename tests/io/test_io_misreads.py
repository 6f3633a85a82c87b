"""Tables that give a plausible wrong signal if their rows are taken at face value."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skentropy.exceptions import ReadWarning
from skentropy.io import read_recording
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

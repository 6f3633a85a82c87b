"""C3D files. Each reading starts a process, so one file serves several checks."""

import numpy as np
import pytest
from binary_files import c3d_bytes
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording
from skentropy.io.formats import c3d_process

ezc3d = pytest.importorskip("ezc3d")

COUNTS = np.random.default_rng(0).integers(-2000, 2000, (1000, 2))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "x.c3d").write_bytes(content)
        return read_recording(tmp_path / "x.c3d", **options)

    return read


def test_channels_and_events_of_a_cropped_trial(read):
    content = c3d_bytes(
        COUNTS / 4,
        per_frame=20,
        point_rate=59.94,
        first_frame=5995,
        ANALOG_UNITS=["µV"],
        EVENT_USED=2,
        EVENT_TIMES=[[1.0, 40.5], [1.0, 40.25]],
        EVENT_CONTEXTS=["Left", ""],
        EVENT_LABELS=["Foot Strike", "Go"],
    )
    recording = read(content)
    assert (recording.channels, recording.units) == (("EMG0", "EMG1"), ("µV", None))
    assert recording.sampling_rates == (1198.8, 1198.8)
    assert_array_equal(recording.signals, COUNTS.T / 4)
    assert recording.annotations.label.tolist() == ["Go", "Left Foot Strike"]
    assert_allclose(recording.annotations.onset, [0.25, 0.5], atol=1e-4)


@pytest.mark.parametrize(
    ("form", "offsets", "dtype"),
    [
        ("SIGNED", [-5, 2048], int),
        ("UNSIGNED", [32767, 40000], int),
        ("UNSIGNED", [40000, 0], float),
    ],
)
def test_offsets_and_scales(read, form, offsets, dtype):
    calibration = {"ANALOG_OFFSET": offsets, "ANALOG_SCALE": [0.5, -2], "ANALOG_GEN_SCALE": 0.25}
    content = c3d_bytes((COUNTS + offsets).astype(dtype), ANALOG_FORMAT=form, **calibration)
    assert_array_equal(read(content).signals, (COUNTS * [0.125, -0.5]).T)


def test_more_frames_than_the_header_can_count(read):
    ramp = np.arange(1.0, 70_002)
    content = c3d_bytes(ramp[:, None], 1, TRIAL_ACTUAL_END_FIELD=[70_001 - 65_536, 1])
    assert_array_equal(read(content).signals, [ramp])


def test_a_truncated_file(read):
    content = c3d_bytes(COUNTS / 4)[:-3001]
    with pytest.raises(ReadError, match=r"states 100 frames, and it holds 70.*truncated=True"):
        read(content)
    assert_array_equal(read(content, truncated=True).signals, COUNTS[:700].T / 4)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"ANALOG_SCALE": [1.0]}, "lacks the scale"),
        ({"ANALOG_USED": 0}, "no analog samples"),
        ({"ANALOG_GEN_SCALE": np.empty(0)}, "ezc3d cannot read it"),  # it crashes
    ],
)
def test_refusals(read, parameters, message):
    with pytest.raises(ReadError, match=message):
        read(c3d_bytes(COUNTS / 4, **parameters))


def test_a_header_that_disagrees_with_the_parameters(read):
    with pytest.warns(ReadWarning, match="disagree on the size of a frame"):
        read(c3d_bytes(COUNTS / 4, ANALOG_USED=1))


def test_ezc3d_is_stopped_if_it_takes_too_long(read, monkeypatch):
    monkeypatch.setattr(c3d_process, "_PATIENCE", 0)
    with pytest.raises(ReadError, match="did not finish"):
        read(c3d_bytes(COUNTS / 4))


def test_a_real_file_equals_ezc3d(real_data):
    recording = read_recording(path := real_data / "devices/pyomeca/markers_analogs.c3d")
    c3d = ezc3d.c3d(str(path))
    assert list(recording.channels) == c3d["parameters"]["ANALOG"]["LABELS"]["value"]
    assert (recording.sampling_rates, recording.units) == ((2000,) * 38, ("V",) * 38)
    assert_array_equal(recording.signals, c3d["data"]["analogs"][0])
    assert recording.annotations.empty

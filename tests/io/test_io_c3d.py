"""C3D files."""

import numpy as np
import pytest
from binary_files import c3d_bytes
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording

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
        ({"ANALOG_RATE": -1.0}, "sampling rate of -1"),
    ],
)
def test_refusals(read, parameters, message):
    with pytest.raises(ReadError, match=message):
        read(c3d_bytes(COUNTS / 4, **parameters))


def test_a_header_that_disagrees_with_the_parameters(read):
    with pytest.warns(ReadWarning) as heard:
        read(c3d_bytes(COUNTS / 4, ANALOG_USED=1))
    assert "disagree on the size of a frame" in str(heard[0].message)


def test_a_real_file_equals_ezc3d(real_data):
    ezc3d = pytest.importorskip("ezc3d")
    recording = read_recording(path := real_data / "devices/pyomeca/markers_analogs.c3d")
    c3d = ezc3d.c3d(str(path))
    assert list(recording.channels) == c3d["parameters"]["ANALOG"]["LABELS"]["value"]
    assert (recording.sampling_rates, recording.units) == ((2000,) * 38, ("V",) * 38)
    assert_array_equal(recording.signals, c3d["data"]["analogs"][0])
    assert recording.annotations.empty


@pytest.mark.parametrize("n_frames", [500, 65_535, 70_001])
def test_a_file_that_ezc3d_wrote_is_whole(tmp_path, n_frames):
    c3d, emg = pytest.importorskip("ezc3d").c3d(), np.arange(1.0, 2 * n_frames + 1)
    for group, rate in ("POINT", 100), ("ANALOG", 200):
        c3d["parameters"][group]["RATE"]["value"] = [rate]
        c3d["parameters"][group]["LABELS"]["value"] = ["a"]
    c3d["data"]["points"], c3d["data"]["analogs"] = np.ones((4, 1, n_frames)), emg[None, None]
    c3d.write(str(tmp_path / "x.c3d"))
    path = (tmp_path / "x.c3d").rename(tmp_path / "Brücke.c3d")
    assert_array_equal(read_recording(path).signals, [emg])


def test_a_number_of_frames_that_is_a_float(read):
    assert_array_equal(read(c3d_bytes(COUNTS / 4, POINT_FRAMES=100.0)).signals, COUNTS.T / 4)


def test_more_frames_than_are_stated(read):
    content = bytearray(c3d_bytes(COUNTS / 4, POINT_FRAMES=60))
    content[8:10] = (60).to_bytes(2, "little")
    with pytest.warns(ReadWarning, match=r"states 60 frames, and it holds 100.*truncated=True"):
        assert_array_equal(read(content).signals, COUNTS[:600].T / 4)
    assert_array_equal(read(content, truncated=True).signals, COUNTS.T / 4)


def test_events_far_outside_the_trial(read):
    with pytest.warns(ReadWarning, match="events lie 599 s or more outside the recording"):
        read(c3d_bytes(COUNTS / 4, EVENT_USED=1, EVENT_TIMES=[[10.0, 0.0]], EVENT_LABELS=["Go"]))


def test_the_floats_of_a_dec_computer(read, tmp_path):
    """They are IEEE's times 4, with their two words swapped."""

    def as_dec(floats):
        return (4 * np.frombuffer(floats, "<f4")).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    content = c3d_bytes(COUNTS / 4, ANALOG_SCALE=[0.5, 0.5])
    header, frames = content[:2560], content[2560:]
    for value in map(np.float32, [-1, 0.5, 1, 100, 1000]):
        header = header.replace(value.tobytes(), as_dec(value.tobytes()))
    recording = read(header[:515] + bytes([85]) + header[516:] + as_dec(frames))
    assert recording.sampling_rates == (1000, 1000)
    assert_array_equal(recording.signals, COUNTS.T / 8)
    c3d = pytest.importorskip("ezc3d").c3d(str(tmp_path / "x.c3d"))
    assert_array_equal(recording.signals, c3d["data"]["analogs"][0])

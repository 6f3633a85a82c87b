"""MATLAB files of each version."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat
from scipy.sparse import eye_array

from skentropy.io import ReadError, read_recording

X = np.random.default_rng(0).normal(size=(40, 3))


def cell(*items):
    cells = np.empty((1, len(items)), object)
    for position, item in enumerate(items):
        cells[0, position] = item
    return cells


@pytest.fixture(params=["6", "7", "7.3"])
def read(request, tmp_path):
    def read(variables, **options):
        path = tmp_path / "x.mat"
        path.unlink(missing_ok=True)
        if request.param == "7.3":
            writer = pytest.importorskip("hdf5storage")
            writer.savemat(str(path), variables, store_python_metadata=False)
        else:
            savemat(path, variables, do_compression=request.param == "7")
        return read_recording(path, **options)

    return read


@pytest.mark.parametrize("rate", ["fs", "Fs", "srate", "sampling_rate", "SampleRate", "fs_emg"])
def test_a_vector_and_its_rate(read, rate):
    recording = read({"emg": X[:, 0], rate: 1000, "age": 31.0, "note": "left arm"})
    assert (recording.channels, recording.sampling_rates) == (("emg",), (1000,))
    assert_array_equal(recording.signals, X.T[:1])


def test_a_matrix_either_way_round(read):
    for matrix in (X, X.T):
        recording = read({"data": matrix, "labels": cell("Fz", "Cz", "Pz")})
        assert (recording.channels, recording.sampling_rates) == (("Fz", "Cz", "Pz"), (None,) * 3)
        assert_array_equal(recording.signals, X.T)
    with pytest.raises(ReadError, match="time_axis=0"):
        read({"data": X[:5]})
    assert_array_equal(read({"data": X[:5]}, time_axis=1).signals, X[:5])


def test_vectors_of_one_length_are_a_table(read):
    recording = read({"biceps": X[:, 0], "time_s": np.arange(40) / 200, "triceps": X[:, 1]})
    assert (recording.channels, recording.sampling_rates) == (("biceps", "triceps"), (200, 200))
    assert recording.ignored == {"time_s": "time"}


def test_choosing_a_variable(read):
    variables = {"emg": X, "force": X[:20, 0], "fs": 1000.0, "fs_force": 500.0}
    with pytest.raises(ReadError, match=r'variable="emg" \(40 x 3\) or variable="force" \(20\)'):
        read(variables)
    assert read(variables, variable="emg").sampling_rates == (1000,) * 3
    assert read(variables, variable="force").sampling_rates == (500,)
    with pytest.raises(ReadError, match=r"no array of numbers named 'ecg': pass variable="):
        read(variables, variable="ecg")
    with pytest.raises(ReadError, match="states 1000 Hz"):
        read(variables, variable="emg", sampling_rate=250)


def test_structs_and_cells(read):
    trials = {"trial": cell(X.T, -X.T), "label": cell("a", "b", "c"), "fsample": 250.0}
    variables = {"data": trials, "ecg": {"values": X[:, 0], "units": "mV"}, "fs": 100.0}
    recording = read(variables, variable="data.trial{2}")
    assert (recording.channels, recording.sampling_rates) == (("a", "b", "c"), (250,) * 3)
    assert_array_equal(recording.signals, -X.T)
    recording = read(variables, variable="ecg")
    assert (recording.units, recording.sampling_rates) == (("mV",), (100,))


def test_the_export_of_acqknowledge(tmp_path):
    texts = {"labels": ["ECG  ", "EDA 1"], "units": ["mV", "uS"], "isi_units": "ms"}
    savemat(tmp_path / "x.mat", {"data": X[:, :2], "isi": 0.5, "start_sample": 0, **texts})
    recording = read_recording(tmp_path / "x.mat")
    assert (recording.channels, recording.units) == (("ECG", "EDA 1"), ("mV", "uS"))
    assert recording.sampling_rates == (2000, 2000)


def test_variables_that_cannot_be_read_are_listed(read):
    assert list(read({"emg": X, "spectrum": X * 1j}).ignored) == ["spectrum"]


def test_a_rate_in_a_header_or_as_spike2_states_it(read):
    assert read({"x": X[:, 0], "header": {"SampleRate": 500.0}}).sampling_rates == (500,)
    assert read({"x": X[:, 0], "stimulus": {"fs": 44100.0}}).sampling_rates == (None,)
    assert read({"Ch1": {"values": X[:, 0], "interval": 0.002}}).sampling_rates == (500,)


def test_damaged_files_never_crash_scipy(tmp_path, rng):
    path, x = tmp_path / "x.mat", X[:10, 0]
    savemat(path, {"s": {"x": x, "unit": "mV"}, "c": cell(x, "a"), "z": x * 1j, "e": eye_array(3)})
    content = np.frombuffer(path.read_bytes(), np.uint8)
    n_refused = 0
    for _ in range(300):
        damaged = content.copy()
        damaged[4 * rng.integers(32, len(content) // 4, 2)] = rng.integers(20, size=2)
        path.write_bytes(damaged.tobytes())
        try:
            read_recording(path, variable="s.x")
        except ReadError:
            n_refused += 1
    assert 0 < n_refused < 300


def test_intervals_take_no_rate(read):
    assert read({"RR": 0.8 + X[:, 0] / 50, "fs": 250.0}).sampling_rates == (None,)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"x": X * 1j}, "no array of real numbers"),
        ({"x": X.reshape(4, 10, 3)}, r"shape \(4, 10, 3\)"),
        ({"data": X[:, 0], "datastart": np.array([1, 21]), "dataend": 40.0}, "LabChart"),
        ({"x": X, "fs": 1.0, "srate": 2.0}, "several rates"),
    ],
)
def test_refusals(read, variables, message):
    with pytest.raises(ReadError, match=message):
        read(variables)


def test_version_4_and_text(tmp_path):
    savemat(tmp_path / "4.mat", {"val": X.T}, format="4")
    np.savetxt(tmp_path / "text.mat", X)
    for name in ("4.mat", "text.mat"):
        assert_array_equal(read_recording(tmp_path / name).signals, X.T)


def test_hdf5_that_is_huge_or_lies_elsewhere(tmp_path):
    h5py, path = pytest.importorskip("h5py"), tmp_path / "x.mat"
    X.tofile(tmp_path / "other")
    for options, message in [
        ({"shape": (10**10,), "chunks": (1000,)}, "past the limit"),
        ({"shape": (120,), "external": [(str(tmp_path / "other"), 0, 960)]}, "another file"),
    ]:
        with h5py.File(path, "w", userblock_size=512) as file:
            file.create_dataset("x", dtype="f8", **options)
        with pytest.raises(ReadError, match=message):
            read_recording(path)
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"] = h5py.ExternalLink("other.h5", "x")
    with pytest.raises(ReadError, match="is a link"):
        read_recording(path)


def test_damage_on_which_scipy_would_crash_or_fill_the_memory(tmp_path):
    path = tmp_path / "x.mat"
    savemat(path, {"s": {"emg": X, "cells": cell(*[1.0] * 7)}})
    content = path.read_bytes()
    for sound, damaged, message in [
        ([9, 960], [57, 960], "damaged"),  # the type and size of the samples
        ([6, 8, 6, 0], [6, 8, 0x806, 0], "damaged"),  # flags that promise an imaginary part
        ([5, 8, 1, 7], [5, 0, 1, 7], "damaged"),
        ([5, 8, 1, 7], [5, 8, 1, 2**31 - 1], "past the limit"),  # the shape of the cells
    ]:
        path.write_bytes(content.replace(*(np.int32(w).tobytes() for w in (sound, damaged)), 1))
        with pytest.raises(ReadError, match=message):
            read_recording(path)


def test_an_empty_unit_in_a_cell_does_not_hide_the_others(tmp_path, rng):
    units = np.array(["mV", ""], object)
    savemat(tmp_path / "x.mat", {"data": rng.normal(size=(50, 2)), "units": units})
    assert read_recording(tmp_path / "x.mat").units == ("mV", None)


def test_a_damaged_mark_of_byte_order_does_not_skip_the_checks(tmp_path, rng):
    savemat(path := tmp_path / "x.mat", {"emg": rng.normal(size=50)})
    path.write_bytes(path.read_bytes().replace(b"\0\1IM", b"\0\1IX", 1))
    with pytest.raises(ReadError, match="damaged, or not a MATLAB file"):
        read_recording(path)


def test_an_array_of_structs_keeps_its_rate(read):
    trials = np.empty((1, 2), [("emg", object), ("fs", object)])
    trials[0] = [(X[:, 0], 2000.0), (X[:, 1], 2000.0)]
    recording = read({"trial": trials})
    assert recording.channels == ("trial{1}.emg", "trial{2}.emg")
    assert recording.sampling_rates == (2000, 2000)


def test_padded_names_beside_the_struct_with_the_signals(tmp_path):
    variables = {"blockQQQ": {"data": X[:, :2]}, "fsQQQQQQ": 1000.0, "unitsQQQ": ["uV", "mV"]}
    savemat(path := tmp_path / "x.mat", variables | {"sources": ["Biceps ", "Triceps"]})
    path.write_bytes(path.read_bytes().replace(b"QQQ", b"\0\0\0"))
    recording = read_recording(path, variable="block.data")
    assert (recording.channels, recording.units) == (("Biceps", "Triceps"), ("uV", "mV"))
    assert recording.sampling_rates == (1000, 1000)

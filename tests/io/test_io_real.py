"""Files as devices and databases write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.io import ReadError, find_recordings, read_recording


@pytest.mark.parametrize(
    ("name", "per_second"),
    [
        ("rr_logger.csv", 1000),
        ("rr_one_per_line_ms.txt", 1000),
        ("rr_semicolon.txt", 1000),
        ("rr_time_and_interval_s.txt", 1),
    ],
)
def test_heart_rate_apps(real_data, name, per_second):
    recording = read_recording(real_data / "exports" / name)
    expected = np.loadtxt(real_data / "reference/kubios_rr.txt") * per_second
    assert_allclose(recording.signals, [expected])
    assert recording.sampling_rates == (None,)


@pytest.mark.parametrize(
    ("name", "lengths", "rates"),
    [
        ("emg_decimal_comma.csv", [2000], [1000]),
        ("delsys_trigno.csv", ([2519] + [297] * 6) * 2, ([1259.259] + [148.1481] * 6) * 2),
        ("opensignals.txt", [6600] * 3, [1000] * 3),
        ("ecg.edf", [60_000], [1000]),
        ("emg_healthy.hea", [50_860], [4000]),
    ],
)
def test_devices(real_data, name, lengths, rates):
    recording = read_recording(real_data / "exports" / name)
    assert [len(signal) for signal in recording.signals] == lengths
    assert_allclose(recording.sampling_rates, rates, rtol=1e-6)
    assert all(np.isfinite(signal).all() for signal in recording.signals)


def test_plain_tables_equal_numpy(real_data):
    for path in find_recordings(real_data / "semg")[::15] + find_recordings(
        real_data / "reference"
    ):
        expected = np.loadtxt(path, delimiter=",", ndmin=2).T
        assert_array_equal(read_recording(path).signals, expected)


def test_holter_annotations(real_data):
    assert len(find_recordings(real_data / "physionet")) == 101
    recording = read_recording(real_data / "physionet/nsrdb/16265.hea")
    (intervals,) = recording.signals
    # This series holds the same record's intervals in samples, after the time of its first beat.
    in_samples = np.loadtxt(real_data / "reference/sampen/test.txt")
    assert_array_equal(intervals * 128, in_samples[1:])
    assert len(recording.beat_labels) == len(intervals) + 1


@pytest.mark.parametrize("name", ["r42_test.acq", "nojournal-3.8.1-c.acq"])
def test_acqknowledge_equals_bioread(real_data, tmp_path, caplog, name):
    path = real_data / "devices/bioread" / name
    recording, expected = read_recording(path), pytest.importorskip("bioread").read(str(path))
    assert recording.sampling_rates == tuple(c.samples_per_second for c in expected.channels)
    assert recording.units == tuple(c.units for c in expected.channels)
    for signal, channel in zip(recording.signals, expected.channels, strict=True):
        assert_array_equal(signal, channel.data)
    for share in (0.3, 0.6, 0.8):
        (tmp_path / name).write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
        with pytest.raises(ReadError, match="truncated"):
            read_recording(tmp_path / name)
    assert not caplog.records


@pytest.mark.parametrize(
    "name",
    [
        "devices/mne/test_old_layout_latin1_software_filter.vhdr",
        "devices/mne/test_bin_raw.fif",
        "devices/mne/test_bdf_stim_channel.bdf",
        "exports/ecg.edf",
    ],
)
def test_signals_equal_mne(real_data, name):
    raw = pytest.importorskip("mne").io.read_raw(real_data / name, verbose="error")
    recording = read_recording(real_data / name)
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    assert list(recording.channels) == [name for name, kind in kinds if kind != "stim"]
    assert set(recording.sampling_rates) == {raw.info["sfreq"]}
    volts = [[{"uV": 1e-6, "mV": 1e-3}.get(unit, 1)] for unit in recording.units]
    expected = raw.get_data(list(recording.channels))
    assert_allclose(np.multiply(recording.signals, volts), expected, atol=1e-9 * np.ptp(expected))


def test_a_wfdb_record_equals_wfdb(real_data):
    expected = pytest.importorskip("wfdb").rdsamp(str(real_data / "exports/emg_healthy"))[0]
    assert_array_equal(read_recording(real_data / "exports/emg_healthy.hea").signals, expected.T)

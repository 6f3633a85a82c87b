"""XDF files: streams, their clocks, markers and damage."""

import struct
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from binary_files import xdf_bytes, xdf_stream
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording

pyxdf = pytest.importorskip("pyxdf")

X = np.random.default_rng(0).normal(size=(2000, 2))
STAMPS = 500 + np.arange(2000) / 250


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "x.xdf").write_bytes(content)
        return read_recording(tmp_path / "x.xdf", **options)

    return read


def test_streams_share_one_clock(read):
    content = xdf_bytes(
        xdf_stream("Amp", 250, STAMPS, X, labels=["Fz", "Cz"]),
        xdf_stream(
            "Arm", 50, 21 + np.arange(300) / 50, X[:300], "EMG", ["Cz", "Biceps"], offset=480
        ),
        xdf_stream("Cues", 0, [499.5, 503], [["rest"], ["gö"]], "Markers", form="string"),
        xdf_stream("Codes", 0, [502], [[7]], "Markers", form="float32"),
    )
    recording = read(content)
    assert recording.channels == ("Fz", "Amp:Cz", "Arm:Cz", "Biceps")
    assert (recording.sampling_rates, recording.units) == ((250, 250, 50, 50), ("uV",) * 4)
    assert_array_equal(np.concatenate(recording.signals), np.append(X.T, X[:300].T))
    assert recording.times[0] is None
    assert_allclose(recording.times[2], 1 + np.arange(300) / 50)
    marks = recording.annotations.to_numpy().tolist()
    assert marks == [[-0.5, 0, "rest"], [2, 0, "7"], [3, 0, "gö"]]
    assert read(content, channels="emg").channels == ("Arm:Cz", "Biceps")
    assert_allclose(read(content, channels="Arm:Biceps").times[0][0], 1)


@pytest.mark.parametrize("jitter", [0, 0.001, 0.01])
def test_lost_samples_are_a_break_and_jitter_is_none(read, rng, jitter):
    kept = np.delete(np.arange(2000), range(800, 840))
    stamps = STAMPS[kept] + rng.uniform(0, jitter, len(kept))
    recording = read(xdf_bytes(xdf_stream("Amp", 250, stamps, X[kept])))
    assert (recording.channels, recording.sampling_rates) == (("Amp:0", "Amp:1"), (250, 250))
    assert recording.breaks[0].tolist() == [800]
    assert_allclose(recording.times[0], kept / 250, atol=jitter + 1e-9)


def test_irregular_streams_keep_their_stamps(read, rng):
    rr = rng.uniform(0.7, 0.9, 100)
    kept = np.delete(np.arange(100), [40, 41, 42])
    beats, presses = rr.cumsum()[kept], np.array([3.0, 3.5, 5, 9])
    recording = read(
        xdf_bytes(
            xdf_stream("RR", 0, beats, 1000 * rr[kept, None], "RR"),
            xdf_stream("Dial", 0, presses, X[:4, :1], "Misc"),
        )
    )
    assert (recording.channels, recording.sampling_rates) == (("RR", "Dial"), (None, None))
    assert [breaks.tolist() for breaks in recording.breaks] == [[40], []]
    assert_allclose(recording.times[1], presses - beats[0])


def test_the_stamps_overrule_a_wrong_rate(read):
    with pytest.warns(ReadWarning, match="states 500 Hz, but its time stamps show 250 Hz"):
        assert read(xdf_bytes(xdf_stream("Amp", 500, STAMPS, X))).sampling_rates == (250, 250)


def test_a_trigger_channel_is_left_out(read):
    values = np.column_stack([X[:, 0], X[:, 1] > 2])
    recording = read(xdf_bytes(xdf_stream("Amp", 250, STAMPS, values, labels=["Fz", "Trigger"])))
    assert recording.ignored == {"Trigger": "marker"}


def test_a_stream_whose_stamps_run_backwards_spoils_no_other(read):
    content = xdf_bytes(xdf_stream("A", 250, STAMPS, X), xdf_stream("B", 250, STAMPS % 505, X))
    with pytest.raises(ReadError, match="'B' run backwards"):
        read(content)
    assert_array_equal(read(content, channels="A:*").signals, X.T)


def test_a_cut_file_is_never_read_in_silence(read):
    chunks = xdf_stream("Amp", 250, STAMPS, X)
    with pytest.raises(ReadError, match="truncated=True"):
        read(xdf_bytes(chunks)[:-100])
    assert_array_equal(read(xdf_bytes(chunks)[:-100], truncated=True).signals, X[:1950].T)
    for remaining in (chunks[:-2], chunks[:-2] + chunks[-1:]):
        with pytest.warns(ReadWarning, match="may be truncated"):
            read(xdf_bytes(remaining))


@pytest.mark.parametrize("count", [49, 51, 2**32 - 1])
def test_a_chunk_with_a_wrong_count_is_not_skipped(read, count):
    chunks = xdf_stream("Amp", 250, STAMPS, X)
    chunks[5] = 3, b"\4" + count.to_bytes(4, "little") + chunks[5][1][5:]
    with pytest.raises(ReadError, match="damaged near byte"):
        read(xdf_bytes(chunks))


@pytest.mark.parametrize("name", ["minimal", "empty_streams"])
def test_real_files_equal_pyxdf(real_data, name, caplog):
    recording = read_recording(path := real_data / f"devices/xdf/{name}.xdf")
    assert not caplog.records
    streams = [s for s in pyxdf.load_xdf(path)[0] if len(s["time_stamps"])]
    signal, markers = sorted(streams, key=lambda s: s["info"]["channel_format"] == ["string"])
    assert_array_equal(recording.signals, signal["time_series"].T)
    assert set(recording.sampling_rates) == {float(signal["info"]["nominal_srate"][0])}
    assert_allclose(recording.annotations.onset, markers["time_stamps"] - signal["time_stamps"][0])
    assert recording.annotations.label.tolist() == [row[0] for row in markers["time_series"]]


def test_a_real_clock_reset(real_data):
    with pytest.warns(ReadWarning, match="states 100 Hz"):
        recording = read_recording(path := real_data / "devices/xdf/clock_resets.xdf")
    markers, eeg = pyxdf.load_xdf(path)[0]
    assert_array_equal(recording.signals, eeg["time_series"].T)
    assert_allclose(recording.sampling_rates, eeg["info"]["effective_srate"], rtol=1e-3)
    assert recording.breaks[0].tolist() == [12_876]
    origin = markers["time_stamps"][0] - recording.annotations.onset[0]
    assert_allclose(recording.times[0] + origin, eeg["time_stamps"], rtol=0, atol=1e-6)


def cues(stamps, rate=0, form="string"):
    codes = [["go"] if form == "string" else [5]] * len(stamps)
    return xdf_stream("Cues", rate, stamps, codes, "Markers", form=form)


@pytest.mark.parametrize(
    "other", [cues([90_000.0, 90_002.0]), xdf_stream("Far", 250, STAMPS + 1e9, X)]
)
def test_a_stream_on_another_clock_is_warned_of(read, other):
    with pytest.warns(ReadWarning, match="outside the recording, so they seem to follow another"):
        read(xdf_bytes(xdf_stream("Amp", 250, STAMPS, X), other))


def test_a_few_codes_are_annotations_whatever_rate_their_stream_states(read):
    streams = xdf_stream("Amp", 250, STAMPS, X), cues([499.0, 502.5, 507.0], 10_000, "double64")
    assert read(xdf_bytes(*streams)).annotations.onset.tolist() == [-1, 2.5, 7]


def test_a_stream_with_no_samples_is_listed(read):
    silent = [chunk for chunk in xdf_stream("ECG", 130, [500.0], [[0.0]]) if chunk[0] != 3]
    recording = read(xdf_bytes(xdf_stream("Amp", 250, STAMPS, X), silent))
    assert recording.ignored == {"ECG": "a stream with no samples"}


def test_a_marker_past_the_footers_count_is_kept(read):
    """pyxdf drops it if the last clock offset differs from the others, however little."""
    header, _, samples, _ = cues([501.0, 503.0, 506.0])
    jitter = enumerate([1e-5, 2e-5, 1.5e-5, 1.2e-5, 1.8e-5, 1e-4])
    offsets = [(4, struct.pack("<dd", 500 + i, offset)) for i, offset in jitter]
    footer = 6, b"<info><sample_count>2</sample_count></info>"
    content = xdf_bytes(xdf_stream("Amp", 250, STAMPS, X), [header, *offsets, samples, footer])
    assert_allclose(read(content).annotations.onset, [1, 3, 6], atol=1e-3)


def test_threads_take_turns_in_pyxdf(tmp_path, monkeypatch):
    inside, load, counts = [], pyxdf.load_xdf, []

    def watched(*args, **options):
        inside.append(None)
        time.sleep(0.02)
        counts.append(len(inside))
        inside.pop()
        return load(*args, **options)

    monkeypatch.setattr(pyxdf, "load_xdf", watched)
    (tmp_path / "x.xdf").write_bytes(xdf_bytes(xdf_stream("Amp", 250, STAMPS[:100], X[:100])))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(read_recording, [tmp_path / "x.xdf"] * 3))
    assert counts == [1, 1, 1]

"""The clock, annotations and length of EDF files."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording
from skentropy.io.formats import edf as edf_format
from skentropy.io.options import Options
from skentropy.io.reader import open_recording

edfio = pytest.importorskip("edfio")


def write_edf(path, stamps, duration="1", per_record=10, notes=b"", kind="EDF+D"):
    """A ramp, in one data record for each stamp. The notes go into the first."""

    def padded(width, *texts):
        return "".join(str(text).ljust(width) for text in texts)

    header = padded(8, 0) + padded(80, "X X X X", "Startdate X X X X")
    header += padded(8, "01.01.85", "00.00.00", 768) + padded(44, kind)
    header += padded(8, len(stamps), duration) + padded(4, 2)
    header += padded(16, "EMG", "EDF Annotations") + padded(80, "", "") + padded(8, "uV", "")
    header += padded(8, -32768, -32768, 32767, 32767) * 2 + padded(80, "", "")
    header += padded(8, per_record, 40) + padded(32, "", "")
    ramp = (np.arange(len(stamps) * per_record) % 30_000).astype("<i2").reshape(len(stamps), -1)
    records = [
        row.tobytes() + (f"+{stamp}\x14\x14\0".encode() + notes * (i == 0)).ljust(80, b"\0")
        for i, (row, stamp) in enumerate(zip(ramp, stamps, strict=True))
    ]
    path.write_bytes(header.encode() + b"".join(records))
    return ramp.ravel()


@pytest.mark.parametrize(
    ("duration", "true_duration", "style", "start"),
    [
        ("0.390625", 0.390625, ".3f", 0),
        ("0.390625", 0.390625, ".2f", 0.123),
        ("0.390625", 0.390625, "g", 9990),
        ("0.25", 0.25, ".1f", 0),
        ("0.25", 0.25, ".0f", 0),
        ("0.333333", 1 / 3, ".4f", 0),
        ("0.333", 1 / 3, ".3f", 0),
        ("0.1", 0.1, ".17g", 0),
    ],
)
def test_rounded_stamps_make_no_gaps(tmp_path, duration, true_duration, style, start):
    stamps = [format(start + i * true_duration, style) for i in range(300)]
    ramp = write_edf(tmp_path / "x.edf", stamps, duration, 100)
    recording = read_recording(tmp_path / "x.edf")
    assert_array_equal(recording.signals, [ramp])
    assert (recording.times, len(recording.breaks[0])) == ((None,), 0)


@pytest.mark.parametrize(
    ("stamps", "duration", "gaps"),
    [
        (["0", "1", "3", "4"], "1", [0, 10, 0]),
        (["0", "1", "2.04", "3.04"], "1", [0, 1, 0]),
        (["0", "1", "2", "3"], "0.5", [10, 10, 10]),
        (["0", "2", "4", "6"], "1.25", [6, 6, 6]),
        (["0.6", "0.7", "0.8", "1"], "0.1", [0, 0, 10]),
        (["0.0", "0.2", "1.0", "1.2"], "0.25", [0, 20, 0]),
    ],
)
def test_short_pauses_are_gaps(tmp_path, stamps, duration, gaps):
    ramp = write_edf(tmp_path / "x.edf", stamps, duration).astype(float)
    expected = np.insert(ramp, np.repeat([10, 20, 30], gaps), np.nan)
    assert_array_equal(read_recording(tmp_path / "x.edf").signals, [expected])


def test_long_pauses_are_breaks(tmp_path):
    stamps = [5 + day * 86_400 + second for day in range(3) for second in range(60)]
    ramp = write_edf(tmp_path / "x.edf", stamps, notes=b"+86405.5\x152\x14walk\x14\0")
    recording = read_recording(tmp_path / "x.edf")
    assert_array_equal(recording.signals, [ramp])
    assert (recording.sampling_rates, recording.breaks[0].tolist()) == ((10,), [600, 1200])
    assert_allclose(recording.times[0][[0, 599, 600, -1]], [0, 59.9, 86_400, 172_859.9])
    assert recording.annotations.to_numpy().tolist() == [[86_400.5, 2, "walk"]]


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_units_and_annotations_equal_edfio(tmp_path, rng, kind):
    signal = getattr(edfio, f"{kind}Signal")(rng.normal(size=50), 10, physical_dimension="uV")
    notes = [(0, None, "start"), (1.25, 2.5, "Sleep stage W"), (4, 0, "+5 µV"), (4, 30, "x")]
    path = tmp_path / f"x.{kind.lower()}"
    getattr(edfio, kind)([signal], annotations=[edfio.EdfAnnotation(*n) for n in notes]).write(path)
    recording = read_recording(path)
    assert recording.units == ("uV",)
    assert recording.annotations.to_numpy().tolist() == [[a, b or 0, c] for a, b, c in notes]


def test_annotations_that_share_an_onset_or_are_latin_1(tmp_path):
    write_edf(
        tmp_path / "x.edf", ["0.5"], notes=b"+1\x14Augen ge\xf6ffnet\x14b\x14\0", kind="EDF+C"
    )
    marks = read_recording(tmp_path / "x.edf").annotations
    assert marks.to_numpy().tolist() == [[0.5, 0, "Augen geöffnet"], [0.5, 0, "b"]]


def test_a_file_of_annotations(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 30, "W")]).write(tmp_path / "x.edf")
    with pytest.raises(ReadError, match="0 seconds, so it holds only annotations"):
        read_recording(tmp_path / "x.edf")


def test_a_file_longer_than_its_header_says():
    path = Path(__file__).parents[1] / "layouts/extra_record.edf"
    with pytest.warns(ReadWarning, match="longer than its header says"):
        recording = read_recording(path)
    assert (recording.channels, recording.sampling_rates) == (("Fz", "Cz"), (100, 100))
    assert len(recording.signals[0]) == 200
    assert len(read_recording(path, truncated=True).signals[0]) == 300


def test_the_rest_of_a_truncated_file(tmp_path):
    ramp = write_edf(path := tmp_path / "x.edf", [0, 1, 2])
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(ReadError, match="truncated=True"):
        read_recording(path)
    assert_array_equal(read_recording(path, truncated=True).signals, [ramp[:20]])


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_one_channel_at_a_time_equals_edfio_and_leaves_nothing(tmp_path, rng, monkeypatch, kind):
    monkeypatch.setattr(edf_format, "_BLOCK_BYTES", 100_000)
    signal, path = getattr(edfio, f"{kind}Signal"), tmp_path / f"x.{kind.lower()}"
    signals = [signal(rng.normal(size=301 * rate), rate) for rate in (1000, 7, 999, 1000)]
    getattr(edfio, kind)(signals, annotations=[]).write(path)
    expected = [each.data for each in getattr(edfio, f"read_{kind.lower()}")(path).signals]
    read_recording(path)  # for what is imported on first use
    tracemalloc.start()
    try:
        loaders = open_recording(path, Options()).loaders
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 5
        for load, values in zip(loaders, expected, strict=True):
            assert_array_equal(load().samples, values)
        assert tracemalloc.get_traced_memory()[0] < path.stat().st_size / 5
    finally:
        tracemalloc.stop()


def test_a_wrong_size_of_record_is_not_read_in_silence(tmp_path):
    write_edf(path := tmp_path / "x.edf", range(5), kind="")
    path.write_bytes(path.read_bytes().replace(b"10      40", b"9       40"))
    with pytest.warns(ReadWarning, match="10 bytes follow its last whole data record"):
        read_recording(path)

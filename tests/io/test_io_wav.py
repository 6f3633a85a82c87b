"""WAV files."""

import numpy as np
import pytest
from binary_files import wav_bytes
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording

# Multiples of 1/128, which every type of sample holds exactly.
X = np.random.default_rng(0).integers(-128, 128, (101, 3)) / 128
PCM = (X * 2**15).astype("<i2").tobytes()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "x.wav").write_bytes(content)
        return read_recording(tmp_path / "x.wav", **options)

    return read


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "i8", "f4", "f8"])
@pytest.mark.parametrize("n_channels", [1, 3])
def test_every_type_gives_fractions_of_full_scale(tmp_path, dtype, n_channels):
    full_scale = 1 if dtype[0] == "f" else 2.0 ** (8 * int(dtype[1]) - 1)
    stored = (X[:, :n_channels] + (dtype == "u1")) * full_scale
    wavfile.write(tmp_path / "x.wav", 4000, stored.astype(dtype))
    recording = read_recording(tmp_path / "x.wav")
    assert_array_equal(recording.signals, X.T[:n_channels])
    assert recording.sampling_rates == (4000,) * n_channels
    assert recording.channels == ("column0", "column1", "column2")[:n_channels]


@pytest.mark.parametrize("start", [b"RIFF", b"RIFX", b"RF64"])
def test_24_bits_among_other_chunks(read, start):
    if start == b"RF64":
        pytest.importorskip("scipy", "1.14")
    order = "big" if start == b"RIFX" else "little"
    samples = b"".join(int(x * 2**23).to_bytes(3, order, signed=True) for x in X.ravel())
    after = b"LIST" + (4).to_bytes(4, order) + b"INFO"
    assert_array_equal(read(wav_bytes(samples, 3, 24, start=start, after=after)).signals, X.T)


def test_a_truncated_file(read):
    content = wav_bytes(PCM, 3, 16)[:-8]
    with pytest.raises(ReadError, match=r"states 101 samples, and it holds 99.*truncated=True"):
        read(content)
    assert_array_equal(read(content, truncated=True).signals, X[:99].T)


def test_a_header_that_was_not_brought_up_to_date(read):
    assert_array_equal(read(wav_bytes(b"", 3, 16, after=PCM)).signals, X.T)
    content = wav_bytes(PCM[:60], 3, 16, after=PCM[60:])
    with pytest.warns(ReadWarning, match="longer than its header says"):
        assert_array_equal(read(content).signals, X[:10].T)
    assert_array_equal(read(content, truncated=True).signals, X.T)


def test_compressed_samples(read):
    with pytest.raises(ReadError, match="compressed"):
        read(wav_bytes(PCM, 1, 8, tag=7))


def test_8_bits_in_two_bytes_are_not_read_as_twice_the_samples(read):
    content = bytearray(wav_bytes(PCM, 3, 16))
    content[content.index(b"fmt ") + 22] = 8
    with pytest.raises(ReadError, match="impossible size of a sample"):
        read(content)

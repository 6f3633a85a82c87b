"""A damaged binary file gives a recording or a ReadError, and is never read short in silence."""

import warnings

import numpy as np
import pytest
from binary_files import c3d_bytes, wav_bytes, xdf_bytes, xdf_stream

from skentropy.exceptions import ReadWarning
from skentropy.io import ReadError, read_recording

X = np.random.default_rng(0).integers(-2000, 2000, (300, 2))


def xdf():
    pytest.importorskip("pyxdf")
    return xdf_bytes(
        xdf_stream("Cues", 0, [1, 2], [["rest"], ["walk"]], "Markers", form="string"),
        xdf_stream("Amp", 100, np.arange(300) / 100, X, labels=["Fz", "Cz"], form="int16"),
    )


def wav():
    return wav_bytes(X.astype("<i2").tobytes(), 2, 16)


def bdf():
    edfio = pytest.importorskip("edfio")
    signals = [edfio.BdfSignal(x / 1, 100) for x in X.T]
    return edfio.Bdf(signals, annotations=[edfio.EdfAnnotation(1, 1, "walk")]).to_bytes()


def c3d():
    return c3d_bytes(X / 4, EVENT_USED=1, EVENT_TIMES=[[0.0, 0.1]], EVENT_LABELS=["Foot Off"])


CASES = [(xdf, 150), (wav, 150), (bdf, 150), (c3d, 300)]


def read_in_silence(path, content):
    """The recording, unless it is refused or comes with a warning of ours."""
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReadWarning)
        try:
            return read_recording(path)
        except (ReadError, ReadWarning) as error:
            message = str(error)
    assert message.startswith(f"{path}: ")
    return None


@pytest.mark.parametrize(("make", "n_tries"), CASES)
def test_truncations(tmp_path, rng, make, n_tries):
    path, content = tmp_path / f"x.{make.__name__}", make()
    whole = read_in_silence(path, content)
    assert len(whole.signals[0]) == len(X)
    for length in rng.integers(len(content), size=n_tries):
        if recording := read_in_silence(path, content[:length]):  # only padding was lost
            np.testing.assert_array_equal(recording.signals, whole.signals)


@pytest.mark.parametrize(("make", "n_tries"), CASES)
def test_mutations(tmp_path, rng, make, n_tries):
    path, content = tmp_path / f"x.{make.__name__}", make()
    for _ in range(n_tries):
        damaged = np.frombuffer(content, np.uint8).copy()
        # Most changes fall near the start, where the headers are.
        damaged[(len(content) * rng.random(2) ** 3).astype(int)] = rng.integers(256, size=2)
        if recording := read_in_silence(path, damaged.tobytes()):
            assert all(rate is None or 0 < rate < np.inf for rate in recording.sampling_rates)

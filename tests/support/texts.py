"""The made-up values of the files in `layouts`, and ways to write and compare tables."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from skentropy.io import read_recording
from skentropy.recording import tracks_of

LAYOUTS = Path(__file__).parents[1] / "layouts"
A = [0.12, -0.31, 0.05, 0.44, -0.27, 0.09, -0.15, 0.33, -0.02, 0.21]
B = [-0.08, 0.17, 0.26, -0.41, 0.03, -0.19, 0.38, -0.06, 0.14, -0.23]
RR = [812, 790, 845, 801, 779, 830, 818, 795, 808, 826]
RR_SECONDS = [rr / 1000 for rr in RR]
TEXT_LAYOUTS = sorted(p for p in LAYOUTS.iterdir() if p.suffix in (".txt", ".csv", ".hrm", ".lvm"))


def reader(folder):
    def read(content, **options):
        path = folder / "sample.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, **options)

    return read


def rows(*columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def layout(name):
    return (LAYOUTS / name).read_text("utf-8")


def assert_reads(recording, signals, rate, breaks=()):
    """`signals` maps names to values. `rate` and `breaks` are those of every channel."""
    assert recording.channels == tuple(signals)
    for i, values in enumerate(signals.values()):
        assert_allclose(recording.signals[i], np.array(values, float), rtol=1e-12)
        assert recording.sampling_rates[i] == (rate[i] if isinstance(rate, tuple) else rate)
        assert recording.breaks[i].tolist() == list(breaks)
    tracks_of(recording)  # checks the times and the breaks

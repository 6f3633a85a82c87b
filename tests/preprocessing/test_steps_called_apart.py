"""What a step knows of a recording reaches the windows, also where the user calls it apart."""

from datetime import datetime, time

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy.exceptions import ArtefactWarning
from skentropy.preprocessing import BandPass, DropArtefacts, FilterBank, Resample


def padded(part, **fields):
    x = np.random.default_rng(0).normal(size=10_000)
    x[part] = 0
    return se.Recording((x,), ("Fz",), (500,), **fields)


@pytest.mark.parametrize(
    "steps", [[BandPass(4, 8)], [Resample(200), BandPass(4, 8)], [FilterBank({"theta": (4, 8)})]]
)
def test_a_filter_does_not_hide_a_flat_stretch(steps):
    (filtered,) = make_pipeline(*steps).fit_transform([padded(slice(4000, 6600))])
    measure = se.PermutationEntropy()
    for route in (
        lambda: se.Windowed(measure, "2s").fit_transform([filtered]),
        lambda: se.entropy_over_time(filtered, measure, "2s"),
        lambda: se.make_windows([filtered], [0], "2s"),
        lambda: se.extract_features([filtered], measure, window="2s"),
    ):
        with pytest.warns(ArtefactWarning, match="3 of 10 windows.*flat"):
            route()
    (dropped,) = DropArtefacts().fit_transform([filtered])
    assert len(dropped.signals[0]) / len(filtered.signals[0]) == pytest.approx(0.74, abs=0.001)


@pytest.mark.parametrize(
    ("start", "later"),
    [(datetime(2020, 3, 2, 9), datetime(2020, 3, 2, 9, 0, 2)), (time(23, 59, 59), time(0, 0, 1))],
)
def test_the_start_moves_with_a_dropped_beginning(start, later):
    (dropped,) = DropArtefacts().fit_transform([padded(slice(1000), start_time=start)])
    assert dropped.start_time == later

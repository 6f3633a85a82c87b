"""Porta's symbolic dynamics."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skentropy as se
from skentropy.exceptions import UndefinedEntropyWarning


def naive_shares(ticks, levels):
    """In exact arithmetic, of whole numbers with NaN for gaps."""
    low, high = int(np.nanmin(ticks)), int(np.nanmax(ticks))
    symbols = [
        None if np.isnan(x) else min(int(Fraction(int(x) - low, high - low) * levels), levels - 1)
        for x in ticks
    ]
    counts = np.zeros(4)
    for a, b, c in zip(symbols, symbols[1:], symbols[2:], strict=False):
        if None not in (a, b, c):
            n_changes = (a != b) + (b != c)
            counts[n_changes if n_changes < 2 else 2 if a < b < c or a > b > c else 3] += 1
    return counts / counts.sum()


@pytest.mark.parametrize("levels", [2, 4, 6])
@pytest.mark.parametrize("unit", [1, 1 / 128, 0.001, 1000 / 360])
def test_values_on_an_edge_and_gaps_follow_the_definition_in_any_unit(rng, levels, unit):
    ticks = rng.integers(200, 213, (5, 200)).astype(float)  # every other value is on an edge
    ticks[2:][rng.random((3, 200)) < 0.1] = np.nan
    found = se.symbolic_dynamics(ticks * unit, levels, nan_policy="omit")
    assert_allclose(np.transpose(found), [naive_shares(row, levels) for row in ticks])


def test_intervals_from_beat_times_give_the_same(rng):
    ticks = rng.integers(200, 213, 300)
    intervals = np.diff(80_000 + np.append(0, ticks.cumsum()) / 250)
    assert_allclose(se.symbolic_dynamics(intervals), naive_shares(ticks, 6))


def test_the_shares_of_a_real_series(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    assert_allclose(se.symbolic_dynamics(rr), [0.551069, 0.318290, 0.057007, 0.073634], atol=1e-6)


@pytest.mark.parametrize(
    ("x", "cause"), [([1, 1, 1, 1], "equal"), ([1, 2, np.nan, 3, 4], "too few"), ([1], "too few")]
)
def test_flat_and_short_signals_are_undefined(x, cause):
    with pytest.warns(UndefinedEntropyWarning, match=cause):
        assert np.isnan(se.symbolic_dynamics(x, nan_policy="omit")).all()

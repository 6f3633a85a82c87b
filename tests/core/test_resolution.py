"""Intervals that are written more finely than they were sampled."""

import numpy as np
import pytest

import skentropy as se
from skentropy.exceptions import ResolutionWarning


@pytest.mark.parametrize("function", [se.sample_entropy, se.quadratic_sample_entropy, se.cosen])
def test_whole_milliseconds_from_128_hz_keep_their_coarse_step(function, rng):
    ms = np.round(np.round(rng.normal(100, 3, 300)) * 1000 / 128)
    with pytest.warns(ResolutionWarning):
        function(ms, r=5, r_scale="absolute")
    assert np.isfinite(function(ms, r=8, r_scale="absolute"))

"""Frequency bands by name, for the power in them and for filtering."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.validation import check_choice

# In Hz. Those of "hrv" are from the 1996 Task Force's standards of heart rate variability.
NAMED_BANDS: dict[str, dict[str, tuple[float, float]]] = {
    "eeg": {
        "delta": (0.5, 4),
        "theta": (4, 8),
        "alpha": (8, 13),
        "beta": (13, 30),
        "gamma": (30, 45),  # stops short of the mains
    },
    "hrv": {"vlf": (0, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)},
}


def named_bands(bands: Any) -> dict[str, tuple[float, float]]:
    """The lower and upper edge of each band, from the name of a set of bands or from a dict."""
    if isinstance(bands, str):
        return dict(NAMED_BANDS[check_choice("bands", bands, tuple(NAMED_BANDS))])
    expected = (
        'bands must be "eeg", "hrv" or a dict of names and edges in Hz, such as '
        f'{{"alpha": (8, 13)}}; got {bands!r}.'
    )
    if not isinstance(bands, Mapping) or not bands:
        raise TypeError(expected)
    for name, edges in bands.items():
        is_pair = np.shape(edges) == (2,) and np.asarray(edges).dtype.kind in "iuf"
        if not (is_pair and name and isinstance(name, str)):
            raise TypeError(expected)
        if not 0 <= edges[0] < edges[1] < np.inf:
            raise ValueError(
                f"The edges of the band {name!r} must rise, from 0 or more; got {edges!r}."
            )
    return {name: (float(low), float(high)) for name, (low, high) in bands.items()}

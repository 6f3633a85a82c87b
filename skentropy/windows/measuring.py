"""The features of windows: the one loop behind `Windowed`, `entropy_over_time` and the tables."""

import numpy as np

from .._utils.issues import IssueMasks, merge
from .._utils.types import Floats
from .._utils.validation import check_size
from .adapter import TransformerAdapter
from .container import Windows


def measure_windows(adapter: TransformerAdapter, windows: Windows) -> tuple[Floats, IssueMasks]:
    """The features of every window, and the windows that have each issue."""
    n_windows, n_features = len(windows), len(adapter.feature_names())
    check_size("The features", n_windows * n_features, "Use a larger step or fewer recordings.")
    features = np.empty((n_windows, n_features))
    features.fill(np.nan)
    findings: IssueMasks = {}
    for form, chosen, is_checked in adapter.groups(windows):
        for slab in windows.slabs(chosen):
            rows = slice(None) if len(slab) == n_windows else slab
            part = windows if len(slab) == n_windows else windows[slab]
            features[rows], found = adapter.measure(part, form, is_checked)
            merge(findings, found, slab, n_windows)
    return features, findings

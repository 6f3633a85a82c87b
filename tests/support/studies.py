"""Simulated tables of features, whose windows are strongly correlated within a subject."""

import numpy as np
import pandas as pd


def simulate_study(rng, sizes, *, paired=False, n_features=1, shift=0.0):
    """`sizes` subjects in the classes a, b, ..., each with 3 to 11 windows.

    Each class lies `shift` above the one before. Subjects have an SD of 1, a subject's classes one
    of 0.5, and windows one of 0.2.
    """
    levels, parts = rng.normal(size=(sum(sizes), n_features)), []
    for number, size in enumerate(sizes):
        for subject in np.arange(size) + (0 if paired else sum(sizes[:number])):
            level = levels[subject] + rng.normal(number * shift, 0.5, n_features)
            windows = rng.normal(level, 0.2, (rng.integers(3, 12), n_features))
            parts += [(subject, "abcdef"[number], window) for window in windows]
    subjects, tasks, values = zip(*parts, strict=True)
    features = pd.DataFrame(np.array(values)).add_prefix("f")
    return pd.concat([pd.DataFrame({"subject": subjects, "task": tasks}), features], axis=1)

"""Classes with unequal windows: in their number for each subject, or in their sampling rate.

The mean of many windows has another distribution than the mean of a few: it is narrower and, for a
skewed feature, has another median. A rank test takes that for a difference between the classes.
"""

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from .._clock import rates_agree
from .._history import read_history
from .._utils.types import Floats, Integers
from ._keys import get_column, has_column
from .study import Study

_LEAST_RATIO = 2
# Skew moves the median of a mean of n by 1 / sqrt(n) of its SD. This is 10 windows against 22, or
# 30 against 150; smaller gaps are harmless even where subjects do not differ at all.
_LEAST_GAP = 0.1
_CHANCE = 0.01  # numbers that vary at random between the subjects do no harm


def first_windows(values: Floats, *keys: Integers) -> Floats:
    """NaN after the first defined values of each set of keys, as many as the shortest set has.

    Windows that follow each other are alike, so ones spread over a long recording would not do.
    """
    grouped = pd.DataFrame(~np.isnan(values)).groupby(list(keys))
    counts = grouped.sum().to_numpy()
    fewest = np.where(counts > 0, counts, len(values)).min(axis=0)
    return np.where(grouped.cumsum().to_numpy() <= fewest, values, np.nan)


def describe_unequal_windows(study: Study, classes: Integers, names: list[str]) -> str:
    """A warning, if subjects have far more windows in one class than in another."""
    for _, part in study.by_channel():
        is_used = ~np.isnan(part.values).all(axis=1)
        counts = pd.Series(part.subjects[is_used]).groupby(classes[part.rows][is_used])
        by_class = {each: subjects.value_counts().to_numpy() for each, subjects in counts}
        noise = {each: np.mean(n**-0.5) for each, n in by_class.items()}
        if not noise:
            continue
        few, many = max(noise, key=noise.__getitem__), min(noise, key=noise.__getitem__)
        is_far = (noise[few] / noise[many]) ** 2 > _LEAST_RATIO - 1e-9
        is_far &= noise[few] - noise[many] > _LEAST_GAP
        if is_far and kruskal(by_class[few], by_class[many]).pvalue < _CHANCE:
            n_few, n_many = (np.median(by_class[each]) for each in (few, many))
            return (
                f"The median number of windows for each {study.unit} is {n_few:g} {names[few]} but "
                f"{n_many:g} {names[many]}. Means of few and of many windows differ even where the "
                "signals do not, which can give false findings. Give equal_windows=True."
            )
    return ""


def describe_unequal_rates(study: Study, table: pd.DataFrame, names: list[str]) -> str:
    """A warning, if the classes were sampled at different rates and not resampled."""
    runs, positions = read_history(table).runs, ("start", "stop", "start_s", "stop_s")
    steps = [step["name"] for run in runs for step in run.settings.get("steps") or ()]
    read = [each.get("sampling_rates", [None]) for run in runs for each in run.log.get("read", ())]
    # Beats have no rate, though their positions would give one.
    are_steady = read and all(map(all, read)) and not {"Resample", "ECGToRR"}.intersection(steps)
    are_several = len({rate for of_layout in read for rate in of_layout}) > 1
    if not (are_steady and are_several and all(has_column(table, name) for name in positions)):
        return ""
    start, stop, start_s, stop_s = (get_column(table, name).to_numpy(float) for name in positions)
    rates = pd.Series((stop - start) / (stop_s - start_s))
    for _, part in study.by_channel():
        by_class = rates.iloc[part.rows].groupby(part.classes).median().dropna()
        if len(by_class) and not rates_agree(by_class.min(), by_class.max()):
            low, high = by_class.idxmin(), by_class.idxmax()
            return (
                f"The signals were sampled at {by_class[low]:.4g} Hz {names[low]} but at "
                f"{by_class[high]:.4g} Hz {names[high]}. That alone makes most features "
                "differ. Put Resample in preprocess."
            )
    return ""

"""Calls on simulated recordings, whose results in release 0.2.0 are pinned.

Run as a script with that release, it writes `released/results-0.2.0.json`.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy.preprocessing import BandPass, Detrend, Resample, RRCleaner

PINNED = Path(__file__).parents[1] / "released" / "results-0.2.0.json"

_rng = np.random.RandomState(0)
_ticks, _x = np.r_[0:500, 550:900, 1300:1800], _rng.normal(size=(2, 1350))
_rr = np.rint(_rng.normal(0.85, 0.03, 900) * 128) / 128
_rr[[50, 51, 400]] = 0.4, 1.3, 2.5
_marks = pd.DataFrame({"onset": [0, 7.5], "duration": [7.5, 11], "label": ["rest", "grip"]})
_gappy = _x.copy()
_gappy[1, [20, 700, 701]] = np.nan

STEADY = se.Recording(tuple(_x), ("EMG", "MMG"), (100, 100), annotations=_marks)
BROKEN = se.Recording(tuple(_gappy), ("EMG", "MMG"), (100, 100), times=(_ticks / 100,) * 2)
TWO_RATES = se.Recording((_x[0], _x[1, :675], -_x[0]), ("EMG", "ACC", "MMG"), (100, 50, 100))
BEATS = se.Recording((_rr,), ("RR",), (None,), times=(_rr.cumsum() + 200 * (np.arange(900) > 600),))
PHASES = [np.arange(1350) // 400]


def sampen(**options):
    return se.SampEn(r=0.5, nan_policy="omit", **options)


def spread(windows):
    return windows.std(axis=-1, keepdims=True)


def table(*arguments, **options):
    return lambda: se.extract_features(*arguments, **options)


def summary(X, *arguments, **options):
    windowed = se.Windowed(*arguments, **options)
    return lambda: windowed.set_output(transform="pandas").fit_transform(X)


def windows(*arguments, **options):
    X, y, groups = se.make_windows(*arguments, **options)
    return pd.DataFrame({"sum": [np.nansum(x) for x in X], "label": y, "group": groups})


JOINED = [
    sampen(),
    se.CrossSampEn(r=0.5, nan_policy="omit"),
    se.MultivariateSampEn(r=1, nan_policy="omit"),
]
FOREIGN = [np.median, FunctionTransformer(spread), make_union(se.ApEn(), se.TimeDomain())]
CALLS = {
    "long": table([STEADY, BROKEN], JOINED, window="4s", step="3s"),
    "wide": table([STEADY, BROKEN], JOINED, window="4s", layout="wide"),
    "whole": table({"a": BROKEN, "b": TWO_RATES}, sampen(), labels={"b": 1, "a": 0}),
    "rates": table(TWO_RATES, [sampen(), se.SpectralEntropy(band=(5, 20))], window="6s"),
    "foreign": table(STEADY, FOREIGN, window=450),
    "trained": table(BROKEN, sampen(r_scale="train"), window=500),
    "pooled": table([STEADY, BROKEN], sampen(), pool_sd=True, window=600),
    "annotated": table(STEADY, np.mean, window="3s", labels="annotations", mixed="majority"),
    "resampled": table(
        STEADY, np.std, window="2s", labels=PHASES, preprocess=[BandPass(2, 20), Resample(50)]
    ),
    "dropped": table(BEATS, sampen(), window="2min", preprocess=RRCleaner()),
    "gaps": table(BEATS, sampen(), window=200, preprocess=RRCleaner(action="gap")),
    "detrended": table([_rr], np.std, window="3min", intervals=True, preprocess=Detrend()),
    "over time": lambda: se.entropy_over_time(BROKEN, sampen(), "4s", "3s"),
    "over beats": lambda: se.entropy_over_time(BEATS, make_pipeline(RRCleaner(), sampen()), "2min"),
    "summary": summary([STEADY, BROKEN], sampen(r_scale="train"), "3s", "1s"),
    "summary of arrays": summary(_x, make_pipeline(PCA(1), FunctionTransformer(np.abs)), 100),
    "cut": lambda: windows([STEADY, BROKEN], ["a", "b"], "4s"),
    "cut by samples": lambda: windows([STEADY], size=200, sample_labels=PHASES),
    "cut beats": lambda: windows([BEATS], [1], "2min"),
}


def result_of(name):
    with warnings.catch_warnings(action="ignore"):
        return CALLS[name]()


if __name__ == "__main__":
    results = [
        f'"{name}": {result_of(name).to_json(orient="split", index=False)}' for name in CALLS
    ]
    PINNED.write_text(
        json.dumps(json.loads("{" + ",".join(results) + "}")).replace("]}, ", "]},\n") + "\n"
    )

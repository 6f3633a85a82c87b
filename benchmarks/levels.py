"""How often each test rejects a true null hypothesis, and each interval holds the true value.

All studies are simulated and seeded. Each subject has 3 to 11 windows with skewed noise. A tenth of
the values are missing, and each feature is missing altogether for a twentieth of the subjects.
Features are independent studies, so that one call tests hundreds.
"""

from functools import partial

import numpy as np
import pandas as pd
from common import row
from scipy.signal import lfilter
from scipy.stats import norm
from sklearn.base import BaseEstimator, RegressorMixin

import skentropy as se
from skentropy import stats

N_FEATURES = 400
WINDOW_SD = 0.2
# Of a subject's mean, with the usual number of defined windows.
VARIANCE = 1 + WINDOW_SD**2 / 5


def study(rng, sizes, *, paired=False, n_times=1, width=N_FEATURES, shared=0.0, **effects):
    """Subjects' means have an SD of 1. Later classes are older, and `slope` is age's effect.

    `shift` and `spread` apply to the last class. `shared` is the features' common variance.
    """
    classes = np.repeat(np.arange(len(sizes)), sizes)
    subjects = np.arange(len(classes)) % sizes[0] if paired else np.arange(len(classes))
    cells = pd.DataFrame({"class": classes, "subject": subjects})
    cells["age"] = rng.normal(size=len(cells)) + classes
    cells["site"] = np.array([*"xyz"])[subjects % 3]

    def noise(*shape):
        own, common = rng.normal(size=(*shape, width)), rng.normal(size=(*shape, 1))
        return np.sqrt((1 - shared) / 2) * own + np.sqrt(shared / 2) * common

    # A random walk over the times, so that their covariance is not spherical.
    means = noise(len(cells))[subjects] + noise(n_times, len(cells)).cumsum(axis=0)
    is_last = classes == len(sizes) - 1
    means[:, is_last] = means[:, is_last] * effects.get("spread", 1) + effects.get("shift", 0)
    means += effects.get("slope", 0) * cells[["age"]].to_numpy()
    means[:, (rng.random((len(cells), width)) < 0.05)[subjects]] = np.nan
    cells = pd.concat([cells.assign(time=time) for time in range(n_times)], ignore_index=True)
    rows = np.arange(len(cells)).repeat(rng.integers(3, 12, len(cells)))
    values = np.vstack(means)[rows] + WINDOW_SD * (rng.exponential(size=(len(rows), width)) - 1)
    values[rng.random(values.shape) < 0.1] = np.nan
    return cells.iloc[rows].reset_index(drop=True).join(pd.DataFrame(values))


def features_of(table):
    return [name for name in table if isinstance(name, int)]


def compared(rng, sizes, options=None, *, ties=False, **design):
    table = study(rng, sizes, **design)
    if ties:  # one whole number for each subject and class
        table = (
            table.groupby(["class", "subject"], as_index=False)[features_of(table)].mean().round()
        )
    return stats.compare_groups(
        table, "class", "subject", features=features_of(table), **options or {}
    )


def correlated(rng, covariates=None, *, outcome="age", **design):
    table = study(rng, [30], **design)
    table["outcome"] = 0.5 * table["age"] + rng.normal(size=30)[table["subject"]]
    return stats.correlate(table, outcome, "subject", covariates, features=features_of(table))


def repeated_measures(rng, slope):
    """Windows drift, and each subject has a slope of its own around `slope`."""
    subjects = np.arange(15).repeat(rng.integers(10, 40, 15))
    drift = lfilter([0.6], [1, -0.8], rng.normal(size=(len(subjects), N_FEATURES)), axis=0)
    force = np.sqrt(2) * np.sin(np.arange(len(subjects)))
    values = drift + rng.normal(slope, 0.3, (15, N_FEATURES))[subjects] * force[:, None]
    values[rng.random(values.shape) < 0.1] = np.nan
    return stats.correlate(pd.DataFrame(values), force, subjects)


def retested(rng):
    """The sessions differ by a random shift, whose variance is a twentieth of the subjects'."""
    table = study(rng, [20, 20], paired=True)
    table[features_of(table)] += rng.normal(0, 0.025**0.5, (2, N_FEATURES))[table["class"]]
    return stats.repeatability(table, "subject", session="class", features=features_of(table))


def unequal_windows(rng, **options):
    subjects = np.arange(60).repeat(np.repeat([1, 100], 30))
    table = pd.DataFrame(rng.lognormal(size=(len(subjects), N_FEATURES)))
    return stats.compare_groups(table, subjects // 30, subjects, **options)


def any_finding(rng, sizes, options=None, **design):
    """The smallest adjusted p in each of 100 studies of five correlated features."""
    run = partial(compared, rng, sizes, {"adjust": "permutation"} | (options or {}), **design)
    return pd.DataFrame({"p": [run(width=5, shared=0.6)["p_adjusted"].min() for _ in range(100)]})


def surrogates(rng, band, method, distort=lambda x: x, **options):
    n_signals = 200 if method == "phase" else 60
    X = se.preprocessing.band_pass(rng.normal(size=(n_signals, 3000)), *band, 1000)[:, 1200:1700]
    return stats.surrogate_test(distort(X / X.std()), se.SampEn(), 19, method, rng, **options)


class Line(RegressorMixin, BaseEstimator):
    """A regressor that is quick enough for thousands of fits."""

    def fit(self, X, y):
        self.line_ = np.polyfit(X.to_numpy()[:, 0], y, 1)
        return self

    def predict(self, X):
        return np.polyval(self.line_, X.to_numpy()[:, 0])


def regressions(rng):
    tables = (study(rng, [30], width=1, slope=1).dropna() for _ in range(40))
    score = partial(stats.compare_feature_sets, y="age", groups="subject", estimator=Line())
    return pd.concat([score(table, sets={"x": [0]}) for table in tables])


AGE, TIME = {"covariates": ["age", "site"]}, {"within": "time"}
LEVELS = {
    "Mann-Whitney, 15 and 10": partial(compared, sizes=[15, 10]),
    "Mann-Whitney with ties, 8 and 8": partial(compared, sizes=[8, 8], ties=True),
    "Wilcoxon, 15": partial(compared, sizes=[15, 15], paired=True),
    "Wilcoxon with ties, 15": partial(compared, sizes=[15, 15], paired=True, ties=True),
    "Kruskal-Wallis, 3 of 12": partial(compared, sizes=[12] * 3),
    "Friedman, 3 of 15": partial(compared, sizes=[15] * 3, paired=True),
    "1 window against 100": unequal_windows,
    "the same with equal_windows": partial(unequal_windows, equal_windows=True),
    "covariates, 25 and 12 of twice the SD": partial(
        compared, sizes=[25, 12], options=AGE, slope=1, spread=2
    ),
    "covariates, 3 of 12": partial(compared, sizes=[12] * 3, options=AGE, slope=1),
    "covariates, 15 paired": partial(compared, sizes=[15, 15], options=AGE, paired=True, slope=1),
    "two times, 15 and 10": partial(compared, sizes=[15, 10], options=TIME, n_times=2, shift=1),
    "four times, 15 and 10": partial(compared, sizes=[15, 10], options=TIME, n_times=4, shift=1),
    "four times, 18 and 6 of twice the SD": partial(
        compared, sizes=[18, 6], options=TIME, n_times=4, spread=2
    ),
    "permutation, 15 and 10": partial(any_finding, sizes=[15, 10]),
    "permutation, 12 paired": partial(any_finding, sizes=[12, 12], paired=True),
    "permutation, covariates": partial(any_finding, sizes=[15, 10], options=AGE, slope=1),
    "permutation, pairs of 3 classes": partial(
        any_finding, sizes=[7] * 3, options={"pairwise": True}
    ),
    "Spearman, 30": correlated,
    "partial Spearman, 30": partial(correlated, covariates="age", outcome="outcome", slope=1),
    "repeated measures, 15": partial(repeated_measures, slope=0),
    "surrogates, phase, 20-150 Hz, untrimmed": partial(
        surrogates, band=(20, 150), method="phase", match_ends=False
    ),
    "surrogates, phase, 20-150 Hz": partial(surrogates, band=(20, 150), method="phase"),
    "surrogates, iaaft, 20-150 Hz": partial(surrogates, band=(20, 150), method="iaaft"),
    "surrogates, iaaft, 30-50 Hz": partial(surrogates, band=(30, 50), method="iaaft"),
    "surrogates, iaaft, exp of 2-80 Hz": partial(
        surrogates, band=(2, 80), method="iaaft", distort=lambda x: np.exp(x / 2)
    ),
    "surrogates, iaaft, tanh of 2-80 Hz": partial(
        surrogates, band=(2, 80), method="iaaft", distort=np.tanh
    ),
}
AUC = norm.cdf(1 / np.sqrt(2 * VARIANCE))
SPEARMAN = 6 / np.pi * np.arcsin(0.5 / np.sqrt(1 + VARIANCE))
# The simulation, the start of the limits' names, and the truth; None for the mean estimate.
INTERVALS = {
    "AUC, 15 and 10": (partial(compared, sizes=[15, 10], shift=1), "auc_", AUC),
    "adjusted difference, 15 and 10": (
        partial(compared, sizes=[15, 10], options=AGE, slope=1, shift=1),
        "difference_",
        1,
    ),
    "Spearman, 30": (partial(correlated, slope=1), "", SPEARMAN),
    "repeated measures, 15": (partial(repeated_measures, slope=0.5), "", None),
    "ICC of agreement, 20": (retested, "icc_agreement_", 0.5 / (VARIANCE + 0.025)),
    "ICC of consistency, 20": (retested, "icc_consistency_", 0.5 / VARIANCE),
    "R², 30": (regressions, "", None),
}


def main(bench):
    def repeat(simulate):
        """Five designs, each with its own windows and ages."""
        return pd.concat(simulate(np.random.default_rng(k)) for k in range(1 if bench.smoke else 5))

    def report(name, is_true):
        share, n = is_true.mean(), len(is_true)
        row(name, f"{n:,}", f"{100 * share:.1f} ± {100 * np.sqrt(share * (1 - share) / n):.1f} %")

    for name, simulate in bench.table(LEVELS, "test and subjects", "studies", "p ≤ 0.05"):
        report(name, repeat(simulate)["p"].dropna() <= 0.05)
    for name, (simulate, start, truth) in bench.table(INTERVALS, "interval", "studies", "covers"):
        result = repeat(simulate).dropna(subset=f"{start}low")
        truth = result.iloc[:, 0].mean() if truth is None else truth
        report(name, (result[f"{start}low"] <= truth) & (truth <= result[f"{start}high"]))

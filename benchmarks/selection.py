"""How much sooner SelectMR chooses m and r than GridSearchCV, on simulated signals.

Both score the same grid with the same model and folds.
"""

import numpy as np
from common import duration, row, timed, times
from scipy.signal import lfilter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skentropy import SampEn, SelectMR

GRID = {"m": [1, 2, 3], "r": [0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1.0]}
CRITERION = {"cv": 5, "scoring": "neg_log_loss"}
MODEL = LinearDiscriminantAnalysis()


def simulate(n_signals, size):
    """Two overlapping classes of AR(1) noise."""
    rng, y = np.random.default_rng(0), np.arange(n_signals) % 2
    poles = 0.8 + 0.03 * y + rng.normal(0, 0.02, n_signals)
    return np.array([lfilter([1], [1, -pole], rng.normal(size=size)) for pole in poles]), y


def choose(estimator, X, y):
    """The time that it takes, and the chosen m and r."""
    fitted, seconds = timed(lambda: estimator.fit(X, y))
    return seconds, {name[-1]: value for name, value in fitted.best_params_.items()}


def main(bench):
    points = {f"measure__{name}": values for name, values in GRID.items()}
    search = GridSearchCV(Pipeline([("measure", SampEn()), ("model", MODEL)]), points, **CRITERION)
    by_model = SelectMR(SampEn(**GRID), estimator=MODEL, **CRITERION)
    by_auc = SelectMR(SampEn(**GRID))
    print()
    row("signals", "GridSearchCV", "SelectMR", "sooner", "same choice", "by AUC", "sooner")
    row(*["---"] * 7)
    for n_signals, size in [(100, 1000), (40, bench.size(20_000))]:
        X, y = simulate(n_signals, size)
        for measure in (SampEn(), SampEn(**GRID)):  # compiles, or loads the kernels
            measure.fit_transform(X[:2])
        (slow, expected), (quick, chosen), (quickest, _) = (
            choose(each, X, y) for each in (search, by_model, by_auc)
        )
        row(
            f"{n_signals} of {size:,} samples",
            duration(slow),
            duration(quick),
            times(slow / quick),
            f"yes, {chosen}" if chosen == expected else f"no: {chosen} against {expected}",
            duration(quickest),
            times(slow / quickest),
        )

"""How much sooner a nested search ends with Cached, on two channels of surface EMG.

The signals are simulated, unless --data names a folder with semg/. It takes about a minute.
"""

import argparse
from pathlib import Path

import numpy as np
from common import duration, row, timed, times
from scipy.signal import lfilter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skentropy as se
from skentropy.models import cached

MEASURES = make_union(se.SampEn(), se.EscapingVectorRMax(), se.FuzzyEntropy(), se.ApEnMax())
BAND = se.preprocessing.BandPass(20, 450, sampling_rate=1000)
SHRINKAGES = [0.01, 0.1, 0.3, 0.6]
WINDOW = 500


def study(data, n_subjects):
    """Three movements of each subject: the recordings, their labels and their subjects."""
    subjects, labels = np.divmod(np.arange(3 * n_subjects), 3)
    if data is None:
        rng = np.random.default_rng(0)
        poles = 0.6 + 0.05 * labels + rng.normal(0, 0.03, len(labels))
        return [lfilter([1], [1, -p], rng.normal(size=(2, 5000))) for p in poles], labels, subjects
    files = sorted((data / "semg").glob("*_*_*.txt"))[: len(labels)]
    subjects, _, labels = np.transpose([file.stem.split("_") for file in files])
    return [np.array(se.io.read_recording(file).signals) for file in files], labels, subjects


def pipeline(measures):
    last = LinearDiscriminantAnalysis(solver="lsqr")
    return Pipeline([("measures", measures), ("scaler", StandardScaler()), ("lda", last)])


def nested(model, grid, X, y, groups):
    """Each outer fold's score, and the seconds that all took, starting with an empty store."""
    cached._store = cached._Store()
    search = GridSearchCV(model, grid, cv=GroupKFold(3), scoring="neg_log_loss")
    options = {"groups": groups, "params": {"groups": groups}, "cv": GroupKFold(5)}
    return timed(lambda: cross_val_score(search, X, y, scoring="neg_log_loss", **options))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with semg/")
    parser.add_argument("--subjects", type=int, default=12)
    options = parser.parse_args()
    recordings, labels, subjects = study(options.data, options.subjects)
    filtered = BAND.fit_transform(recordings)
    windows = se.make_windows(filtered, labels, WINDOW, groups=subjects)
    MEASURES.fit_transform(windows[0][:50])  # compiles, or loads the kernels
    of_recordings = {"window": [250, WINDOW], "estimator__lda__shrinkage": SHRINKAGES[:2]}
    cases = {
        "a Pipeline on windows": (pipeline, {"lda__shrinkage": SHRINKAGES}, windows),
        "WindowClassifier, with two lengths of window": (
            lambda measures: se.WindowClassifier(pipeline(measures)),
            of_recordings,
            (filtered, labels, subjects),
        ),
        "the same, filtering in each fit": (
            lambda measures: se.WindowClassifier(pipeline(measures), preprocess=BAND),
            of_recordings,
            (recordings, labels, subjects),
        ),
    }
    print(
        f"SampEn, r_MAX, FuzzyEn and ApEnMax on {len(recordings)} "
        f"{'real' if options.data else 'simulated'} recordings ({len(windows[0]):,} windows of "
        f"{WINDOW} samples). 4 candidates, 5 outer and 3 inner folds, one core.\n"
    )
    row("model", "plain", "with Cached", "sooner", "same scores")
    row(*["---"] * 5)
    for name, (make, grid, data) in cases.items():
        (expected, slow), (scores, quick) = (
            nested(make(measures), grid, *data) for measures in (MEASURES, se.Cached(MEASURES))
        )
        same = "yes" if np.array_equal(scores, expected) else "no"
        row(name, duration(slow), duration(quick), times(slow / quick), same)

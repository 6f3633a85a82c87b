"""
Heart failure, with every choice inside the folds
=================================================

Every family of features on PhysioNet's 101 Holter records, under repeated nested cross-validation
by subject. The window length, the features (and so m and r) and the classifier are chosen in the
training folds. A subject's features depend on that subject alone, so they are computed once.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import parallel_config
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectPercentile
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, RepeatedStratifiedKFold, cross_validate
from sklearn.pipeline import Pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skentropy as se
from skentropy.datasets import fetch_chf

parser = argparse.ArgumentParser(description="The classification study.")
parser.add_argument("--records", nargs="+", help="only these; by default all 101")
parser.add_argument("--sizes", nargs="+", type=int, default=[300, 1000, 2000], help="of windows")
parser.add_argument("--windows", type=int, default=40, help="for each subject and size")
parser.add_argument("--folds", type=int, default=5)
parser.add_argument("--repeats", type=int, default=10)
options = parser.parse_args()
# Ticks of 128 Hz, undefined values and constant columns are all expected, and handled below.
warnings.simplefilter("ignore")

M, R = [1, 2, 3], [0.1, 0.2, 0.35, 0.5]
ENTROPIES = make_union(
    se.NCMSampEn(M, R),
    se.ApEn(M, R),
    se.FuzzyEntropy([1, 2], [0.05, 0.2]),
    se.ApEnMax([1, 2]),
    se.EscapingVectorRMax(M),
    se.EntropyRidge([2, 5], shuffled=True, random_state=0),
    se.MultiscaleEntropy([1, 2], [0.15, 0.3], scales=[2, 3, 5, 8, 12], method="refined"),
    se.ParametricSampEn(n_simulations=50, resolution=1 / 128, random_state=0),
    se.CorrelationDimension([2, 3], scaling_range=(0.3, 1.2)),
    se.ShannonEntropy(levels=32),
    se.QuadraticSampEn([1, 2]),
    se.CosEn([1, 2]),
)


def time_domain(rr):
    rmssd = np.sqrt(np.mean(np.diff(rr) ** 2, axis=-1))
    return {"mean_rr": rr.mean(axis=-1), "sdnn": rr.std(axis=-1), "rmssd": rmssd}


def features_by_subject(recordings, size):
    """Mean and SD over windows spread through the day; time-domain ones over the whole day too."""
    starts = [np.linspace(0, len(rr) - size, options.windows, dtype=int) for rr in recordings]
    X = np.array([rr[k : k + size] for rr, at in zip(recordings, starts, strict=True) for k in at])
    with parallel_config("loky", n_jobs=-1):
        table = pd.DataFrame(ENTROPIES.fit_transform(X), columns=ENTROPIES.get_feature_names_out())
    table = table.join(pd.DataFrame(time_domain(X)).add_prefix("time__"))
    summary = table.groupby(np.arange(len(X)) // options.windows).agg(["mean", "std"])
    summary.columns = summary.columns.map("_".join)
    return summary.join(pd.DataFrame(map(time_domain, recordings)).add_prefix("time__day_"))


def nested_auc(tables, y):
    """The AUC within test folds, and its value in 2,000 bootstrap samples of the subjects."""
    X, blocks = np.hstack(tables), np.split(np.arange(sum(t.shape[1] for t in tables)), len(tables))
    steps = [("size", None), ("fill", SimpleImputer()), ("scale", StandardScaler())]
    model = Pipeline([*steps, ("select", SelectPercentile()), ("classify", SVC())])
    choices = {
        "size": [ColumnTransformer([("keep", "passthrough", block)]) for block in blocks],
        "select__percentile": [5, 20, 100] if len(blocks[0]) > 20 else [50, 100],
        "classify": [LogisticRegression(C=0.1), LogisticRegression(max_iter=1000), SVC()],
    }
    search = GridSearchCV(model, choices, scoring="roc_auc", cv=max(options.folds - 1, 2))
    folds = RepeatedStratifiedKFold(
        n_splits=options.folds, n_repeats=options.repeats, random_state=0
    )
    fits = cross_validate(
        search, X, y, cv=folds, return_estimator=True, return_indices=True, n_jobs=-1
    )

    # Scores of different models do not compare, so only subjects of one fold are ranked.
    wins, meetings = np.zeros((2, len(y), len(y)))
    for fitted, test in zip(fits["estimator"], fits["indices"]["test"], strict=True):
        score, ill = fitted.decision_function(X[test]), y[test] == 1
        pairs = np.ix_(test[ill], test[~ill])
        wins[pairs] += (1 + np.sign(score[ill, None] - score[~ill])) / 2
        meetings[pairs] += 1
    weights = np.random.default_rng(0).multinomial(len(y), np.ones(len(y)) / len(y), 2000)
    resampled = ((weights @ wins) * weights).sum(1) / ((weights @ meetings) * weights).sum(1)
    return wins.sum() / meetings.sum(), resampled


def interval(resampled):
    return "{:.2f} to {:.2f}".format(*np.nanpercentile(resampled, [2.5, 97.5]))


chf = fetch_chf(records=options.records, n_jobs=-1)
tables = [features_by_subject(chf.data, size) for size in options.sizes]
feature_sets = {
    "mean RR, SDNN, RMSSD": "^time",
    "SampEn(2, 0.2)": "^ncmsampen__sampen_m2_r0.2_",
    "all entropies": "^(?!time)",
    "entropies but QSE and CosEn": "^(?!time|quadratic|cosen)",  # those two hold the amplitude
    "entropies and time domain": ".",
}
for cohort, kept in {"all": chf.database != "", "without nsrdb": chf.database != "nsrdb"}.items():
    print(f"\n{f'{cohort}: {kept.sum()} subjects':30}AUC   95 % interval   less time domain")
    baseline = None
    for name, pattern in feature_sets.items():
        chosen = [table[kept].filter(regex=pattern).to_numpy() for table in tables]
        auc, resampled = nested_auc(chosen, chf.target[kept])
        baseline = resampled if baseline is None else baseline
        print(f"{name:30}{auc:<6.2f}{interval(resampled):16}{interval(resampled - baseline)}")

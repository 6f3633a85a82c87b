"""Pin today's release in `tests/released`: its names, modules and pickles. All data are simulated.

python tests/support/pin_release.py
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from all_measures import FUNCTIONS, make
from users_measure import AboveLevel, NearestMean

import skentropy as se
from skentropy.preprocessing import BandPass, DropArtefacts, FilterBank

TESTS = Path(__file__).parents[1]
sys.path.append(str(TESTS / "project"))
from test_public_api import describe_api, public_items  # noqa: E402


def pin(kind, suffix, content):
    path = TESTS / "released" / f"{kind}-{se.__version__}.{suffix}"
    text = suffix == "txt"
    path.write_bytes("".join(f"{line}\n" for line in content).encode() if text else content)


def fitted_transformers(X):
    transformers = [
        *map(make, FUNCTIONS),
        AboveLevel(sampling_rate=100),
        se.MultiscaleEntropy(scales=2, measure=AboveLevel(sampling_rate=100)),
        se.FunctionMeasure(np.percentile, kw_args={"q": 90}),
        se.SampEn(r_scale="robust"),
        se.BandPower({"alpha": (8, 13)}, sampling_rate=100),
        se.Cached(se.SampEn()),
        se.Windowed(se.SampEn(1), 100, min_coverage=0.8),
    ]
    for each in transformers:
        features = each.fit_transform(X)
        yield each, dict(zip(each.get_feature_names_out(), features.T.tolist(), strict=True))


def fitted_models(recordings):
    """scikit-learn does not promise that its own pickles open, so the classifier is a user's."""
    for steps in ([DropArtefacts(), BandPass(1, 40, causal=True)], FilterBank({"slow": (1, 8)})):
        estimator = NearestMean(se.Cached(se.SampEn(1, r=0.5)))
        model = se.WindowClassifier(estimator, window="1s", preprocess=steps)
        model.fit(recordings, ["a", "b"] * 2)
        yield model, model.predict_windows(recordings[0]).to_dict("list")


if __name__ == "__main__":
    X = np.random.default_rng(0).normal(0.8, 0.05, size=(4, 2, 300)).round(3)
    recordings = [se.Recording(tuple(row), ("EMG", "MMG"), (100, 100)) for row in X]
    pin("api", "txt", describe_api())
    items = {f"{item.__module__} {item.__name__}" for _, item in public_items()}
    pin("modules", "txt", sorted(items))
    pin("transformers", "pickle", pickle.dumps((X, [*fitted_transformers(X)])))
    pin("models", "pickle", pickle.dumps((X, [*fitted_models(recordings)])))

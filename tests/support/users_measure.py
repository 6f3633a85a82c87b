"""A user's classes, written against release 0.4.0. Pinned pickles name them: do not change them."""

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone

from skentropy.base import Measure


class AboveLevel(Measure):
    q: float = 50

    needs_rate = True
    depends_on_unit = True

    def feature_names(self):
        return ["seconds_above"]

    def level(self, signals):
        return np.nanpercentile(signals.samples, self.q, axis=1) + signals.tolerances(0.2)

    def compute(self, signals):
        signals.undefined(signals.is_flat, "no level", "Leave out flat windows.")
        is_above = signals.samples > self.level(signals)[:, None]
        return is_above.sum(axis=1, keepdims=True) / signals.sampling_rate


class NearestMean(ClassifierMixin, BaseEstimator):
    def __init__(self, measure):
        self.measure = measure

    def fit(self, X, y):
        self.measure_, self.classes_ = clone(self.measure), np.unique(y)
        features = self.measure_.fit_transform(X)
        self.means_ = np.array([features[y == each].mean(axis=0) for each in self.classes_])
        return self

    def predict_proba(self, X):
        distances = np.linalg.norm(self.measure_.transform(X)[:, None] - self.means_, axis=2)
        return np.exp(-distances) / np.exp(-distances).sum(axis=1, keepdims=True)

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]

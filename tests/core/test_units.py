"""Recordings in different units are noticed wherever a feature depends on the unit."""

import numpy as np
import pytest
from all_measures import FUNCTIONS
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline, make_union

import skentropy as se
from skentropy.exceptions import UnitWarning
from skentropy.preprocessing import RRCleaner

X = np.random.default_rng(0).normal(0.8, 0.05, size=(2, 400))
MEASURES = [
    *(kind() for kind in FUNCTIONS if kind is not se.ParametricSampEn),  # its draws follow the data
    se.SampEn(r=0.03, r_scale="absolute"),
    se.CosEn(r=0.03, r_scale="absolute"),
    se.MultiscaleEntropy(scales=2, measure=se.TimeDomain()),
]


def beats(scale):
    return se.Recording((X[0] * scale,), ("RR",), (None,))


def emg(scale, *units):
    return se.Recording(tuple(X * scale), ("biceps", "triceps"), (1000.0, 1000.0), units=units)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("measure", MEASURES, ids=repr)
def test_a_measure_warns_if_and_only_if_its_features_depend_on_the_unit(measure, recwarn):
    measure = clone(measure)
    alone = [measure.fit_transform([X * scale]) for scale in (1, 1024)]
    measure.fit([emg(1, "mV", "mV"), emg(1000, "uV", "uV")])
    is_warned = any(each.category is UnitWarning for each in recwarn)
    assert is_warned != np.allclose(*alone, equal_nan=True)


@pytest.mark.parametrize(
    "model",
    [
        se.TimeDomain(),
        se.Windowed(se.TimeDomain(), "1min"),
        se.Windowed(make_pipeline(RRCleaner(), se.TimeDomain()), 100),
        make_pipeline(RRCleaner(), se.TimeDomain()),
    ],
)
def test_seconds_beside_milliseconds_warn_once(model):
    with pytest.warns(
        UnitWarning, match="row 0 in fit is in s and row 2 in fit is in ms"
    ) as caught:
        clone(model).fit_transform([beats(1), beats(1), beats(1000)])
    assert len(caught) == 1


def test_new_recordings_are_held_to_the_unit_of_fit():
    fitted = se.TimeDomain().fit([emg(1, "mV", "mV")])
    with pytest.warns(UnitWarning, match="'triceps' in fit is in mV and row 0 .* is in g"):
        fitted.transform([emg(1, "mV", "g")])


@pytest.mark.parametrize(
    "model",
    [
        se.TimeDomain(),
        se.SampEn(r_scale="train"),
        se.Windowed(se.TimeDomain(), 100),
        make_union(se.TimeDomain(), se.FuzzyEntropy(r_scale="train")),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    ("first", "later"),
    [
        (beats(1), beats(1000)),
        (beats(1000), beats(1)),
        (emg(1, "mV", "mV"), emg(1000, "\N{MICRO SIGN}V", "microvolts")),
        (emg(1, "mV", "uV"), emg(1e-3, "V", "mV")),
    ],
)
def test_a_fitted_measure_converts_a_stated_unit(model, first, later):
    fitted = clone(model).fit([first])
    assert_allclose(fitted.transform([later, first]), fitted.transform([first, first]))
    if not isinstance(model, se.Windowed):
        over_time = [se.entropy_over_time(each, fitted, 100, 10) for each in (later, first)]
        assert_allclose(*over_time)


def test_spellings_of_one_unit_and_channels_of_different_units_are_ordinary():
    spellings = ["uV", "\N{MICRO SIGN}V", "\N{GREEK SMALL LETTER MU}V", "microvolts", None]
    recordings = [emg(1, unit, "g") for unit in spellings]
    assert_allclose(se.TimeDomain().fit_transform(recordings)[:, 0], X[0].mean())
    assert len(se.extract_features(recordings, [se.SampEn(), se.TimeDomain()], pool_sd=True)) == 10


def test_a_folder_of_seconds_and_milliseconds(tmp_path):
    for name, scale in {"a": 1, "b": 1000, "c": 1000}.items():
        np.savetxt(tmp_path / f"{name}.txt", X[0] * scale, header="RR", comments="")
    trained = se.SampEn(r_scale="train")
    entropy = se.extract_features(tmp_path, trained, window=400)["sampen_m2_r0.2"]
    assert_allclose(entropy, se.sample_entropy(X[0]))
    for _ in ("measured", "cached"):
        with pytest.warns(UnitWarning, match=r"a\.txt is in s and RR of \S*b\.txt is in") as caught:
            se.extract_features(tmp_path, se.TimeDomain(), cache=tmp_path / ".kept")
        assert len(caught) == 1

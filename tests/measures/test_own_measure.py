"""Measures that are written from public names alone, on every route."""

import pickle
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from all_measures import FUNCTIONS, make
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy.base import Measure, check_measure
from skentropy.cli import main
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.preprocessing import RRCleaner

NOISE = np.random.default_rng(0).normal(size=(3, 1200))


class PeakFrequency(Measure):
    """The strongest frequency.

    References
    ----------
    Fourier, "The analytical theory of heat", 1822.
    """

    low: float = 1
    needs_rate = True

    def feature_names(self):
        return ["peak"]

    def compute(self, signals):
        signals.undefined(signals.is_flat, "no power", "Leave out flat windows.")
        hertz = np.fft.rfftfreq(signals.samples.shape[1], 1 / signals.sampling_rate)
        power = np.abs(np.fft.rfft(np.nan_to_num(signals.samples))) * (hertz >= self.low)
        return hertz[power.argmax(axis=1), None]


class Covariance(Measure):
    inputs = "pair"

    def feature_names(self):
        return ["product"]

    def compute(self, first, second):
        return np.nanmean(first.samples * second.samples, axis=1, keepdims=True)


class Largest(Measure):
    inputs = "all"

    def feature_names(self):
        return ["largest_sd"]

    def compute(self, *channels):
        return np.max([each.sd for each in channels], axis=0)[:, None]


class Known(Measure):
    def feature_names(self):
        return ["rate", "is_mv", "first", "last"]

    def compute(self, signals):
        times = np.full(signals.samples.shape, -1.0) if signals.times is None else signals.times
        shared = [signals.sampling_rate or -1, signals.unit == "mV"]
        return np.column_stack([np.tile(shared, (len(times), 1)), times[:, [0, -1]]])


class AboveLearnt(Measure):
    def feature_names(self):
        return ["above"]

    def learn(self, signals):
        self.level_ = np.nanmedian(signals.samples)

    def compute(self, signals):
        return (signals.samples > self.level_).mean(axis=1, keepdims=True)


def computing(function, names=("a",)):
    class Faulty(Measure):
        def feature_names(self):
            return list(names)

        def compute(self, signals):
            return function(signals)

    return Faulty()


def sampled(x, rate=100.0, unit=None):
    x = np.atleast_2d(x)
    return se.Recording(tuple(x), tuple("abc"[: len(x)]), (rate,) * len(x), units=(unit,) * len(x))


def tone(hertz, rate=100.0):
    return sampled(np.sin(2 * np.pi * hertz * np.arange(1200) / rate), rate)


def features(table):
    return table[table.attrs["features"]].to_numpy()


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_our_measures_pass_the_check(kind):
    assert issubclass(kind, Measure)
    check_measure(make(kind), n_times=300)


@pytest.mark.parametrize(
    "measure",
    [
        *(kind() for kind in (PeakFrequency, Covariance, Largest, Known, AboveLearnt)),
        se.FunctionMeasure(np.median),
        se.SampEn(r_scale="train"),
        se.SampEn(r_scale="robust"),
        se.BandPower("hrv", ratios=True, intervals=True),
        se.MultiscaleEntropy(scales=2, measure=PeakFrequency()),
        se.MultiscaleEntropy(scales=2, measure=AboveLearnt()),
        se.MultiscaleEntropy(scales=2, measure=Covariance()),
    ],
    ids=lambda measure: type(measure).__name__,
)
def test_other_measures_pass_the_check(measure):
    check_measure(measure, n_times=300)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda s: s.sd[:, None] / s.sd.max(), "other rows of a batch"),
        (lambda s: s.samples[:, :1] - s.samples.mean(), "other rows of a batch"),
        (lambda s: np.sort(s.sd)[::-1, None], "other rows of a batch"),
        (lambda s: np.random.default_rng().normal(size=(len(s.sd), 1)), "called again"),
        (lambda s: np.asarray_chkfinite(s.samples)[:, :1], "gaps"),
        (lambda s: s.samples.sort(), "read-only"),
        (lambda s: s.sd[:, None] * np.nan, "no value"),
    ],
)
def test_the_check_names_what_is_wrong(function, cause):
    with pytest.raises(AssertionError, match=f"Faulty .*{cause}"):
        check_measure(computing(function), n_times=50)


def test_the_check_needs_a_measure_that_pickles():
    with pytest.raises(AssertionError, match="pickling"):
        check_measure(se.FunctionMeasure(lambda x: x.std()), n_times=50)


@pytest.mark.parametrize(
    "function", [lambda s: s.sd, lambda s: s.samples[:, :3], lambda s: [s.sd, s.sd], lambda s: None]
)
def test_a_wrong_shape_is_an_error_that_names_the_measure(function):
    with pytest.raises(ValueError, match=r"Faulty.compute\(\) must return the shape \(3, 2\)"):
        computing(function, "ab").fit_transform(NOISE)


def test_fields_are_parameters_and_declarations_add_theirs():
    options = {"nan_policy", "undefined", "n_jobs", "verbose"}
    assert PeakFrequency().get_params().keys() == {"low", "sampling_rate", *options}
    assert Covariance().get_params().keys() == {"pairs", *options}
    assert (PeakFrequency(5).low, PeakFrequency.title) == (5, "peak frequency")
    assert [kind().learns for kind in (PeakFrequency, AboveLearnt)] == [False, True]
    assert se.SampEn(r_scale="train").learns
    fitted = pickle.loads(pickle.dumps(PeakFrequency().fit([tone(10)])))
    assert_allclose(fitted.transform([tone(20)]), 20)


def test_a_parameter_may_be_a_list_or_have_no_default():
    class Percentiles(Measure):
        shift: float
        q: list = [10, 90]  # noqa: RUF012

        def feature_names(self):
            return [f"q{q}" for q in self.q]

        def compute(self, signals):
            return self.shift + np.nanpercentile(signals.samples, self.q, axis=1).T

    check_measure(Percentiles(1), n_times=50)
    assert repr(Percentiles(1)) == "Percentiles(shift=1)"
    assert Percentiles(1).q is not Percentiles(1).q


def test_a_subclass_of_ours_may_change_what_it_computes_or_how_it_is_made():
    class Doubled(se.SampEn):
        def compute(self, signals):
            return 2 * super().compute(signals)

    class Fixed(se.SampEn):
        def __init__(self, length=3):
            super().__init__(m=length)
            self.length = length

    assert_allclose(Doubled().fit_transform(NOISE)[:, 0], 2 * se.sample_entropy(NOISE))
    assert_allclose(clone(Fixed()).fit_transform(NOISE)[:, 0], se.sample_entropy(NOISE, 3))


def test_the_rate_is_found_and_checked():
    assert_allclose(PeakFrequency(sampling_rate=200).fit_transform(tone(10).signals), 20)
    table = se.extract_features([tone(10), tone(30, 200)], PeakFrequency(), window=400)
    assert_allclose(table["peak"], [10] * 3 + [30] * 3)
    with pytest.raises(ValueError, match=r"PeakFrequency works in Hz.* Give sampling_rate"):
        PeakFrequency().fit(NOISE)
    with pytest.raises(ValueError, match="100 and 200 Hz"):
        PeakFrequency().fit([tone(10)]).transform([tone(10, 200)])
    over_scales = se.MultiscaleEntropy(scales=3, measure=PeakFrequency())
    assert_allclose(over_scales.fit_transform([tone(10)]), 10)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_each_signal_comes_with_its_own_rate_unit_and_times(n_jobs):
    beats = se.Recording((np.full(1200, 800.0),), ("RR",), (None,), units=("ms",))
    rows = [sampled(NOISE[0], 100, "mV"), sampled(NOISE[1], 200, "V"), beats] * 2
    expected = [[100, 1, 0, 11.99], [200, 0, 0, 5.995], [-1, 0, 0.8, 960]] * 2
    assert_allclose(Known(n_jobs=n_jobs).fit_transform(rows), expected)
    assert_allclose(Known().fit_transform(NOISE), [[-1, 0, -1, -1]] * 3)


@pytest.mark.parametrize("wrap", [clone, make_union, make_pipeline])
def test_windows_keep_their_unit_and_the_times_of_their_beats(wrap):
    rr = np.full(40, 0.8)
    rr[25] = 2.4
    beats = se.Recording((rr,), ("RR",), (None,), units=("s",))
    table = se.extract_features([beats], wrap(Known()), preprocess=RRCleaner(), window=15)
    assert_allclose(features(table)[:, 2:], [[0.8, 12], [12.8, 26.4]])
    course = se.entropy_over_time(sampled(NOISE[0], unit="mV"), wrap(Known()), 600)
    assert_allclose(course.iloc[:, -4:], [[100, 1, 0, 5.99], [100, 1, 6, 11.99]])


def test_undefined_features_are_nan_with_the_measures_reason():
    x = np.append(tone(10).signals[0], np.ones(20))
    with pytest.warns(UndefinedEntropyWarning, match="1 of 61 windows .* no power. Leave out"):
        course = se.entropy_over_time(x, PeakFrequency(), 20, sampling_rate=100)
    assert_array_equal(course["peak"], [10] * 60 + [np.nan])
    with pytest.warns(UndefinedEntropyWarning, match="3 of 3 rows .* no finite value from Faulty"):
        assert np.isnan(computing(lambda s: s.sd[:, None] * np.inf).fit_transform(NOISE)).all()


def test_pairs_and_all_channels():
    table = Covariance(pairs=[("c", "a")]).set_output(transform="pandas")
    table = table.fit_transform([sampled(NOISE)])
    assert_allclose(table["c_a_product"], np.mean(NOISE[2] * NOISE[0]))
    long = se.extract_features([sampled(NOISE)], [Covariance(), Largest()])
    assert long["channel"].tolist() == ["a+b", "a+c", "b+c", "a+b+c"]
    assert_allclose(long["largest_sd"].iloc[-1], NOISE.std(axis=1).max())
    with pytest.raises(ValueError, match="different lengths"):
        Covariance().fit([[NOISE[0], NOISE[1, :100]]])


def test_a_measure_learns_in_fit_alone():
    fitted = AboveLearnt().fit([NOISE[0], NOISE[1, :500]])
    assert fitted.level_ == np.median(np.append(NOISE[0], NOISE[1, :500]))
    assert_allclose(fitted.transform(NOISE + 10), 1)
    table = se.extract_features([NOISE[0], NOISE[1] + 10], AboveLearnt(), window=600, step=60)
    assert_allclose(table["above"], 0.5, atol=0.05)


def test_the_command_and_the_report_take_a_users_measure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setitem(sys.modules, "lab", sys.modules[__name__])
    np.savetxt("a.txt", tone(10).signals[0])
    measures = ["lab:PeakFrequency:low=5", "mse:scales=2:measure=lab:PeakFrequency:measure.low=2"]
    arguments = [word for each in measures for word in ("--measure", each)]
    assert main(["extract", "a.txt", "--sampling-rate", "100", "-qo", "t.csv", *arguments]) == 0
    assert_allclose(pd.read_csv("t.csv")[["peak", "peak_s1", "peak_s2"]], 10)
    se.write_report(se.load_table("t.csv"), "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "peak frequency (low" in page and "The analytical theory of heat" in page


@pytest.mark.parametrize(
    ("name", "cause"), [("no_such_lab:A", "cannot be imported"), ("json:loads", "no subclass")]
)
def test_the_command_says_why_it_finds_no_such_measure(name, cause, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    with pytest.raises(SystemExit):
        main(["extract", "a.txt", "--measure", name])
    assert cause in capsys.readouterr().err


def each_alone(X):
    return np.array([[se.lempel_ziv(x)] for x in X])


@pytest.mark.parametrize(
    "measure",
    [
        se.FunctionMeasure(se.lempel_ziv),
        make_union(se.FunctionMeasure(se.lempel_ziv)),
        FunctionTransformer(each_alone),
        computing(lambda signals: each_alone(signals.samples)),
    ],
    ids=["function", "union", "foreign", "measure"],
)
def test_a_users_code_may_call_a_measure_that_warns(measure):
    x = NOISE[0, :400].copy()
    x[100:200] = 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        expected = each_alone(x.reshape(4, 100))
        for route in (
            lambda: se.entropy_over_time(x, measure, 100).iloc[:, -1:],
            lambda: features(se.extract_features([x], measure, window=100)),
        ):
            caught.clear()
            assert_allclose(route(), expected)
            assert any("only equal samples" in str(each.message) for each in caught)


def test_a_function_is_given_its_arguments_the_rate_and_the_times():
    def known(x, sampling_rate, times, factor=1):
        return factor * sampling_rate, times[0], times[-1], len(times) - len(x)

    x = NOISE[0, :100].copy()
    x[30] = np.nan
    measure = se.FunctionMeasure(known, kw_args={"factor": 2}, gaps="longest", nan_policy="omit")
    assert_allclose(measure.fit_transform([sampled(x)]), [[200, 0.31, 0.99, 0]])
    assert measure.get_feature_names_out()[0] == "known_factor2_0"
    own_rate = se.FunctionMeasure(partial(known, sampling_rate=5))
    assert own_rate.fit_transform([sampled(NOISE[0])])[0, 0] == 5
    with pytest.raises(ValueError, match="Row 0 has no known sampling_rate"):
        se.FunctionMeasure(known).fit(NOISE)
    with_default = se.FunctionMeasure(lambda x, sampling_rate=7: sampling_rate)
    repeats = se.FunctionMeasure(lambda x, times=3: times)
    assert_array_equal(repeats.fit_transform([sampled(NOISE[0])]), 3)
    assert_array_equal(with_default.fit_transform(NOISE), 7)

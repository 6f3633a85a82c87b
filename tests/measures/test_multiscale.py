"""Any measure at several scales."""

import pickle
import re
from collections import Counter

import naive_ordinal as naive
import numpy as np
import pandas as pd
import pytest
from all_measures import FUNCTIONS, make
from naive_fuzzy import multivariate_entropy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import entropy
from signals import autoregressive, tied, with_gaps
from sklearn.base import clone
from sklearn.utils.estimator_checks import parametrize_with_checks

import skentropy as se
from skentropy.cli import main
from skentropy.exceptions import LayoutWarning, ToleranceWarning, UndefinedEntropyWarning
from skentropy.measures import _scales


def block_means(x, scale, n_starts):
    n_blocks = (len(x) - n_starts + 1) // scale
    return [x[k : k + n_blocks * scale].reshape(-1, scale).mean(axis=1) for k in range(n_starts)]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", ["coarse", "composite"])
@pytest.mark.parametrize("kind", [kind for kind in FUNCTIONS if make(kind).inputs == "channel"])
def test_every_measure_is_applied_to_the_block_means(kind, method, rng):
    X, measure = 50 + autoregressive(rng, 2, 500), make(kind)
    found = se.MultiscaleEntropy(scales=[3, 1], method=method, measure=measure).fit_transform(X)
    assert_array_equal(found[:, 1::2], measure.fit_transform(X))
    if hasattr(measure, "r_scale"):  # learns the unit of r from the signal as given
        measure.set_params(r_scale="train")
    means = block_means(X[1], 3, 1 if method == "coarse" else 3)
    assert_allclose(found[1, ::2], measure.fit([X[1]]).transform(means).mean(axis=0))


@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
def test_sample_and_fuzzy_entropy_as_measures(method, rng):
    x, options = autoregressive(rng, 400), {"scales": 3, "method": method}
    expected = se.multiscale_entropy(x, [1, 2], 0.5, tau=2, **options)
    measure = se.NCMSampEn([1, 2], 0.5, tau=2)
    assert_array_equal(se.multiscale_entropy(x, measure=measure, **options), expected)
    expected = se.multiscale_entropy(x, kind="fuzzy", n=1, **options)
    assert_array_equal(se.multiscale_entropy(x, kind=se.FuzzyEntropy(n=1), **options), expected)


@pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (2, 0.01)])
@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
def test_block_means_keep_their_ties(tau, gaps, method, rng):
    X = with_gaps(rng, tied(rng, 2, 400), gaps)
    measure = se.PermutationEntropy(4, normalize=False, nan_policy="omit")
    found = se.multiscale_entropy(X, scales=[3, 5], method=method, measure=measure, tau=tau)
    for row, column in np.ndindex(2, 2):
        scale = [3, 5][column]
        exact = block_means(np.round(10 * X[row]), scale, 1 if method == "coarse" else scale)
        counts = [naive.order_counts(means, 4, tau) for means in exact]
        counts = [sum(counts, Counter())] if method == "refined" else counts
        assert_allclose(found[row, column], np.mean([entropy([*c.values()]) for c in counts]))


def test_a_function_with_several_outputs(rng):
    X, measure = rng.normal(size=(3, 60)), se.FunctionMeasure(lambda x: {"n": len(x), "x0": x[0]})
    fitted = se.MultiscaleEntropy(scales=2, measure=measure).fit(X)
    assert list(fitted.get_feature_names_out()) == ["n_s1", "n_s2", "x0_s1", "x0_s2"]
    assert_allclose(fitted.transform(X)[2], [60, 30, X[2, 0], X[2, :2].mean()])
    found = se.multiscale_entropy(X, scales=2, measure=measure)
    assert_array_equal(found, fitted.transform(X).reshape(3, 2, 2))
    assert not hasattr(measure, "outputs_")


def test_nested_parameters_names_pickles_and_workers(rng):
    X = autoregressive(rng, 40, 600)
    model = se.MultiscaleEntropy(scales=[2], method="refined", measure=se.DispersionEntropy())
    fitted = clone(model).set_params(measure__classes=3, tau=2).fit(X)
    assert list(fitted.get_feature_names_out()) == ["rc_dispen_m2_c3_tau2_s2"]
    restored = pickle.loads(pickle.dumps(fitted)).set_params(n_jobs=2)
    assert_array_equal(restored.transform(X), fitted.transform(X))


def test_the_measure_may_learn_its_unit(rng):
    X = autoregressive(rng, 3, 300)
    given = se.MultiscaleEntropy(scales=2, measure=se.NCMSampEn(r_scale="train"))
    expected = se.multiscale_entropy(X, r=0.2 * X.std(), r_scale="absolute", scales=2)
    assert_allclose(given.fit_transform(X), expected)


def test_findings_and_errors_name_the_signal_not_the_start(rng):
    X = np.array([rng.normal(size=300), np.resize([0.0, 1, 2], 300), rng.normal(size=300)])
    options = {"scales": [3], "method": "composite"}
    with pytest.warns(UndefinedEntropyWarning, match=r"1 of 3 rows \(first: row 1\)"):
        se.multiscale_entropy(X, measure=se.SpectralEntropy(), **options)
    with pytest.raises(ValueError, match="Row 1 at scale 3 makes the function fail"):
        measure = se.FunctionMeasure(lambda x: 1 / float(x.std()))
        se.multiscale_entropy(X, measure=measure, **options)


@pytest.mark.parametrize("method", ["composite", "refined"])
@pytest.mark.parametrize(("measure", "last"), [(None, 20), (se.PermutationEntropy(), 25)])
def test_no_work_on_scales_that_cannot_hold_a_template(method, measure, last, rng, monkeypatch):
    taken, coarse_grain = [], _scales._coarse_grain
    monkeypatch.setattr(
        _scales, "_coarse_grain", lambda *args: taken.append(args[1]) or coarse_grain(*args)
    )
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        found = se.multiscale_entropy(
            rng.normal(size=100), scales=10_000, method=method, measure=measure
        )
    assert taken == list(range(1, last + 1))
    assert np.isnan(found[last:]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": se.permutation_entropy}, "measure must be"),
        ({"measure": se.PermutationEntropy}, "measure must be"),
        ({"measure": se.CrossSampEn()}, "single channel"),
        ({"measure": se.BandPower("eeg", sampling_rate=100)}, "Leave bands out"),
        ({"measure": se.BandPower(intervals=True)}, "Leave intervals out"),
        ({"kind": "permutation"}, "kind must be.*measure="),
        ({"measure": se.PermutationEntropy(), "m": 4}, "m has no effect"),
        ({"measure": se.ApEn(), "kind": "fuzzy"}, "kind has no effect"),
        ({"measure": se.ApEn(tau=2), "tau": 3}, "tau=3 does not fit"),
        ({"measure": se.DFA(), "r_scale": "absolute"}, "r_scale='absolute' does not fit"),
        ({"measure": se.ApEn(), "method": "refined"}, 'Use "composite"'),
        ({"measure": se.DistributionEntropy(), "method": "refined"}, "not defined"),
        ({"measure": se.RangeEntropy(), "method": "refined"}, "not defined"),
        ({"measure": se.NCMSampEn(convention="ncm"), "method": "refined"}, "not defined"),
        ({"measure": se.SpectralEntropy(band=(1, 2), sampling_rate=9)}, "Leave band out"),
    ],
)
def test_misuse_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        se.MultiscaleEntropy(**options).fit([[1, 2]])
    with pytest.raises((TypeError, ValueError), match=message):
        se.multiscale_entropy([1, 2], **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [se.MultiscaleEntropy(scales=2, measure=se.PermutationEntropy(2, nan_policy="omit"))]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
@pytest.mark.parametrize(("offset", "unit", "r"), [(800, 1000, 4.5), (0, 1, 4)])
def test_a_tolerance_on_a_step_of_the_means_is_named(offset, unit, r, method, rng):
    counts = np.round(rng.normal(offset, 20, 600))
    options = {"scales": 6, "method": method, "r_scale": "absolute"}
    exact = se.multiscale_entropy(60 * counts, r=60 * r, **options)  # whose means are whole
    with pytest.warns(ToleranceWarning, match="rounding decided") as caught:
        se.multiscale_entropy(counts / unit, r=r / unit, **options)
    advised = float(re.search(r"r=([\d.]+\d)", str(caught[0].message))[1])
    assert_allclose(se.multiscale_entropy(counts / unit, r=advised, **options), exact)


@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
@pytest.mark.parametrize("kind", [se.PermutationEntropy, se.DispersionEntropy, se.BubbleEntropy])
def test_means_over_whole_periods_are_flat(kind, method):
    wave = np.sin(2 * np.pi * np.arange(1000) / 10)
    wave[500] = np.nan
    options = {"method": method, "measure": kind(), "nan_policy": "omit"}
    half, whole, double = se.multiscale_entropy(wave, scales=[5, 10, 20], **options)
    assert half != 0
    assert whole == double == 0


def test_a_spike_that_no_block_takes_levels_nothing(rng):
    noise, options = rng.normal(size=300), {"scales": [3], "measure": se.PermutationEntropy()}
    spiked = se.multiscale_entropy(np.append(noise, 1e15), **options)
    assert_allclose(spiked, se.multiscale_entropy(noise, **options))


@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
def test_the_complexity_index_is_the_sum_over_the_scales(method, rng):
    X, options = autoregressive(rng, 2, 400), {"scales": [1, 3], "method": method}
    curves = se.multiscale_entropy(X, [1, 2], 0.5, **options)
    found = se.multiscale_entropy(X, [1, 2], 0.5, complexity_index=True, **options)
    assert_array_equal(found, np.dstack([curves, curves[..., 0] + curves[..., 1]]))


def test_the_complexity_index_is_named_and_needs_every_scale(rng):
    measure = se.MultiscaleEntropy(m=1, scales=[1, 100], complexity_index=True)
    with pytest.warns(UndefinedEntropyWarning):
        table = measure.set_output(transform="pandas").fit_transform(autoregressive(rng, 1, 200))
    assert table.isna().iloc[0].to_dict() == {
        "mse_m1_r0.2_s1": False,
        "mse_m1_r0.2_s100": True,
        "mse_m1_r0.2_complexity": True,
    }


def test_the_complexity_index_agrees_with_entropyhub(real_data):
    hub = pytest.importorskip("EntropyHub")
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    found = se.multiscale_entropy(rr, scales=5, complexity_index=True)[-1]
    assert found == pytest.approx(5.9375695)
    assert found == pytest.approx(hub.MSEn(rr, hub.MSobject("SampEn", r=0.2 * rr.std()), 5)[1])


def standardised_channels(X):
    return (X - np.nanmean(X, axis=-1, keepdims=True)) / np.nanstd(X, axis=-1, keepdims=True)


@pytest.mark.parametrize("method", ["coarse", "composite"])
@pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (2, 0.01)])
def test_multivariate_entropy_of_the_block_means(tau, gaps, method, rng):
    X = with_gaps(rng, tied(rng, 2, 2, 200) * [[1], [30]] + 5, gaps)
    measure = se.MultivariateSampEn(r=0.8, nan_policy="omit")
    found = se.multiscale_entropy(X, scales=[3, 1], method=method, measure=measure, tau=tau)
    for row, column in np.ndindex(2, 2):
        scale = [3, 1][column]
        n_starts = 1 if method == "coarse" else scale
        means = np.array([block_means(x, scale, n_starts) for x in standardised_channels(X[row])])
        expected = [multivariate_entropy(U, 2, 0.8, tau) for U in means.swapaxes(0, 1)]
        assert found[row, column] == pytest.approx(np.mean(expected))


@pytest.mark.parametrize(("kind", "name"), [("sample", "MvSampEn"), ("fuzzy", "MvFuzzEn")])
def test_multivariate_multiscale_entropy_agrees_with_entropyhub(kind, name, rng):
    hub = pytest.importorskip("EntropyHub")
    X, r = tied(rng, 2, 301), 0.6 if kind == "sample" else (0.6, 2.0)
    curve, index = hub.MvMSEn(standardised_channels(X).T, hub.MSobject(name, r=r), Scales=3)
    measure = se.MultivariateSampEn(r=0.6, kind=kind)
    found = se.multiscale_entropy(X, scales=3, measure=measure, complexity_index=True)
    assert_allclose(found, [*curve, index], rtol=1e-10)


def test_multivariate_multiscale_entropy_by_every_route(tmp_path, rng):
    X = autoregressive(rng, 2, 2, 400)
    measure = se.MultiscaleEntropy(scales=2, measure=se.MultivariateSampEn(r=0.5))
    expected = se.multiscale_entropy(X, scales=2, measure=measure.measure)
    names = ["mvsampen_m2_r0.5_s1", "mvsampen_m2_r0.5_s2"]
    assert_array_equal(measure.fit_transform(X), expected)
    assert [*measure.get_feature_names_out()] == names
    pd.DataFrame(np.hstack(X).T, columns=["a", "b"]).to_csv(path := tmp_path / "x.csv", index=False)
    assert_allclose(se.extract_features(path, [measure], window=400)[names], expected)
    flags = ["--measure=mse:scales=2:measure=mvsampen:measure.r=0.5", "--window=400"]
    assert main(["extract", str(path), *flags, "-o", str(tmp_path / "out.csv")]) == 0
    assert_allclose(pd.read_csv(tmp_path / "out.csv")[names], expected)


def test_multivariate_channels_must_line_up(rng):
    X = autoregressive(rng, 2, 2, 400)
    measure = se.MultiscaleEntropy(scales=2, measure=se.MultivariateSampEn(r=0.5))
    with pytest.raises(ValueError, match="different lengths"):
        measure.fit(X).transform([[X[0, 0], X[0, 1, :300]]])
    with pytest.warns(LayoutWarning, match="one channel"):
        measure.fit(X[:, 0])
    with pytest.raises(ValueError, match='Use "composite"'):
        measure.set_params(method="refined").fit(X)

"""Lempel-Ziv complexity, fractal dimensions, SVD entropy and Hjorth's parameters."""

from functools import partial
from itertools import product

import naive_complexity as naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from quantised import CONVERSIONS, ticks
from signals import autoregressive, with_gaps

import skentropy as se
from skentropy.exceptions import ResolutionWarning, UndefinedEntropyWarning

TWINS = {
    "lempel_ziv": (partial(se.lempel_ziv, normalize=False), naive.lempel_ziv),
    "higuchi": (se.fractal_dimension, naive.higuchi),
    "higuchi_19": (partial(se.fractal_dimension, k_max=19), partial(naive.higuchi, k_max=19)),
    "katz": (partial(se.fractal_dimension, method="katz"), naive.katz),
    "petrosian": (partial(se.fractal_dimension, method="petrosian"), naive.petrosian),
    "svd": (se.svd_entropy, naive.svd_entropy),
    "svd_delayed": (partial(se.svd_entropy, m=4, tau=3), partial(naive.svd_entropy, m=4, tau=3)),
    "hjorth": (se.hjorth, naive.hjorth),
}
EACH = pytest.mark.parametrize(("function", "twin"), TWINS.values(), ids=TWINS)


@EACH
@pytest.mark.parametrize("gaps", [0, 0.02])
@pytest.mark.parametrize("make", [ticks, autoregressive])
def test_each_is_its_definition(function, twin, gaps, make, rng):
    X = with_gaps(rng, make(rng, 3, 203), gaps)
    X[0, 0] = np.nan if gaps else 0
    assert_allclose(np.transpose(function(X, nan_policy="omit")), [twin(x) for x in X])


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
def test_phrases_of_every_short_sequence():
    X = np.array([[0, 1, *rest] for rest in product([0, 1, np.nan], repeat=7)])
    found = se.lempel_ziv(X, normalize=False, nan_policy="omit")
    assert_array_equal(found, [naive.lempel_ziv(x) for x in X])


def test_lempel_ziv_warns_if_the_median_is_the_maximum():
    with pytest.warns(ResolutionWarning, match="no sample above the median"):
        assert se.lempel_ziv([1, 0, 1, 1, 0, 1], normalize=False) == 2


@pytest.mark.parametrize("size", range(20, 40))
def test_higuchi_at_any_length(size, rng):
    x = autoregressive(rng, size)
    assert_allclose(se.fractal_dimension(x), naive.higuchi(x))


@EACH
@pytest.mark.parametrize("convert", CONVERSIONS.values(), ids=CONVERSIONS)
def test_the_unit_and_its_rounding_do_not_matter(function, twin, convert, rng):
    ms = 800 + 8 * ticks(rng, 400)
    assert_allclose(function(convert(ms)), twin(ms), rtol=1e-5)


def antropys(antropy, x):
    return [
        antropy.lziv_complexity(x > np.median(x), normalize=True),
        antropy.higuchi_fd(x),
        antropy.katz_fd(x),
        antropy.petrosian_fd(x),
        antropy.svd_entropy(x, normalize=True),
        *antropy.hjorth_params(x),
    ]


def ours(x):
    dimensions = [se.fractal_dimension(x, method) for method in ("higuchi", "katz", "petrosian")]
    return [se.lempel_ziv(x), *dimensions, se.svd_entropy(x), *se.hjorth(x)]


@pytest.mark.slow
@pytest.mark.parametrize("make", [ticks, autoregressive])
def test_antropy(make, rng):
    antropy, x = pytest.importorskip("antropy"), make(rng, 3000) + 0.0  # it takes -0 as a fall
    assert_allclose(ours(x), antropys(antropy, x))
    assert_allclose(
        se.svd_entropy(x, 5, tau=2, normalize=False), antropy.svd_entropy(x, 5, 2) * np.log(2)
    )


def test_antropys_values_on_real_intervals(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    expected = [0.37125591, 1.5950298, 2.4219704, 1.0278104, 0.26696006, 0.61346184, 2.2540588]
    assert_allclose(ours(rr), expected, rtol=1e-7)


@EACH
def test_flat_and_short_signals_are_undefined(function, twin):
    flat = [np.zeros(50), np.full(50, 0.1), np.diff(0.8 * np.arange(51))]
    with pytest.warns(UndefinedEntropyWarning, match="3 of 3 rows.*only equal samples"):
        assert np.isnan(function(flat)).all()
    with pytest.warns(UndefinedEntropyWarning, match="2 of 2 rows.*too few samples"):
        assert np.isnan(function([[1.0], [1, np.nan, 2, np.nan] * 30], nan_policy="omit")).all()


@pytest.mark.parametrize(
    ("function", "x", "cause"),
    [
        (se.fractal_dimension, np.arange(19), "at least 20"),
        (se.fractal_dimension, np.sin(np.arange(200) * np.pi / 4), "a period of k_max"),
        (TWINS["katz"][0], [0.1, 0.3] * 20, "Katz"),
        (se.svd_entropy, [1, 3, 2, 5], "too few samples"),
        (lambda x: se.hjorth(x).complexity, np.linspace(0, 1, 50), "constant slope"),
    ],
)
def test_other_undefined_values_say_why(function, x, cause):
    with pytest.warns(UndefinedEntropyWarning, match=cause):
        assert np.isnan(function(x))


@pytest.mark.parametrize(
    ("measure", "names"),
    [
        (se.LempelZiv(normalize=False), ["lempel_ziv_raw"]),
        (se.FractalDimension(k_max=6), ["higuchi_k6"]),
        (se.FractalDimension("petrosian"), ["petrosian"]),
        (se.SVDEntropy([2, 3], tau=2, normalize=False), ["svden_m2_tau2_raw", "svden_m3_tau2_raw"]),
        (se.Hjorth(), ["hjorth_mobility", "hjorth_complexity"]),
    ],
)
def test_names(measure, names):
    assert measure.fit([[1, 2]]).get_feature_names_out().tolist() == names


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (se.LempelZiv(normalize="yes"), "normalize must be"),
        (se.FractalDimension("box"), "method must be"),
        (se.FractalDimension(k_max=1), "k_max must be at least 2"),
        (se.SVDEntropy(1), "m must be from 2"),
    ],
)
def test_bad_parameters_are_named(measure, message):
    with pytest.raises((TypeError, ValueError), match=message):
        measure.fit([[1, 2]])


def test_hjorth_of_a_line_in_float32_is_undefined(rng):
    line = np.linspace(0.5, 1, 500)
    with pytest.warns(UndefinedEntropyWarning, match="constant slope"):
        assert np.isnan(se.hjorth(np.float32(line)).complexity)
    assert np.isfinite(se.hjorth([line + 1e-5 * rng.normal(size=500), line**2])).all()

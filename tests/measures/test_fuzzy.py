"""The memberships of fuzzy entropy, and cross-fuzzy entropy."""

import naive
import naive_fuzzy
import numpy as np
import pytest
from naive_fuzzy import MEMBERSHIPS, standardised
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy.exceptions import UndefinedEntropyWarning

DELAYS_AND_GAPS = pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (2, 0.03)])
M, R = [3, 1, 2], [0.7, 0.2]


@DELAYS_AND_GAPS
@pytest.mark.parametrize(("membership", "n"), [*((name, 3) for name in MEMBERSHIPS), ("bell", 0.7)])
def test_memberships(membership, n, tau, gaps, rng):
    x = with_gaps(rng, tied(rng, 200), gaps)
    found = se.fuzzy_entropy(x, M, R, n=n, membership=membership, tau=tau, nan_policy="omit")
    u = x / naive.sd(x)
    expected = [[naive_fuzzy.fuzzy_entropy(u, m, r, n, tau, membership) for r in R] for m in M]
    assert_allclose(found, expected, rtol=1e-11)


def test_memberships_give_entropyhubs_values_on_real_beats(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    found = [se.fuzzy_entropy(rr, membership=name) for name in list(MEMBERSHIPS)[1:]]
    assert_allclose(found, [0.59994107, 1.16403731, 0.52094796, 0.69940131], atol=5e-9)


def test_features_of_different_memberships_and_kinds_have_different_names(rng):
    X = rng.normal(size=(2, 2, 50))
    measures = [
        se.FuzzyEntropy(),
        se.FuzzyEntropy(membership="bell"),
        se.CrossSampEn(),
        se.CrossSampEn(kind="fuzzy"),
        se.CrossSampEn(kind="fuzzy", membership="gaussian"),
    ]
    assert [measure.fit(X).get_feature_names_out()[0] for measure in measures] == [
        "ch0_fuzzyen_m2_r0.2",
        "ch0_fuzzyen_bell_m2_r0.2",
        "ch0_ch1_xsampen_m2_r0.2",
        "ch0_ch1_xfuzzyen_m2_r0.2",
        "ch0_ch1_xfuzzyen_gaussian_m2_r0.2",
    ]


@pytest.mark.parametrize("membership", MEMBERSHIPS)
def test_flat_and_short_signals(membership):
    flat, options = np.full(900, 0.1), {"kind": "fuzzy", "membership": membership}
    assert_array_equal(se.fuzzy_entropy(flat, M, membership=membership), 0)
    assert_array_equal(se.cross_sample_entropy(flat, flat[:70] + 1, M, **options), 0)
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        assert np.isnan(se.fuzzy_entropy([1, 3, 2], [2, 1000], membership=membership)).all()
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        assert np.isnan(se.cross_sample_entropy(flat, [1, 3], [2, 1000], **options)).all()


def test_a_membership_that_ends_can_find_nothing_alike(rng):
    x, options = rng.normal(size=30), {"r": 1e-4, "membership": "triangular"}
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        assert np.isnan(se.fuzzy_entropy(x, **options))
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        bound = se.cross_sample_entropy(x, -x[:12], kind="fuzzy", undefined="bound", **options)
    assert_allclose(bound, np.log(28 * 10))


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (se.FuzzyEntropy(membership="sigmoid"), "membership must be one of 'exponential'"),
        (se.FuzzyEntropy(r=1e-320, membership="bell"), "range of float64"),
        (se.FuzzyEntropy(r=1e-9, n=0.01), "range of float64"),
        (se.FuzzyEntropy(r=1e9, n=0.01), "range of float64"),
        (se.CrossSampEn(kind="fuzz"), "kind must be one of"),
        (se.CrossSampEn(kind="fuzzy", r=0), "r must be finite and above zero"),
        (se.CrossSampEn(membership="bell"), 'Add kind="fuzzy"'),
    ],
)
def test_bad_parameters(measure, message, rng):
    with pytest.raises(ValueError, match=message):
        measure.fit_transform(rng.normal(size=(1, 2, 50)))


@DELAYS_AND_GAPS
@pytest.mark.parametrize(
    ("membership", "n"), [("exponential", 2), ("exponential", 1.5), ("trapezoidal", 2)]
)
def test_cross_fuzzy_entropy(membership, n, tau, gaps, rng):
    x, y = (with_gaps(rng, tied(rng, size), gaps) for size in (600, 130))
    u, v = standardised(x), standardised(y)
    expected = [[naive_fuzzy.fuzzy_entropy(u, m, r, n, tau, membership, v) for r in R] for m in M]
    options = {"n": n, "membership": membership, "tau": tau, "nan_policy": "omit"}
    for pair in [(50 * x + 7, y), (y, x)]:
        found = se.cross_sample_entropy(*pair, M, R, kind="fuzzy", **options)
        assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize(("r_scale", "units"), [("absolute", np.ones), ("train", None)])
def test_cross_fuzzy_entropy_in_other_units(r_scale, units, rng):
    X = autoregressive(rng, 3, 2, 90) * [[1], [3]]
    U = X / (units(2) if units else X.std(axis=(0, 2)))[:, None]
    found = se.CrossSampEn(kind="fuzzy", r_scale=r_scale).fit_transform(X)[:, 0]
    assert_allclose(found, [naive_fuzzy.fuzzy_entropy(u, 2, 0.2, other=v) for u, v in U])


def test_cross_fuzzy_entropy_is_entropyhubs(rng):
    hub = pytest.importorskip("EntropyHub")
    u, v = standardised(tied(rng, 200)), standardised(tied(rng, 150))
    found = se.cross_sample_entropy(u, v, [1, 2, 3], 0.3, kind="fuzzy", tau=2)
    assert_allclose(found, hub.XFuzzEn(u, v, m=3, tau=2, r=(0.3, 2))[0], rtol=1e-11)

"""Multivariate sample and fuzzy entropy."""

from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pytest
from naive_fuzzy import multivariate_entropy, standardised
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive, tied, with_gaps

import skentropy as se
from skentropy import MultivariateSampEn, multivariate_sample_entropy
from skentropy._kernels.measures import multivariate as composite
from skentropy._utils.parallel import TaskRunner
from skentropy.exceptions import (
    LayoutWarning,
    ResolutionWarning,
    ToleranceWarning,
    UndefinedEntropyWarning,
)
from skentropy.measures import multivariate
from skentropy.recording import Recording

KINDS = pytest.mark.parametrize("kind", ["sample", "fuzzy"])


@pytest.mark.parametrize("n_coordinates", [1, 2, 5, 11])
@pytest.mark.parametrize("n_parts", [1, 3])
def test_counts_of_matching_vectors(n_coordinates, n_parts, rng, monkeypatch):
    monkeypatch.setattr(composite, "count_tasks", lambda *_: n_parts)
    vectors, counts = tied(rng, 5, n_coordinates, 200), np.array([200, 0, 1, 33, 64])
    tolerances = np.array([0.7, 0, 0.3, 1.1, 1e308])
    found = composite.count_matches(vectors, counts, tolerances, TaskRunner())
    for row, of_signal, count in zip(found, vectors, counts, strict=True):
        apart = naive.pair_distances(of_signal[:, :count].T)
        assert_array_equal(row, (apart[:, None] <= tolerances).sum(axis=0))


@pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (2, 0.02)])
@pytest.mark.parametrize("n_channels", [1, 2, 3])
@pytest.mark.parametrize("membership", [None, "exponential", "bell"])
def test_against_the_definition(membership, n_channels, tau, gaps, rng):
    X = with_gaps(rng, tied(rng, 2, n_channels, 120), gaps) * [[1], [40], [0.3]][:n_channels] + 5
    options = {"kind": "fuzzy", "membership": membership} if membership else {}
    m, r = [2, 1], [1.2, 0.8]
    found = multivariate_sample_entropy(X, m, r, tau=tau, nan_policy="omit", **options)
    for values, channels in zip(found, X, strict=True):
        U = np.array([*map(standardised, channels)])
        expected = [[multivariate_entropy(U, k, each, tau, membership) for each in r] for k in m]
        assert_allclose(values, expected, rtol=1e-11)


def test_absolute_and_trained_units(rng):
    X = rng.integers(0, 5, size=(2, 2, 150)) * [[1], [2]]
    found = multivariate_sample_entropy(X, r=2, r_scale="absolute")
    assert_allclose(found, [multivariate_entropy(U, 2, 2) for U in X], rtol=1e-13)
    found = MultivariateSampEn(r=1, r_scale="train").fit_transform(X)[:, 0]
    scaled = (X - X.mean(axis=2, keepdims=True)) / X.std(axis=(0, 2))[:, None]
    assert_allclose(found, [multivariate_entropy(U, 2, 1) for U in scaled], rtol=1e-13)


def test_agrees_with_entropyhub(rng):
    hub = pytest.importorskip("EntropyHub")
    U, delays = np.array([*map(standardised, tied(rng, 3, 150))]), np.full(3, 2)
    found = multivariate_sample_entropy(U, r=0.9, tau=2)
    assert_allclose(found, hub.MvSampEn(U.T, tau=delays, r=0.9)[0], rtol=1e-12)
    found = multivariate_sample_entropy(U, kind="fuzzy", tau=2)
    assert_allclose(found, hub.MvFuzzEn(U.T, tau=delays)[0], rtol=1e-12)


def test_one_channel_gives_the_plain_entropy_and_the_transformer_warns(rng):
    X = autoregressive(rng, 3, 200)
    with pytest.warns(LayoutWarning, match="one channel"):
        found = MultivariateSampEn().fit_transform(X)[:, 0]
    assert_allclose(found, se.sample_entropy(X, convention="ncm"))
    assert multivariate_sample_entropy(X[0]) == found[0]


@KINDS
def test_every_form_of_input(kind, rng):
    X, options = autoregressive(rng, 4, 2, 150), {"r": 0.5, "kind": kind}
    expected = np.array([multivariate_sample_entropy(channels, **options) for channels in X])
    frame = pd.DataFrame({"emg": list(X[:, 0]), "mmg": list(X[:, 1])})
    recordings = [Recording.from_frame(pd.DataFrame({"emg": x, "mmg": y})) for x, y in X]
    for form in (X, list(X), X.tolist(), frame, recordings):
        assert_array_equal(multivariate_sample_entropy(form, **options), expected)
        table = MultivariateSampEn(**options).set_output(transform="pandas").fit_transform(form)
        assert_array_equal(
            table[f"mv{'sampen' if kind == 'sample' else 'fuzzyen'}_m2_r0.5"], expected
        )
    for form in (recordings[0], list(X[0]), X[:1]):
        assert multivariate_sample_entropy(form, **options) == expected[0]
    stacked = multivariate_sample_entropy(X.reshape(2, 2, 2, -1), **options)
    assert_array_equal(stacked, expected.reshape(2, 2))
    assert multivariate_sample_entropy([X[1, :, :90], X[0]], **options)[1] == expected[0]


@KINDS
def test_a_break_in_one_channel_is_a_gap_in_all(kind, rng):
    X = autoregressive(rng, 2, 200)
    whole = Recording.from_frame(pd.DataFrame({"emg": X[0], "mmg": X[1]}))
    broken = replace(whole, breaks=(np.array([50]), np.array([120])))
    gaps = np.insert(X, [50, 120], np.nan, axis=1)
    expected = multivariate_sample_entropy(gaps, r=0.5, kind=kind, nan_policy="omit")
    assert multivariate_sample_entropy(broken, r=0.5, kind=kind) == expected
    assert MultivariateSampEn(r=0.5, kind=kind).fit_transform([broken]) == expected


def test_channels_must_line_up(rng):
    x, y = rng.normal(size=(2, 100))
    with pytest.raises(ValueError, match=r"Row 1 has channels of different lengths, \[100, 99\]"):
        MultivariateSampEn().fit([[x, y], [x, y[1:]]])
    with pytest.raises(ValueError, match="different lengths"):
        multivariate_sample_entropy([x, y[1:]])
    recording = Recording.from_frame(pd.DataFrame({"emg": x, "mmg": y}))
    with pytest.raises(ValueError, match="different sampling rates"):
        multivariate_sample_entropy(replace(recording, sampling_rates=(100.0, 200.0)))
    with pytest.warns(UndefinedEntropyWarning), pytest.warns(LayoutWarning, match="transpose"):
        multivariate_sample_entropy(np.column_stack([x, y]))


@KINDS
def test_results_depend_on_neither_workers_nor_the_batch(kind, rng, monkeypatch):
    X = with_gaps(rng, autoregressive(rng, 5, 2, 700), 0.02)
    options = {"r": 0.5, "kind": kind, "tau": 2, "nan_policy": "omit"}
    alone = [multivariate_sample_entropy(channels, **options) for channels in X]
    assert_array_equal(multivariate_sample_entropy(X, n_jobs=2, **options), alone)
    monkeypatch.setattr(multivariate, "_VALUES_AT_ONCE", 15_000)
    assert_array_equal(multivariate_sample_entropy(X, **options), alone)


@KINDS
def test_flat_short_and_huge(kind, rng):
    assert multivariate_sample_entropy(np.full((2, 50), 0.1), kind=kind) == 0
    X = autoregressive(rng, 3, 2, 60)
    X[1, 0, 3:], X[2, 1] = np.nan, np.nan
    with pytest.warns(UndefinedEntropyWarning, match="too few samples"):
        found = multivariate_sample_entropy(X, [2, 1000], 1, kind=kind, nan_policy="omit")
    assert_array_equal(np.isfinite(found), [[True, False], [False, False], [False, False]])
    with pytest.raises(ValueError, match="fewer channels, a smaller m"):
        multivariate_sample_entropy(rng.normal(size=(20, 2000)), 1000, kind=kind)


def test_no_matches_and_coarse_signals_are_reported(rng):
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        bound = multivariate_sample_entropy(rng.normal(size=(3, 42)), undefined="bound")
    assert_allclose(bound, np.log(120 * 119 / 2))
    with pytest.warns(ResolutionWarning):
        multivariate_sample_entropy(rng.integers(0, 2, size=(2, 200)))


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
@pytest.mark.parametrize(
    "joint",
    [multivariate_sample_entropy, lambda X, *grid, **kw: se.cross_sample_entropy(*X, *grid, **kw)],
)
def test_rounding_between_channels_is_named(joint, rng):
    # No two samples of one channel are 10 apart, but many of the two channels are.
    X = 800 + 4 * rng.integers(10, size=(2, 100)) + [[0], [2]]
    exact = joint(X, 1, 10, r_scale="absolute")
    with pytest.warns(ToleranceWarning, match="use r=0.010001"):
        joint(X / 1000, 1, 0.01, r_scale="absolute")
    assert joint(X / 1000, 1, 0.010001, r_scale="absolute") == pytest.approx(exact)

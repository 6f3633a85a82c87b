"""SampEn, r_MAX, multiscale SampEn and the surface, corrected for the recorder's step."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter
from scipy.stats import spearmanr
from signals import autoregressive, with_gaps

import skentropy as se
from skentropy.cli import main
from skentropy.datasets import fetch_chf
from skentropy.exceptions import ResolutionWarning, UndefinedEntropyWarning, UnitWarning
from skentropy.measures.feature_names import columns_by_point
from skentropy.plot import plot_multiscale
from skentropy.selection import SelectMR

FUNCTIONS = [se.sample_entropy, se.escaping_vector_r_max, se.multiscale_entropy]
TRANSFORMERS = [se.SampEn, se.EscapingVectorRMax, se.MultiscaleEntropy]


def in_ticks(rng, *shape, sd=4):
    x = autoregressive(rng, *shape)
    return np.rint(100 + sd * x / x.std())


def matches(x, length, tolerance, tau=1, reach=None):
    """Matching pairs among the templates that could grow to `reach`, and how many those are."""
    span = ((reach or length) - 1) * tau + 1
    whole = [x[i : i + span] for i in range(len(x) - span + 1)]
    templates = np.array([t[::tau][:length] for t in whole if not np.isnan(t).any()])
    distances = np.abs(templates[:, None] - templates).max(axis=-1)
    return (np.sum(distances <= tolerance) - len(templates)) // 2, len(templates)


def plain_entropy(series, m, tolerance, tau=1, convention="richman"):
    """Of the matches within each of the series, together."""
    if convention == "ncm":
        (b, n_b), (a, n_a) = (matches(series[0], k, tolerance, tau) for k in (m, m + 1))
        return math.log(b / math.comb(n_b, 2) * math.comb(n_a, 2) / a)
    b, a = (sum(matches(x, k, tolerance, tau, m + 1)[0] for x in series) for k in (m, m + 1))
    return math.log(b / a)


def corrected_entropy(series, m, t, **options):
    """Of whole numbers, at a tolerance of t steps."""
    if t < 0.5:
        return plain_entropy(series, m, 0.5, **options) + math.log(0.5 / t)
    around = math.floor(t - 0.5) + np.array([0.5, 1.5])
    entropies = [plain_entropy(series, m, half, **options) for half in around]
    return np.interp(math.log(t), np.log(around), entropies)


@pytest.mark.parametrize("convention", ["richman", "ncm"])
@pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (2, 0), (1, 0.03), (3, 0.02)])
@pytest.mark.parametrize("resolution", ["auto", 1 / 128])
def test_sample_entropy_against_its_definition(resolution, tau, gaps, convention, rng):
    X = with_gaps(rng, np.array([in_ticks(rng, 300, sd=sd) for sd in (1.5, 3)]), gaps)
    r, options = [0.7, 0.1, 0.2, 0.21, 2], {"tau": tau, "convention": convention}
    found = se.sample_entropy(
        X / 128, [2, 1], r, resolution=resolution, nan_policy="omit", **options
    )
    expected = [
        [[corrected_entropy([x], m, each * np.nanstd(x), **options) for each in r] for m in (2, 1)]
        for x in X
    ]
    assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("written", [lambda x: x, lambda x: np.float32(x * 0.0123), np.round])
@pytest.mark.parametrize("r_scale", ["sd", "absolute"])
def test_a_dense_grid_gives_the_values_of_single_tolerances(written, r_scale, rng):
    rows = [in_ticks(rng, 150, sd=sd) for sd in (3, 40, 300, 3000)] + [autoregressive(rng, 150)]
    X = written(np.array(rows) * (7.8125 if written is np.round else 1))
    # As absolute tolerances, these lie exactly on whole steps and half-steps.
    r = np.linspace(0.2, 1.5, 20) if r_scale == "sd" else np.arange(1, 21) * 250.5
    options = {"r_scale": r_scale, "resolution": "auto"}
    with warnings.catch_warnings(action="ignore"):
        alone = [[se.sample_entropy(x, 1, each, **options) for each in r] for x in X]
        assert_allclose(se.sample_entropy(X, 1, r, **options), alone, rtol=1e-12)
        assert_allclose(se.sample_entropy(X, 1, r[::-1], **options)[:, ::-1], alone, rtol=1e-12)


def test_r_max_of_a_signal_with_many_steps(rng):
    x, r = in_ticks(rng, 100, sd=100), np.linspace(0.5, 2, 12)
    lower = np.floor(r * x.std() - 0.5) + 0.5
    half_steps = np.sort([*lower, *lower + 1])
    neighbours = [[matches(x, k, t) for t in half_steps] for k in (2, 3)]
    shorter, longer = np.array([[2 * pairs / n for pairs, n in row] for row in neighbours])
    curve = CubicSpline([0, *half_steps], [0, *(shorter - longer)], bc_type="natural")(r * x.std())
    found = se.escaping_vector_r_max(x, 2, r, resolution=1)
    assert_allclose(found[:2], [r[curve.argmax()], curve.max()])


def test_absolute_and_learnt_tolerances(rng):
    X, t = in_ticks(rng, 2, 300), [0.3, 0.5, 1, 1.5, 2]
    found = se.sample_entropy(X / 250, r=np.divide(t, 250), r_scale="absolute", resolution="auto")
    assert_allclose(found, [[corrected_entropy([x], 2, each) for each in t] for x in X])
    found = se.SampEn(r_scale="train", resolution="auto").fit(2 * X).transform(X)
    assert_allclose(found[:, 0], [corrected_entropy([x], 2, 0.4 * X.std()) for x in X])


@pytest.mark.parametrize("method", ["coarse", "composite", "refined"])
@pytest.mark.parametrize("resolution", ["auto", 0.004])
def test_block_means_have_a_finer_step(resolution, method, rng):
    X, scales = with_gaps(rng, in_ticks(rng, 2, 500, sd=2), 0.01), [3, 1, 2]
    options = {"scales": scales, "method": method, "nan_policy": "omit"}
    found = se.multiscale_entropy(0.004 * X, resolution=resolution, **options)
    for (row, x), (column, scale) in [(a, b) for a in enumerate(X) for b in enumerate(scales)]:
        n_starts = 1 if method == "coarse" else scale
        size = (len(x) - n_starts + 1) // scale * scale
        sums = [x[k : k + size].reshape(-1, scale).sum(axis=1) for k in range(n_starts)]
        groups = [sums] if method == "refined" else [[each] for each in sums]
        entropies = [corrected_entropy(group, 2, 0.2 * np.nanstd(x) * scale) for group in groups]
        assert found[row, column] == pytest.approx(np.mean(entropies))
    for on_measure, here in [(resolution, None), (None, resolution), (resolution, resolution)]:
        measure = se.SampEn(resolution=on_measure)
        again = se.multiscale_entropy(0.004 * X, measure=measure, resolution=here, **options)
        assert_array_equal(again, found)


def escaping_spline(x, m, n_half_steps):
    half_steps = np.arange(n_half_steps) + 0.5
    neighbours = [[matches(x, k, t) for t in half_steps] for k in (m, m + 1)]
    shorter, longer = np.array([[2 * pairs / n for pairs, n in row] for row in neighbours])
    return CubicSpline([0, *half_steps], [0, *(shorter - longer)], bc_type="natural")


def test_r_max_is_the_top_of_the_spline(rng):
    X, r = np.array([in_ticks(rng, 200, sd=sd) for sd in (1.2, 4)]), np.arange(1, 501) / 100
    found = se.escaping_vector_r_max(X, [2, 1], resolution="auto")
    for (row, x), (column, m) in [(a, b) for a in enumerate(X) for b in enumerate([2, 1])]:
        curve = escaping_spline(x, m, int(5 * x.std() + 1.5))(r * x.std())
        best = r[curve.argmax()]
        expected = best, curve.max(), corrected_entropy([x], m, best * x.std())
        assert_allclose([part[row, column] for part in found], expected)


def test_the_surface_agrees_with_the_measures(rng):
    x, m = in_ticks(rng, 400, sd=3), [1, 2]
    surface, plain = se.entropy_surface(x, m, resolution="auto"), se.entropy_surface(x, m)
    assert (surface.resolution, plain.resolution) == (1, None)
    assert_array_equal(surface.pair_counts, plain.pair_counts)
    assert_allclose(surface.sample_entropy, se.sample_entropy(x, m, surface.r, resolution=1))
    assert_allclose(surface.r_max, se.escaping_vector_r_max(x, m, resolution=1).r_max)
    spline = escaping_spline(x, 1, int(5 * x.std() + 1.5))(surface.r * x.std())
    assert_allclose(surface.escaping_vectors[0, :200], spline[:200])
    ncm = se.sample_entropy(x, 1, surface.r, resolution=1, convention="ncm")
    assert_allclose(-np.diff(np.log(surface.correlation_sum), axis=0)[0], ncm, atol=1e-12)


def test_the_ridge_of_self_matches_is_that_of_the_signal_before_rounding(rng):
    x, options = autoregressive(rng, 3000), {"m": [1, 2], "self_matches": True}
    fine = se.entropy_surface(x, **options)
    coarse = se.entropy_surface(np.rint(5 * x / x.std()), resolution="auto", **options)
    assert_allclose(coarse.sample_entropy, fine.sample_entropy, atol=0.1)
    assert_allclose(coarse.ridge.r, fine.ridge.r, atol=0.011)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_continuous_and_flat_signals_keep_their_values_in_any_batch(function, rng):
    X = np.array([autoregressive(rng, 2000), in_ticks(rng, 2000), np.full(2000, 0.8)])
    found = np.array(function(X, resolution="auto")).swapaxes(0, function is FUNCTIONS[1])
    for row in (0, 2):
        assert_array_equal(found[row], function(X[row]))
        assert_array_equal(function(X[row], resolution="auto"), function(X[row]))
    assert_array_equal(found[1], function(X[1], resolution="auto"))
    paced = np.diff(np.full(2001, 0.8).cumsum())
    assert_array_equal(function(paced, resolution=1 / 128), function(paced))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_unit_and_its_rounding_do_not_matter(function, rng):
    x = in_ticks(rng, 2000)
    expected = function(x, resolution=1)
    for written in (x / 128, np.float32(x / 128), np.round(x * 1000 / 128)):
        assert_allclose(function(written, resolution="auto"), expected, rtol=0.02)


def test_undefined_values(rng):
    x = in_ticks(rng, 40, sd=10)
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        assert np.isnan(se.sample_entropy(x, 3, 0.05, resolution="auto"))
    with pytest.warns(UndefinedEntropyWarning):
        bound = se.sample_entropy(x, 3, 0.05, resolution="auto", undefined="bound")
    assert bound == pytest.approx(math.log(math.comb(37, 2)))
    for function in FUNCTIONS:
        with pytest.raises(ValueError, match="too few samples"):
            function([1, 2, 4], resolution=1, undefined="raise")


def test_the_warning_names_the_option_which_ends_it(rng):
    x = in_ticks(rng, 300, sd=2)
    with pytest.warns(ResolutionWarning, match='resolution="auto"'):
        se.sample_entropy(x)
    assert np.isfinite(se.sample_entropy(x, resolution="auto"))


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.UndefinedEntropyWarning")
def test_a_step_that_the_signal_does_not_have(function, rng):
    x = in_ticks(rng, 1000)
    for signal, stated, seen in [
        (x / 128, 7.8125, "about 0.00781"),
        (np.round(x * 7.8125), 1 / 128, "about 7.8"),
        (x[:30] / 128, 7.8125, "about 0.00781"),
        (np.round(x * 7.8125), 1, "about 7.8"),
        (x + rng.uniform(size=1000), 1, "no step"),
    ]:
        with pytest.warns(ResolutionWarning, match=seen):
            function(signal, resolution=stated)


def test_a_signal_that_is_mostly_rounding(rng):
    with pytest.warns(ResolutionWarning, match="too coarse to correct"):
        se.sample_entropy(in_ticks(rng, 300, sd=0.3), resolution="auto")


@pytest.mark.parametrize("kind", TRANSFORMERS)
def test_a_stated_step_holds_in_one_unit(kind, rng):
    x = in_ticks(rng, 2000)
    seconds, ms = (
        se.Recording.from_frame(pd.DataFrame({"RR": x * step})) for step in (1 / 128, 7.8125)
    )
    with pytest.warns(UnitWarning):
        kind(resolution=1 / 128).fit([seconds, ms])
    kind(resolution="auto").fit([seconds, ms])


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (se.SampEn(resolution="Auto"), "a step in the signal's unit"),
        (se.SampEn(resolution=0), "above 0"),
        (se.SampEn(r=0, resolution=1), "r must be finite and above zero"),
        (se.EscapingVectorRMax(r=[0, 1], resolution="auto"), "r must be finite and above zero"),
        (se.SampEn(resolution="auto", standard_error=True), "no standard error"),
        (se.MultiscaleEntropy(kind="fuzzy", resolution="auto"), "needs no correction"),
        (se.MultiscaleEntropy(measure=se.PermutationEntropy(), resolution=1), "Quantize"),
        (se.MultiscaleEntropy(measure=se.SampEn(resolution=2), resolution=1), "does not fit"),
    ],
)
def test_what_is_refused(measure, message, rng):
    with pytest.raises(ValueError, match=message):
        measure.fit(in_ticks(rng, 2, 100))


def test_corrected_features_have_names_of_their_own(rng):
    X, y = in_ticks(rng, 20, 600), np.arange(20) % 2
    measures = [
        se.SampEn(resolution=1),
        se.EscapingVectorRMax(resolution="auto"),
        se.MultiscaleEntropy(scales=1, method="refined", resolution="auto"),
        se.MultiscaleEntropy(scales=1, measure=se.SampEn(), resolution="auto"),
    ]
    names = [name for measure in measures for name in measure.fit(X).get_feature_names_out()]
    assert names == [
        *("sampen_corrected_m2_r0.2", "rmax_corrected_m2", "emax_corrected_m2"),
        *("sampen_rmax_corrected_m2", "rcmse_corrected_m2_r0.2_s1", "sampen_corrected_m2_r0.2_s1"),
    ]
    grid = se.SampEn([1, 2], [0.2, 0.3], resolution="auto")
    assert [*columns_by_point(grid.fit(X).get_feature_names_out())][-1] == (2, 0.3)
    selector = SelectMR(grid).set_output(transform="pandas")
    chosen = selector.fit_transform(X, y)
    alone = se.SampEn(**selector.best_params_, resolution="auto").set_output(transform="pandas")
    pd.testing.assert_frame_equal(chosen, alone.fit_transform(X))


def test_corrected_multiscale_features_are_drawn(rng):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    measure = se.MultiscaleEntropy(scales=3, resolution="auto", complexity_index=True)
    table = measure.set_output(transform="pandas").fit_transform(in_ticks(rng, 1, 600))
    axes = plot_multiscale(table, ax=figure.add_subplot())
    assert_allclose(axes.lines[0].get_ydata(), table.iloc[0, :3])
    assert axes.get_ylabel() == "SampEn"


def test_the_command(tmp_path, rng):
    ms = np.round(in_ticks(rng, 600) * 7.8125)
    np.savetxt(path := tmp_path / "rr.txt", ms, "%d")
    measures = ["sampen:resolution=auto", "mse:scales=2:resolution=1000/128"]
    flags = [f"--measure={measure}" for measure in measures]
    assert main(["extract", str(path), *flags, "-o", str(tmp_path / "out.csv")]) == 0
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    expected = se.multiscale_entropy(ms, scales=2, resolution=7.8125)
    assert row["sampen_corrected_m2_r0.2"] == pytest.approx(expected[0], rel=1e-3)
    assert row["mse_corrected_m2_r0.2_s2"] == pytest.approx(expected[1])


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
def test_rounded_noise_keeps_its_entropy(rng):
    noise = rng.normal(size=(100, 2200))
    X = np.array(
        [
            lfilter([1], [1, -a], x)[200:]
            for a, x in zip(np.linspace(0, 0.9, 100), noise, strict=True)
        ]
    )
    coarse, fine = np.rint(X / (0.2 * X.std(axis=1, keepdims=True))), se.sample_entropy(X)
    plain, corrected = (se.sample_entropy(coarse, resolution=each) for each in (None, "auto"))
    assert np.sqrt(np.mean((corrected - fine) ** 2)) < 0.03
    assert np.sqrt(np.mean((plain - fine) ** 2)) > 0.3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
@pytest.mark.filterwarnings("ignore::skentropy.exceptions.UndefinedEntropyWarning")
def test_holter_records_keep_their_order_at_50_hz(real_data, tmp_path):
    chf = fetch_chf(source=real_data / "physionet", data_home=tmp_path, verbose=False)
    windows = se.make_windows(chf.recordings, chf.target, "5min", step="1h", min_coverage=0)[0]
    fine = [rr for rr in windows if len(rr) >= 150]
    coarse = [np.diff(np.rint(rr.cumsum() * 50), prepend=0) / 50 for rr in fine]

    def agreement(resolution):
        pair = (se.sample_entropy(each, resolution=resolution) for each in (fine, coarse))
        return spearmanr(*pair, nan_policy="omit")[0]

    assert agreement("auto") >= 0.93
    assert agreement(None) < 0.4

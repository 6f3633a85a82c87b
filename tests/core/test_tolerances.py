"""Values that do not depend on the unit, and warnings about tolerances that cannot be meant."""

import re
from fractions import Fraction

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive

import skentropy as se
from skentropy._core.rounding import merge_ties
from skentropy._kernels.sd import RUN, find_spread
from skentropy.exceptions import GridEdgeWarning, ToleranceWarning, UndefinedEntropyWarning

TWELVE = np.array([596, 576, 576, 456, 668, 580, 612, 540, 576, 536, 612, 576])
TENS = np.array([810, 820, 800, 830, 810, 790, 820, 800, 810, 830, 820, 800, 790, 810, 820, 810])


def from_beats(start):
    return lambda ms: np.diff(start + np.cumsum(np.insert(ms, 0, 0, axis=-1), axis=-1) / 1000)


IN_SECONDS = pytest.mark.parametrize(
    "in_seconds",
    [
        lambda ms: ms / 1000,
        lambda ms: (ms / 1000).astype(np.float32),
        from_beats(0),
        from_beats(80_000),
        from_beats(1.7e9),
    ],
    ids=["divided", "float32", "beat times", "after a day", "calendar times"],
)
ignoring_resolution = pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")


def beats(rng, step, *shape):
    spread = rng.choice([15, 50, 120], (shape[0], 1))
    return step * np.rint(rng.normal(800, spread, shape) / step)


@IN_SECONDS
def test_cosen_of_twelve_beats(in_seconds):
    assert se.cosen(in_seconds(TWELVE)) == pytest.approx(-1.344, abs=5e-4)


@IN_SECONDS
@ignoring_resolution
@pytest.mark.parametrize(("step", "size"), [(1, 12), (4, 12), (10, 12), (10, 100)])
def test_quadratic_entropies_are_those_of_whole_numbers(rng, in_seconds, step, size):
    ms = beats(rng, step, 60, size)
    seconds = in_seconds(ms)
    exact = [naive.quadratic_sample_entropy(x, 1, 0.2 * x.std(), 5) for x in ms]
    assert_allclose(se.quadratic_sample_entropy(seconds) + np.log(1000), exact, atol=1e-3)
    exact = [naive.quadratic_sample_entropy(x, 1, 30, 5) - np.log(x.mean()) for x in ms]
    assert_allclose(se.cosen(seconds, r=0.03, r_scale="absolute"), exact, atol=1e-3)


def exact_shannon_entropy(x, levels):
    if not levels:
        return naive.shannon_entropy(x)
    rounded = [round(Fraction(value - min(x), max(x) - min(x)) * (levels - 1)) for value in x]
    return naive.shannon_entropy(rounded) * np.log(len(set(rounded))) / np.log(levels)


@IN_SECONDS
@pytest.mark.parametrize("levels", [None, 5, 17])
def test_shannon_entropy_is_that_of_whole_numbers(rng, in_seconds, levels):
    ms = beats(rng, 4, 30, 200)
    exact = [exact_shannon_entropy(x.astype(int).tolist(), levels) for x in ms]
    assert_allclose(se.shannon_entropy(in_seconds(ms), levels=levels), exact, atol=1e-12)


def test_shannon_entropy_of_real_beat_times(real_data):
    rr = np.loadtxt(real_data / "reference/kubios_rr.txt")
    ms = np.rint(rr * (1000 if rr.mean() < 10 else 1))
    assert se.shannon_entropy(from_beats(0)(ms)) == pytest.approx(0.9119, abs=5e-5)


@pytest.mark.parametrize("paced", [np.full(12, 800), np.full(12, 0.7), from_beats(8e4)([800] * 12)])
def test_a_paced_rhythm_is_flat_in_any_unit(paced):
    assert se.shannon_entropy(paced) == 0
    with pytest.warns(UndefinedEntropyWarning, match="being flat"):
        assert np.isnan(se.cosen(paced))


@pytest.mark.parametrize("offset", [0, 1e6, 1e9])
def test_continuous_samples_are_never_merged(rng, offset):
    x = offset + rng.normal(size=(300, 50))
    assert_array_equal(merge_ties(x), x)


@pytest.mark.parametrize("n_spikes", [1, 30, 120])
@pytest.mark.parametrize("spike", [9999.0, 2.0**31])
def test_spikes_do_not_turn_the_rest_into_rounding(rng, spike, n_spikes):
    noise = rng.normal(size=200)
    X = np.array(
        [1e-3 * noise, np.rint(800 + 40 * noise), noise > 0, np.round(0.8 + noise / 20, 3)]
    )
    X[:, :n_spikes] = spike
    assert_array_equal(merge_ties(X), X)


def test_a_paced_rhythm_with_one_early_beat_has_two_values():
    ms = np.array([800] * 30 + [600] + [800] * 30)
    assert se.shannon_entropy(from_beats(8e4)(ms)) == pytest.approx(se.shannon_entropy(ms))


def test_the_sd_is_numpys(rng):
    """Both are plain IEEE arithmetic in one order, which no CPU changes."""
    for size in [*range(1, 300, 7), 1000, 8193, 50_001]:
        x, sd = rng.normal(3, 2, (2, size)), np.empty(2)
        x[1, 1::3] = np.nan
        assert find_spread(x, sd, RUN)[:2] == (size > 1, -1)
        assert sd.tolist() == [x[0].std(), x[1][~np.isnan(x[1])].std()]


@pytest.mark.parametrize("in_seconds", [lambda ms: ms / 1000, from_beats(8e4), from_beats(1.7e9)])
@pytest.mark.parametrize("entropy", [se.sample_entropy, se.approximate_entropy])
def test_a_tolerance_on_a_step_keeps_the_definition_and_names_a_better_one(in_seconds, entropy):
    x, definition = in_seconds(TENS), getattr(naive, entropy.__name__)
    with pytest.warns(ToleranceWarning, match="rounding decided") as caught:
        found = entropy(x, m=1, r=0.01, r_scale="absolute")
    assert found == pytest.approx(definition(x.astype(float), 1, 0.01))
    better = float(re.search(r"use r=([\d.]+\d)", str(caught[0].message))[1])
    exact = entropy(TENS, m=1, r=10, r_scale="absolute")
    assert entropy(x, m=1, r=better, r_scale="absolute") == pytest.approx(exact)


def test_steps_that_floats_hold_exactly_need_no_warning():
    for unit in (1, 128):
        found = se.sample_entropy(TENS / unit, m=1, r=10 / unit, r_scale="absolute")
        assert found == pytest.approx(0.676, abs=5e-4)


WITH_TOLERANCE = [
    se.sample_entropy,
    se.approximate_entropy,
    se.fuzzy_entropy,
    se.cosen,
    se.multiscale_entropy,
    se.entropy_surface,
    lambda x, **options: se.cross_sample_entropy(x, x[::-1], **options),
]


@pytest.mark.parametrize("entropy", WITH_TOLERANCE)
def test_a_tolerance_in_the_wrong_unit_warns(rng, entropy):
    ms = 800 + 40 * autoregressive(rng, 400)
    with pytest.warns(ToleranceWarning, match="in standard deviations"):
        entropy(ms, r=0.2 * ms.std())
    with pytest.warns(ToleranceWarning, match="signal's own unit"):
        entropy(ms / 1000, r=[30, 40], r_scale="absolute")


def test_only_the_rows_in_the_wrong_unit_are_named(rng):
    ms = 800 + 40 * autoregressive(rng, 3, 400)
    with pytest.warns(ToleranceWarning, match=r"1 of 3 rows \(first: row 2\)"):
        se.sample_entropy(ms / [[1], [1], [1000]], r=30, r_scale="absolute")
    trained = se.NCMSampEn(r_scale="train").fit(ms)
    with (
        pytest.warns(ToleranceWarning, match="all signals in one unit"),
        pytest.warns(se.exceptions.UnitWarning),
    ):
        trained.transform(ms / 1000)


def test_wide_tolerances_that_are_ordinary_do_not_warn(rng):
    x = autoregressive(rng, 400)
    assert se.sample_entropy(x, r=[0.2, 50])[1] == 0
    assert se.sample_entropy(np.ones(50), r=30, r_scale="absolute") == 0
    at_rest = se.NCMSampEn(r_scale="train").fit([x]).transform([x / 50])
    assert at_rest[0, 0] == 0
    regular = [812, 805, 820, 821, 815, 809, 808, 824, 817, 803, 811, 816]
    assert np.isfinite(se.cosen([0.668, 0.472, 0.796] * 4, r=0.03, r_scale="absolute"))
    expected = np.log(60 / np.mean(regular))
    assert se.cosen(regular, r=30, r_scale="absolute") == pytest.approx(expected)


@ignoring_resolution
def test_a_maximum_on_the_first_step_is_not_blamed_on_the_grid(rng):
    with pytest.warns(GridEdgeWarning, match="quantised") as caught:
        assert se.apen_max(rng.integers(0, 4, 500)).r == 0.01
    assert not any("Widen" in str(warning.message) for warning in caught)
    with pytest.warns(GridEdgeWarning, match="Widen"):
        se.apen_max(rng.normal(size=500), r=[0.8, 0.9, 1.0])

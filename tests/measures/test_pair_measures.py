"""Distribution entropy, range entropy and the recurrence measures."""

import math
import warnings

import naive
import naive_lines
import naive_pairs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from quantised import ticks
from signals import autoregressive, with_gaps

from skentropy._core.block import Block
from skentropy._core.parameters import Options
from skentropy._kernels.measures.range import count_range_pairs
from skentropy._kernels.runtime import tasks
from skentropy._utils.parallel import TaskRunner
from skentropy.exceptions import ResolutionWarning, ToleranceWarning, UndefinedEntropyWarning
from skentropy.measures.distribution import DistributionEntropy, distribution_entropy, histograms
from skentropy.measures.range import RangeEntropy, range_entropy
from skentropy.measures.recurrence import Recurrence, recurrence
from skentropy.measures.recurrence_lines import RecurrenceLines, recurrence_lines

DELAYS_AND_GAPS = pytest.mark.parametrize(("tau", "gaps"), [(1, 0), (1, 0.03), (3, 0), (2, 0.02)])
FUNCTIONS = pytest.mark.parametrize(
    "function", [distribution_entropy, range_entropy, recurrence, recurrence_lines]
)


@pytest.fixture
def rr(real_data):
    return np.loadtxt(real_data / "reference" / "kubios_rr.txt")


@DELAYS_AND_GAPS
@pytest.mark.parametrize("m", [1, 2, 7])
@pytest.mark.parametrize("make", [ticks, autoregressive])
def test_histogram_of_distances(tau, gaps, m, make, rng):
    X, bins = with_gaps(rng, make(rng, 2, 90), gaps), [2, 12, 512]
    found = histograms(Block(X, Options(tau=tau), TaskRunner()), m, np.array(bins))
    for n_bins, counts in zip(bins, found, strict=True):
        assert counts.tolist() == [naive_pairs.distance_histogram(x, m, n_bins, tau) for x in X]


def test_distribution_entropy_over_a_grid(rng):
    x, m, bins = with_gaps(rng, ticks(rng, 150)), [3, 1], [20, 6]
    expected = [[naive_pairs.distribution_entropy(x, k, n, 2) for n in bins] for k in m]
    options = {"bins": bins, "tau": 2, "nan_policy": "omit"}
    assert_allclose(distribution_entropy(x, m, **options), expected)
    nats = distribution_entropy(x, m, normalize=False, **options)
    assert_allclose(nats, expected * np.log(bins))


@DELAYS_AND_GAPS
@pytest.mark.parametrize("m", [1, 2, 4])
@pytest.mark.parametrize("make", [ticks, autoregressive])
def test_range_matches(tau, gaps, m, make, rng):
    X, r = with_gaps(rng, make(rng, 2, 50), gaps), [0.2, 0, 1, 0.6, 0.5]
    block = Block(X, Options(tau=tau), TaskRunner())
    arguments = block.runs, block.run_lengths > m, m, np.array(r), np.zeros(2), block.runner
    expected = [[naive_pairs.range_matches(x, m, radius, tau) for radius in r] for x in X]
    assert_array_equal(np.moveaxis(count_range_pairs(*arguments), 0, -1), expected)


def test_range_entropy_over_a_grid(rng):
    x, m, r = with_gaps(rng, ticks(rng, 120)), [3, 2], [0.6, 0.2]
    counts = np.array([[naive_pairs.range_matches(x, k, radius, 2) for radius in r] for k in m])
    found = range_entropy(x, m, r, tau=2, nan_policy="omit")
    assert_allclose(found, np.log(counts[..., 0] / counts[..., 1]))


@DELAYS_AND_GAPS
def test_recurrence_is_that_of_the_plot(tau, gaps, rng):
    X, m, r = with_gaps(rng, ticks(rng, 2, 130), gaps), [3, 1], [5, 3]
    found = recurrence(X, m, r, tau=tau, r_scale="absolute", nan_policy="omit")
    expected = [[[naive_pairs.recurrence(x, k, t, tau) for t in r] for k in m] for x in X]
    assert_allclose(np.stack(found, axis=-1), expected)


@DELAYS_AND_GAPS
@pytest.mark.parametrize("theiler", [0, 1, 2, 70])
@pytest.mark.parametrize("size", [128, 197])
def test_lines_and_the_theiler_window(tau, gaps, theiler, size, rng):
    X, m, r = with_gaps(rng, ticks(rng, 2, size), gaps), [3, 1], [30, 4]
    options = {"theiler": theiler, "tau": tau, "r_scale": "absolute", "nan_policy": "omit"}
    with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
        found = [*recurrence(X, m, r, **options), *recurrence_lines(X, m, r, **options)]
    expected = [[[naive_lines.measures(x, k, t, tau, theiler) for t in r] for k in m] for x in X]
    assert_allclose(np.stack(found, axis=-1), expected, atol=1e-12)


def test_lines_of_templates_longer_than_a_word_of_bits(rng):
    x = autoregressive(rng, 400)
    expected = naive_lines.measures(x, 3, x.std(), 64, 0)
    assert_allclose([*recurrence(x, 3, 1, tau=64), *recurrence_lines(x, 3, 1, tau=64)], expected)


def test_pyunicorns_lines(rr):
    """Of pyunicorn 1.0.0."""
    assert_allclose(recurrence_lines(rr), [0.67841918, 3.1501031, 1.3560824, 20], rtol=1e-7)


def test_pyunicorns_lines_on_ties():
    """It compares with < and not <=, so its threshold was 1.5."""
    x = np.round(3 * np.sin(np.arange(500) ** 2 / 700))
    assert_allclose(
        recurrence_lines(x, 3, 1, tau=2, r_scale="absolute"),
        [0.492687054, 2.96976321, 2.20252902, 137.0],
        rtol=1e-7,
    )


@pytest.mark.parametrize("function", [recurrence, recurrence_lines])
@pytest.mark.parametrize("tau", [1, 2])
@pytest.mark.parametrize("theiler", [28, 10**30])
def test_a_theiler_window_that_leaves_no_pair(function, tau, theiler, rng):
    with pytest.warns(UndefinedEntropyWarning, match="outside the Theiler window"):
        assert np.isnan(function(rng.normal(size=30), tau=tau, theiler=theiler)).all()


def test_recurrence_takes_r_in_standard_deviations(rng):
    x = 40 * autoregressive(rng, 200)
    assert_allclose(recurrence(x), naive_pairs.recurrence(x, 2, 0.2 * naive.sd(x)))


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x / 1000,
        lambda x: x / 128 * 1000,
        lambda x: x * 1e-7 + 1e-3,
        lambda x: np.diff(np.cumsum([80_000, *x / 1000])),
        lambda x: np.float32(x / 1000),
    ],
)
def test_ties_do_not_depend_on_the_unit(convert, rng):
    x = 800 + ticks(rng, 400).clip(-10, 10)
    bins, r = [5, 10, 512], [0, 0.2, 0.5]
    assert_allclose(distribution_entropy(convert(x), bins=bins), distribution_entropy(x, bins=bins))
    assert_allclose(range_entropy(convert(x), r=r), range_entropy(x, r=r))


def test_values_on_real_beats(rr):
    for beats in (rr, rr * 1000, np.round(rr * 1000)):
        assert_allclose(distribution_entropy(beats), 0.65808647, atol=5e-9, rtol=0)
        assert_allclose(range_entropy(beats), 0.69585430, atol=5e-9, rtol=0)
    assert_allclose(recurrence(rr), naive_pairs.recurrence(rr, 2, 0.2 * rr.std()))


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")
@pytest.mark.parametrize(("m", "tau"), [(2, 1), (3, 2)])
@pytest.mark.parametrize("make", [ticks, autoregressive])
def test_entropyhub(m, tau, make, rng):
    hub, x = pytest.importorskip("EntropyHub"), make(rng, 300)
    assert_allclose(distribution_entropy(x, m, tau=tau), hub.DistEn(x, m, tau, 512)[0])
    assert_allclose(range_entropy(x, m, tau=tau), hub.RangEn(x, m, tau)[0])


@FUNCTIONS
@pytest.mark.parametrize("tau", [1, 2])
def test_work_cut_into_tasks_gives_the_same(function, tau, rng, monkeypatch):
    x, options = with_gaps(rng, autoregressive(rng, 700)), {"tau": tau, "nan_policy": "omit"}
    whole = function(x, [2, 3], **options)
    n_tasks, run = [], TaskRunner.run

    def run_and_count(runner, kernel, parts, seconds):
        n_tasks.append(len(parts))
        return run(runner, kernel, parts, seconds)

    monkeypatch.setattr(TaskRunner, "run", run_and_count)
    monkeypatch.setattr(tasks, "BRIEF_SECONDS", 0)
    monkeypatch.setattr(tasks, "_TASK_SECONDS", 2e-6)
    assert_array_equal(function(x, [2, 3], **options), whole)
    assert min(n_tasks) > 1


@pytest.mark.parametrize("value", [0.0, 0.1, -3e7])
def test_flat_signals(value):
    x = np.full(12, value)
    assert math.copysign(1, distribution_entropy(x)) == 1
    assert distribution_entropy(x) == 0
    # Diagonals of 10 points down to 1.
    assert recurrence(x) == (1, 54 / 55, 6)
    with pytest.warns(UndefinedEntropyWarning, match="only equal samples"):
        assert np.isnan(range_entropy(x, undefined="bound"))


@FUNCTIONS
@pytest.mark.parametrize("options", [{"m": 30}, {"m": 1000}, {"tau": 29}, {"tau": 10**30}])
def test_too_short_for_the_parameters(function, options, rng):
    with pytest.warns(UndefinedEntropyWarning, match="too few samples") as caught:
        assert np.isnan(function(rng.normal(size=30), undefined="bound", **options)).all()
    assert len(caught) == 1
    assert "matching" not in str(caught[0].message)


def test_range_entropy_without_matches(rng):
    x = rng.normal(size=20)
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        assert np.isnan(range_entropy(x, r=1e-6))
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        assert_allclose(range_entropy(x, r=1e-6, undefined="bound"), math.log(math.comb(18, 2)))


def test_recurrence_keeps_what_is_defined():
    options = {"m": 1, "r": 1, "r_scale": "absolute"}
    with pytest.warns(UndefinedEntropyWarning, match="no diagonal line"):
        assert_array_equal(recurrence([0, 5, 1, 9], **options), [1 / 6, 0, np.nan])
    with pytest.warns(UndefinedEntropyWarning, match="no matching"):
        assert_array_equal(recurrence([0, 5, 2, 9], **options), [0, np.nan, np.nan])
    with pytest.warns(UndefinedEntropyWarning, match="no diagonal line.*no vertical line"):
        assert_array_equal(recurrence_lines([0, 5, 1, 9], **options), [0, np.nan, np.nan, 1])
    with pytest.warns(ResolutionWarning):
        recurrence([0, 1, 2] * 9)


@pytest.mark.parametrize(
    ("transformer", "error", "message"),
    [
        (DistributionEntropy(bins=1), ValueError, "bins must be .*2"),
        (DistributionEntropy(bins=10**12), ValueError, "bins .* limit"),
        (DistributionEntropy(bins="sturges"), TypeError, "bins must be an integer"),
        (DistributionEntropy(bins=[8, 8]), ValueError, "twice"),
        (DistributionEntropy(m=10**9), ValueError, "m .* limit"),
        (DistributionEntropy(normalize="yes"), ValueError, "normalize"),
        (RangeEntropy(r=[0.2, 20]), ValueError, "from 0 to 1"),
        (Recurrence(r=-1), ValueError, "r must be"),
        (RecurrenceLines(theiler=-1), ValueError, "theiler must be"),
    ],
)
def test_bad_parameters_are_named(transformer, error, message):
    with pytest.raises(error, match=message):
        transformer.fit(np.ones((1, 9)))


def test_feature_names_follow_the_values(rng):
    X = autoregressive(rng, 2, 300)
    table = Recurrence(m=[1, 2], r=[0.3, 0.5]).set_output(transform="pandas").fit_transform(X)
    names = ["recurrence_rate_m2_r0.3", "determinism_m2_r0.3", "mean_diagonal_m2_r0.3"]
    assert_array_equal(table[names].T, recurrence(X, 2, 0.3))
    table = DistributionEntropy([1, 2], bins=[8, 9]).set_output(transform="pandas").fit_transform(X)
    assert_array_equal(table["disten_m2_b8"], distribution_entropy(X, bins=8))


def test_histogram_of_a_signal_longer_than_a_strip(rng):
    x = with_gaps(rng, ticks(rng, 1100), 0.01)
    ((found,),) = histograms(Block(x[None], Options(), TaskRunner()), 2, np.array([64]))
    assert found.tolist() == naive_pairs.distance_histogram(x, 2, 64)


@pytest.mark.parametrize(
    ("transformer", "name"),
    [
        (DistributionEntropy(tau=2, normalize=False), "disten_m2_b512_tau2_raw"),
        (RangeEntropy(tau=3), "rangeen_m2_r0.2_tau3"),
        (Recurrence(tau=2), "recurrence_rate_m2_r0.2_tau2"),
        (RecurrenceLines(theiler=5), "laminarity_m2_r0.2_theiler5"),
    ],
)
def test_variants_have_names_of_their_own(transformer, name):
    assert transformer.fit(np.ones((1, 9))).get_feature_names_out()[0] == name

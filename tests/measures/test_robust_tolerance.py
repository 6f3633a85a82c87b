"""A tolerance that one missed beat does not move."""

import numpy as np
import pytest
from all_measures import FUNCTIONS, make
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_union

import skentropy as se
from skentropy._core.block import robust_sd
from skentropy.exceptions import ArtefactWarning, UndefinedEntropyWarning

CLEAN = np.random.default_rng(0).normal(0.8, 0.008, (2, 300))
MISSED = CLEAN * np.where(np.arange(300) == 100, 2, 1)
WITH_TOLERANCE = [kind for kind in FUNCTIONS if "r_scale" in kind().get_params()]


def naive_robust_sd(x):
    x = x[~np.isnan(x)]
    centre = np.median(x)
    spread, kept = 1.2533 * np.abs(x - centre).mean(), None
    while not np.array_equal(kept, within := np.abs(x - centre) <= 4 * spread):
        kept = within
        centre, spread = x[kept].mean(), x[kept].std()
    return spread


def beats(rr):
    return se.Recording((rr,), ("RR",), (None,))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 200), st.sampled_from([1, 2, 30]), st.booleans())
def test_the_robust_sd_follows_its_definition(seed, size, freedom, has_ties):
    rng = np.random.default_rng(seed)
    X = 100 + 3 * rng.standard_t(freedom, (3, size))
    X = np.rint(X) if has_ties else X
    X[1, 2:][rng.random(size - 2) < 0.2] = np.nan
    assert_allclose(robust_sd(X, np.nanstd(X, axis=1)), [*map(naive_robust_sd, X)], 1e-9, 1e-12)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", WITH_TOLERANCE)
def test_without_wild_samples_it_is_the_plain_sd(kind):
    X = np.random.default_rng(0).uniform(0.7, 0.9, (1, 2, 300))
    plain, robust = (make(kind, r_scale=scale).fit_transform(X) for scale in ("sd", "robust"))
    # ParametricSampEn simulates Gaussian series, of which some have a sample that far out.
    assert_allclose(robust, plain, atol=0.5 if kind is se.ParametricSampEn else 1e-9)


@pytest.mark.parametrize(
    "measure",
    [
        se.SampEn(),
        se.ApEn(),
        se.FuzzyEntropy(),
        se.CrossSampEn(),
        se.MultivariateSampEn(1, 0.5),
        se.MultiscaleEntropy(r=0.3, scales=2),
        se.ApEnMax(method="chon"),
        se.ParametricSampEn(n_simulations=20, random_state=0),
    ],
    ids=repr,
)
def test_one_missed_beat_moves_the_plain_result_and_not_the_robust_one(measure):
    clean, plain = (measure.fit_transform(X[None])[0, 0] for X in (CLEAN, MISSED))
    robust = measure.set_params(r_scale="robust").fit_transform(MISSED[None])[0, 0]
    assert abs(robust - clean) < 0.1 < 0.2 < abs(plain - clean)


def test_it_is_an_absolute_tolerance_of_that_many_robust_sds():
    x = MISSED[0].copy()
    x[7] = np.nan
    r, options = np.array([0.2, 0.5]), {"nan_policy": "omit", "tau": 2}
    robust = se.entropy_surface(x, [1, 2], r, r_scale="robust", **options)
    absolute = se.entropy_surface(x, [1, 2], r * naive_robust_sd(x), r_scale="absolute", **options)
    assert_array_equal(robust.pair_counts, absolute.pair_counts)


@pytest.mark.parametrize("kind", WITH_TOLERANCE)
def test_a_robust_sd_of_zero_is_undefined(kind):
    paced = np.diff(np.arange(301) * 0.8)
    paced[100] = 1.6
    X = np.stack([[paced, paced], [np.ones(300)] * 2])
    with pytest.warns(UndefinedEntropyWarning, match="2 of 2 rows .* robust SD of zero") as caught:
        assert np.isnan(make(kind, r_scale="robust").fit_transform(X)).all()
    assert len(caught) == 1


@pytest.mark.parametrize("measure", [se.SampEn(), make_union(se.FuzzyEntropy(), se.ApEn())])
def test_intervals_that_double_the_sd_get_one_warning(measure):
    rr = np.concatenate([CLEAN[0], *MISSED])
    for route in (
        lambda: se.extract_features([beats(rr), beats(rr)], measure, window=300),
        lambda: se.entropy_over_time(rr, measure, 300, intervals=True),
        lambda: se.Windowed(measure, 300).fit_transform([beats(rr * 1000)]),
    ):
        with pytest.warns(ArtefactWarning, match=r'(2 of 3|4 of 6) windows.*"robust"') as caught:
            route()
        assert len(caught) == 1


def test_other_signals_and_other_tolerances_get_none(recwarn):
    se.extract_features([MISSED[0]], se.SampEn(), sampling_rate=100)
    measures = [se.SampEn(r_scale="robust"), se.PermutationEntropy(), se.RangeEntropy()]
    se.extract_features([beats(MISSED[0])], measures)
    assert not recwarn


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_two_cleanings_of_real_beats_agree(real_data):
    names = ["chf201", "chf207", "nsr001", "nsr052"]
    recordings = se.datasets.fetch_chf(records=names, source=real_data / "physionet").recordings
    measures = [se.SampEn(r_scale=each, resolution=1 / 128) for each in ("sd", "robust")]
    first, second = (
        se.extract_features(recordings, measures, window="5min", preprocess=step)
        for step in (None, se.preprocessing.RRCleaner())
    )
    both = first.merge(second, on=[first.columns[0], "window"])
    plain, robust = (
        both[f"{name}_x"].corr(both[f"{name}_y"], "spearman") for name in first.attrs["features"]
    )
    assert plain < 0.95 and robust > 0.98


@pytest.mark.parametrize("options", [{"pool_sd": True}, {"measures": se.SampEn(r_scale="train")}])
def test_a_beat_that_doubles_a_learnt_sd_gets_a_warning(options):
    se.extract_features([beats(CLEAN.ravel())], window=300, **options)
    with pytest.warns(ArtefactWarning, match="SD that is learnt") as caught:
        se.extract_features([beats(MISSED.ravel())], window=300, **options)
    assert len(caught) == 1

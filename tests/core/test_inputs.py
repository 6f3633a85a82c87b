"""Forms of input, bad input and the shared options."""

import pickle
import warnings

import mne
import naive
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from all_measures import FUNCTIONS, make, one_channel
from numpy.testing import assert_allclose, assert_array_equal
from optional import pl
from signals import autoregressive, with_gaps

import skentropy as se
from skentropy.exceptions import ResolutionWarning, UndefinedEntropyWarning

pytestmark = one_channel
EVERY_MEASURE = pytest.mark.parametrize("measure", FUNCTIONS)


@pytest.fixture
def X(rng):
    return 100 + autoregressive(rng, 4, 400)


def features(X, **options):
    return se.NCMSampEn(**options).fit_transform(X)


def read_only(X):
    X.flags.writeable = False
    return X


FORMS = {
    "uint8": lambda X: X.astype(np.uint8),
    "int64": lambda X: X.astype(np.int64),
    "float32": lambda X: X.astype(np.float32),
    "big_endian": lambda X: X.astype(">f8"),
    "object": lambda X: X.astype(object),
    "fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "read_only": read_only,
    "masked": np.ma.masked_invalid,
    "lists": np.ndarray.tolist,
    "tuple": tuple,
    "pandas": pd.DataFrame,
    "pandas_nullable": lambda X: pd.DataFrame(X).astype("Int64"),
    "pandas_series": lambda X: pd.Series(list(X), index=[9, 7, 5, 3]),
    "pandas_cells": lambda X: pd.DataFrame({"rr": list(X)}, index=[9, 7, 5, 3]),
    "list_of_series": lambda X: [pd.Series(x, index=range(5, 405)) for x in X],
    "polars": lambda X: pl.DataFrame(X, orient="row"),
    "polars_series": lambda X: pl.Series(X.tolist()),
    "polars_cells": lambda X: pl.DataFrame({"rr": X.tolist()}),
    "polars_array_cells": lambda X: pl.DataFrame({"rr": pl.Series(X)}),
    "list_of_polars": lambda X: [pl.Series(x) for x in X],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_result_of_its_float64_copy(form, X):
    X = np.round(10 * (X - 88))
    expected = [naive.sample_entropy(x, 2, 0.2 * x.std()) for x in X]
    assert_allclose(features(FORMS[form](X))[:, 0], expected)
    assert_allclose(np.ravel(se.sample_entropy(FORMS[form](X))), expected)


def test_a_dict_is_refused_with_the_remedy(X):
    with pytest.raises(TypeError, match=r"pandas.Series\(X\)"):
        features({"a": X[0]})


def test_epochs_that_are_not_loaded_yet(X):
    raw = mne.io.RawArray(X, mne.create_info(4, 100, "eeg"), verbose=False)
    events = np.array([[10, 0, 1], [200, 0, 1]])  # the first starts before the recording
    epochs = mne.Epochs(raw, events, tmin=-1, tmax=1, baseline=None, verbose=False)
    assert_array_equal(features(epochs), features(X[None, :, 100:301]))


def test_memory_mapped(X, tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert_array_equal(features(np.load(tmp_path / "x.npy", mmap_mode="r"), n_jobs=2), features(X))


@pytest.mark.parametrize(
    "mark",
    [
        lambda x: np.ma.masked_array(x.astype(int), np.arange(len(x)) == 50),
        lambda x: pd.Series(x).astype("Int64").mask(np.arange(len(x)) == 50),
        lambda x: pl.Series(x).scatter(50, None),
        lambda x: [*x[:50], None, *x[51:]],
    ],
    ids=["masked", "pandas", "polars", "none"],
)
def test_missing_entries_are_gaps(mark, X):
    x = np.round(10 * X[0])
    expected = se.sample_entropy(np.where(np.arange(400) == 50, np.nan, x), nan_policy="omit")
    assert se.sample_entropy(mark(x), nan_policy="omit") == expected
    assert features([mark(x)], nan_policy="omit") == expected


def test_channels(rng):
    X = autoregressive(rng, 3, 2, 300)
    expected = se.sample_entropy(X, [1, 2]).reshape(3, 4)
    frame = pd.DataFrame({"emg": list(X[:, 0]), "mmg": list(X[:, 1])})
    for form in (X, list(X), X.tolist(), frame):
        assert_array_equal(features(form, m=[1, 2]), expected)
    assert list(se.NCMSampEn().fit(X).get_feature_names_out()) == [
        "ch0_sampen_m2_r0.2",
        "ch1_sampen_m2_r0.2",
    ]
    fitted = se.NCMSampEn().fit(frame)
    assert list(fitted.get_feature_names_out()) == ["emg_sampen_m2_r0.2", "mmg_sampen_m2_r0.2"]
    with pytest.raises(ValueError, match="same order"):
        fitted.transform(frame[["mmg", "emg"]])
    with pytest.raises(ValueError, match="1 channels"):
        fitted.transform(X[:, 0])


@EVERY_MEASURE
@pytest.mark.parametrize("tau", [1, 2])
def test_a_row_never_depends_on_the_others(measure, tau, X, rng):
    rows = [X[0], with_gaps(rng, X[1], 0.01), 50 * X[2, :350], np.round(X[3]), np.full(400, 2.0)]
    options = {"nan_policy": "omit"} | ({"tau": tau} if "tau" in measure().get_params() else {})
    transformer = make(measure, **options).fit(rows)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        alone = [transformer.transform([row])[0] for row in rows]
        assert_array_equal(transformer.transform(rows), alone)
    assert np.isfinite(alone[1][0])


@pytest.mark.parametrize("measure", [m for m in FUNCTIONS if m is not se.CrossSampEn])
def test_function_and_transformer_agree(measure, X):
    transformer = make(measure)
    result = FUNCTIONS[measure](
        X[:, None] if transformer.inputs == "all" else X, **transformer.get_params()
    )
    outputs = [o for o in result if o is not None] if isinstance(result, tuple) else [result]
    assert_array_equal(transformer.fit_transform(X), np.column_stack(outputs))
    assert len(transformer.get_feature_names_out()) == np.column_stack(outputs).shape[1]


@EVERY_MEASURE
def test_nan_policies(measure, X):
    clean = make(measure).fit_transform(X)
    X[2, 17] = np.nan
    before = X.copy()
    with pytest.raises(ValueError, match=r"Row 2 contains NaN at sample 17.*nan_policy"):
        make(measure).fit_transform(X)
    clean[2] = np.nan
    assert_array_equal(make(measure, nan_policy="propagate").fit_transform(X), clean)
    assert np.isfinite(make(measure, nan_policy="omit").fit_transform(X)[2, 0])
    assert_array_equal(X, before)


@EVERY_MEASURE
@pytest.mark.parametrize("short", [[1.0], [np.nan] * 30, [np.nan, 3.0] * 1])
def test_too_short_rows_give_nan_and_one_warning(measure, short, X):
    rows = [X[0], short, X[1], short]
    fitted = make(measure, nan_policy="omit").fit(rows)
    with pytest.warns(UndefinedEntropyWarning, match=r"2 of 4 rows \(first: row 1\)") as caught:
        found = fitted.transform(rows)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert np.isnan(found[1]).all()
    assert np.isfinite(found[2, 0])
    with pytest.raises(ValueError, match="Row 1 has too few samples"):
        make(measure, nan_policy="omit", undefined="raise").fit_transform(rows)


def test_no_matches(rng):
    x = rng.normal(size=30)
    with pytest.warns(UndefinedEntropyWarning, match="no matching templates. Use a larger r"):
        assert np.isnan(se.sample_entropy(x, r=0.001))
    with pytest.warns(UndefinedEntropyWarning):
        bound = se.sample_entropy(x, r=0.001, undefined="bound")
    assert_allclose(bound, np.log(28) + np.log(27) - np.log(2))
    with pytest.warns(UndefinedEntropyWarning):
        assert np.isnan(se.fuzzy_entropy(x, 4, r=1e-9))
    with pytest.warns(UndefinedEntropyWarning, match="too few"):
        assert np.isnan(se.sample_entropy(x, tau=10**12, undefined="bound"))


@pytest.mark.parametrize("value", [0.0, 0.1, -3e7])
def test_flat_signals(value):
    x = np.full(77, value)
    entropies = [
        se.sample_entropy(x),
        se.sample_entropy(x, convention="ncm"),
        se.approximate_entropy(x),
        se.fuzzy_entropy(x),
        se.shannon_entropy(x),
        se.cross_sample_entropy(x, x + 1),
        *se.multiscale_entropy(x, scales=3),
        se.apen_max(x).entropy,
        se.apen_max(x, method="chon").entropy,
        se.escaping_vector_r_max(x).sample_entropy,
        se.correlation_dimension(x).dimension,
    ]
    assert_array_equal(entropies, 0)
    assert not np.signbit(entropies).any()
    places = [
        se.apen_max(x).r,
        se.apen_max(x, method="chon").r,
        *se.escaping_vector_r_max(x)[:2],
        *se.entropy_surface(x).r_max,
        se.entropy_ridge(x).ridge_r,
        se.parametric_sample_entropy(x).z_score,
    ]
    assert np.isnan(places).all()


@pytest.mark.parametrize("function", [se.sample_entropy, se.approximate_entropy])
def test_r_below_the_resolution_is_computed_with_one_warning(function, rng):
    ticks = rng.integers(100, 104, size=(3, 300))
    with pytest.warns(ResolutionWarning, match="3 of 3 rows") as caught:
        found = function(ticks / 128)
    assert len(caught) == 1
    reference = getattr(naive, function.__name__)
    assert_allclose(found, [reference(x / 128, 2, 0) for x in ticks])
    function(ticks, r=1, r_scale="absolute")  # one step is no longer below it


def test_r_scale_train_learns_each_channels_sd(rng):
    train, test = (
        autoregressive(rng, 5, 2, 200) * [[1], [30]],
        autoregressive(rng, 2, 2, 200) * [[1], [30]],
    )
    fitted = se.NCMSampEn(r_scale="train").fit(train)
    assert_allclose(fitted.channel_sd_, train.std(axis=(0, 2)))
    for channel, sd in enumerate(fitted.channel_sd_):
        expected = se.sample_entropy(test[:, channel], r=0.2 * sd, r_scale="absolute")
        assert_array_equal(fitted.transform(test)[:, channel], expected)
    ragged = [train[0, 0], 5 + train[1, 0, :50], [np.nan, 1]]
    fitted = se.ApEn(r_scale="train", nan_policy="omit").fit(ragged)
    assert_allclose(fitted.channel_sd_, np.nanstd(np.concatenate(ragged)))
    with pytest.raises(ValueError, match="too large"):
        se.ApEn(r_scale="train").fit(train * 1e200)
    with pytest.raises(ValueError, match="needs a transformer"):
        se.sample_entropy(test, r_scale="train")


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        ([[1, 2, 3], [1, np.inf, 3]], ValueError, "Row 1 contains infinity at sample 1"),
        (np.array([[[1, 2], [1, -np.inf]]]), ValueError, "Row 0 contains infinity in channel 1"),
        ([[1, 2], ["1", "2"]], TypeError, "Row 1 holds text"),
        (pd.DataFrame({"id": ["a"], "x": [1.0]}), TypeError, "holds text"),
        (np.array([[1j, 2]]), ValueError, "Complex"),
        (np.array([[1j, 2]], object), ValueError, "Complex"),
        (np.zeros((2, 2), "datetime64[s]"), TypeError, "datetime64"),
        ([[1, 2], []], ValueError, "Row 1 is empty"),
        (np.empty((0, 5)), ValueError, "empty"),
        ([], ValueError, "shape"),
        (np.arange(9.0), ValueError, r"single signal x is \[x\]"),
        (pd.Series([1.0, 2.0]), ValueError, "Reshape"),
        (np.ones((2, 2, 2, 2)), ValueError, "shape"),
        ([np.ones((2, 5)), np.ones((3, 5))], ValueError, "Row 1 has 3 channels"),
        ([[1, 2], 3], ValueError, "Row 1 is a single value"),
        (pd.Series([None, [1, 2]]), ValueError, "Row 0 is a single value or missing"),
        (pd.DataFrame({"rr": [[1, 2]], "age": [7]}), ValueError, "Row 0 of the column 'age'"),
        (pd.DataFrame([[[1], [2]]], columns=["a", "a"]), ValueError, "must differ"),
        ([np.ones((2, 2, 2))], ValueError, "Row 0 has shape"),
        ([pd.DataFrame(np.ones((9, 2)))], ValueError, "Row 0 is a DataFrame"),
        (scipy.sparse.csr_array(np.eye(3)), TypeError, "sparse"),
        ([[1, 2, 3, 4], [1e300, -1e300, 0, 1]], ValueError, "Row 1 is too large"),
        ([[1e-200, 0, 3e-200, 0]], ValueError, "Row 0 is too large or too small"),
    ],
)
def test_bad_input_is_named(X, error, message):
    with pytest.raises(error, match=message) as caught:
        features(X, nan_policy="omit")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("measure", "name", "values"),
    [
        (
            se.NCMSampEn,
            "m",
            [0, -1, 2.0, True, "2", [], [[1]], [1, 0], None, 10**30, range(10**12)],
        ),
        (se.NCMSampEn, "r", [-0.1, np.nan, np.inf, "sd", [], None, [[0.1], [0.2, 0.3]], 1j]),
        (se.NCMSampEn, "tau", [0, 1.5, [1, 2]]),
        (se.NCMSampEn, "r_scale", ["SD", None]),
        (se.NCMSampEn, "convention", ["kubios"]),
        (se.NCMSampEn, "nan_policy", ["drop"]),
        (se.NCMSampEn, "undefined", [np.nan]),
        (se.NCMSampEn, "n_jobs", [0, 1.5]),
        (se.NCMSampEn, "verbose", ["yes"]),
        (se.FuzzyEntropy, "r", [0]),
        (se.FuzzyEntropy, "n", [0, [1, 2]]),
        (se.ApEnMax, "method", ["grid"]),
        (se.EntropyRidge, "shuffled", ["no"]),
        (se.ParametricSampEn, "order", ["bic", -1]),
        (se.ParametricSampEn, "resolution", [0]),
        (se.ParametricSampEn, "random_state", [-1, "a"]),
        (se.ShannonEntropy, "levels", [1]),
        (se.CorrelationDimension, "scaling_range", [0.1, (0.5, 0.1), (-1, 1)]),
        (se.CosEn, "min_matches", [-1, 10**9]),
        (se.MultiscaleEntropy, "scales", [0, [1.5]]),
        (se.CrossSampEn, "pairs", [(0, 0), [], [(0, 5)]]),
    ],
)
def test_bad_parameters_are_named(measure, name, values, X):
    for value in values:
        with pytest.raises((TypeError, ValueError), match=rf"\b{name}\b"):
            measure(**{name: value}).fit(X)


def test_other_refusals(X):
    with pytest.raises(ValueError, match="would appear twice"):
        se.NCMSampEn(r=[0.2, 0.2]).fit(X)
    with pytest.raises(ValueError, match="m from 2 to 7"):
        se.apen_max(X, m=1, method="chon")
    with pytest.raises(ValueError, match="empty"):
        se.sample_entropy([])
    with pytest.raises(ValueError, match="must be a signal"):
        se.sample_entropy(3.0)


def test_size_limits_are_refused_before_any_work(X):
    many = np.broadcast_to(X[0], (1_000_000, 400))
    for refused in (
        lambda: se.sample_entropy(many, range(1, 11), np.linspace(0.1, 1, 500)),
        lambda: se.entropy_surface(X[0], range(1, 1001), np.linspace(0, 1, 10**6)),
        lambda: se.make_windows([np.zeros(10**6)], size=1000, step=1),
    ):
        with pytest.raises(ValueError, match="limit of 268,435,456"):
            refused()

"""No public transformer gives one row's values to another, wherever it stands in a model."""

import importlib
import inspect
import pkgutil

import numpy as np
import pandas as pd
import pytest
import sklearn
from all_measures import make
from numpy.testing import assert_allclose
from optional import pl
from signals import autoregressive
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline, make_union

import skentropy as se
from skentropy import preprocessing

INDEX = [2, 0, 3, 1]
ARGUMENTS = {
    se.Cached: {"transformer": se.TimeDomain()},
    se.FunctionMeasure: {"func": np.std},
    se.ShannonEntropy: {"levels": 8},
    se.Windowed: {"transformer": se.TimeDomain(), "size": 100},
    preprocessing.BandPass: {"low": 1, "high": 20, "sampling_rate": 100},
    preprocessing.DropArtefacts: {"sampling_rate": 100},
    preprocessing.FilterBank: {"bands": {"alpha": (8, 13)}, "sampling_rate": 100},
    preprocessing.ECGToRR: {"sampling_rate": 100},
    preprocessing.Quantize: {"step": 0.005},
    preprocessing.Resample: {"target_rate": 40, "sampling_rate": 100},
}
# Whether a value is defined, or on a grid's edge, does not matter here.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def public_transformers():
    """Those of signals. A selector of features is given a table, and is not among them."""
    names = [module.name for module in pkgutil.iter_modules(se.__path__) if module.name[0] != "_"]
    modules = [se, *(importlib.import_module(f"skentropy.{name}") for name in names)]
    items = [getattr(module, name) for module in modules for name in getattr(module, "__all__", ())]
    found = [item for item in items if inspect.isclass(item) and hasattr(item, "transform")]
    return list(
        dict.fromkeys(
            kind for kind in found if not (hasattr(kind, "get_support") or inspect.isabstract(kind))
        )
    )


def signals_for(kind):
    if kind is preprocessing.ECGToRR:
        periods = np.array([[60], [70], [80], [90]])
        return np.exp(-(((np.arange(800) % periods - 40) / 2) ** 2))
    return 0.8 + autoregressive(np.random.default_rng(0), 4, 300) / 100


def model_of(kind):
    """A Pipeline that ends in features."""
    steps = [make(kind, **ARGUMENTS.get(kind, {}))]
    if kind.__name__ in preprocessing.__all__:
        steps.append(se.TimeDomain())
    return make_pipeline(*steps)


@pytest.fixture(params=public_transformers(), ids=lambda kind: kind.__name__, scope="module")
def case(request):
    """A model, signals, and the features of each from a plain list."""
    model, signals = model_of(request.param), list(signals_for(request.param))
    expected = clone(model).fit_transform(signals)
    assert len(np.unique(np.nan_to_num(expected), axis=0)) > 1
    return model, signals, expected


def test_the_search_finds_measures_and_steps():
    assert {se.NCMSampEn, se.Windowed, preprocessing.RRCleaner} < set(public_transformers())


@pytest.mark.parametrize("columns", ["rr", ["rr"]], ids=repr)
@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_in_a_column_transformer(case, columns, library):
    model, signals, expected = case
    data = {"rr": signals, "age": [20, 30, 40, 50]}
    frame = pd.DataFrame(data, INDEX) if library == "pandas" else pl.DataFrame(data)
    both = ColumnTransformer([("e", clone(model), columns), ("a", "passthrough", ["age"])])
    table = both.set_output(transform=library).fit_transform(frame)
    assert_allclose(table.to_numpy(), np.column_stack([expected, data["age"]]))
    assert library == "polars" or table.index.tolist() == INDEX


def as_recordings(signals):
    return pd.Series([se.Recording((x,), ("x",), (None,)) for x in signals], INDEX)


@pytest.mark.parametrize(
    "form",
    [lambda x: pd.Series(x, INDEX), lambda x: pd.DataFrame(np.array(x), INDEX), as_recordings],
    ids=["series", "table", "recordings"],
)
def test_in_a_union_and_alone(case, form):
    model, signals, expected = case
    with sklearn.config_context(transform_output="pandas"):
        table = make_union(clone(model), se.FunctionMeasure(np.sum)).fit_transform(form(signals))
    assert table.index.tolist() == INDEX
    assert_allclose(table, np.column_stack([expected, np.sum(signals, axis=1)]), atol=1e-12)
    last_only = clone(model)
    last_only[-1].set_output(transform="pandas")
    assert last_only.fit_transform(form(signals)).index.tolist() == INDEX

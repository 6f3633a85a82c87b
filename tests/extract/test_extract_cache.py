"""The cache of `extract_features` never gives the result of other data or other code."""

import errno
import importlib
import math
import os
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import skentropy as se
from skentropy.extract import extract_features
from skentropy.extract import run as extraction
from skentropy.extract.fingerprint import fingerprint
from skentropy.measures.function import FunctionMeasure
from skentropy.preprocessing import BandPass, DropArtefacts, FilterBank, RRCleaner
from skentropy.recording import annotation_table

pytestmark = pytest.mark.filterwarnings("error:The cache")

MODULE = "import types; config = types.ModuleType('config'); config.Q = @\n"
MEASURE = """from skentropy.base import Measure
class M({}):
 {}
 def feature_names(self): return ['level']
 def compute(self, signals): return np.full((len(signals.samples), 1), {})
f = M()"""
# Each defines f as a notebook would, with a @ where one version has 1 and the next has 2.
DEFINITIONS = {
    "constant": "f = lambda x: x[0] + @",
    "default": "def f(x, k=@): return k",
    "keyword": "def f(x, *, k=@): return k",
    "global": "K = {'a': np.full(5000, 1.0)}; K['a'][2500] = @\ndef f(x): return K['a'].sum()",
    "closure": "f = (lambda k: lambda x: k)(@)",
    "helper": "def g(n): return g(n - 1) if n else @\ndef f(x): return [g(2) for _ in x][0]",
    "set": "def f(x): return 1 in {'a', 'b', 'c', @}",
    "partial": "import functools; f = functools.partial(np.percentile, q=@)",
    "named partial": "import functools as t\n"
    "f = t.update_wrapper(t.partial(np.percentile, q=@), np.percentile)",
    "module in a default": MODULE + "def f(x, c=config): return c.Q",
    "module in a partial": MODULE
    + "import functools; f = functools.partial(lambda c, x: c.Q, config)",
    "module in a dict": MODULE + "D = {'c': config}; f = lambda x: D['c'].Q",
    "module in an object": MODULE
    + "class A:\n __call__ = lambda s, x: s.c.Q\nf = A(); f.c = config",
    "decorated": "import functools\n@@functools.cache\ndef g(): return @\nf = lambda x: g()",
    "compiled": "import numba\n@@numba.njit\ndef f(x): return @",
    "method": "class A:\n __call__ = lambda s, x: s.k\n k = property(lambda _: @)\nf = A()",
    "state": "import dataclasses\n@@dataclasses.dataclass\nclass A:\n k: int\n"
    " def g(self, x): return self.k\nf = A(@).g",
    "library": "f = [np.mean, np.std, np.min][@]",
    "ufunc": "g = [np.sin, np.cos, np.tan][@]; f = lambda x: g(x[0])",
    "vectorized": "f = np.vectorize(lambda v: v + @); f([1])",
    "frame": "import pandas; T = pandas.DataFrame({'a': ['x'], 'b': [@]}); f = lambda x: T.b[0]",
    "measure's code": MEASURE.format("Measure", "", "@"),
    "measure's default": MEASURE.format("Measure", "k: int = @", "self.k"),
    "measure's attribute": MEASURE.format("Measure", "K = {'a': [@]}", "self.K['a'][0]"),
    "measure's global": "K = @\n" + MEASURE.format("Measure", "needs_rate = True", "K"),
    "measure's base": "class B: k = staticmethod(lambda: @)\n"
    + MEASURE.format("B, Measure", "", "self.k()"),
    "transformer": "import sklearn.base as b\nclass T(b.TransformerMixin, b.BaseEstimator):\n"
    " def transform(self, X): return X * @\nf = T()",
}


def define(text, value):
    namespace = {"np": np, "__name__": "__main__"}
    exec("@".join(part.replace("@", str(value)) for part in text.split("@@")), namespace)
    return namespace["f"]


@pytest.fixture
def extract(tmp_path, monkeypatch):
    """Extracts with a cache, and tells how many recordings that measured."""
    monkeypatch.chdir(tmp_path)
    prepare, calls = extraction.prepare, []
    monkeypatch.setattr(
        extraction, "prepare", lambda *given, **named: calls.append(1) or prepare(*given, **named)
    )

    def extract(*arguments, **options):
        calls.clear()
        extract.table = extract_features(*arguments, cache="kept", **options)
        return len(calls)

    return extract


@pytest.mark.parametrize("name", DEFINITIONS)
def test_code_counts_by_what_it_does(name):
    first, again, other = (fingerprint(define(DEFINITIONS[name], k)) for k in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", [name for name in DEFINITIONS if name.startswith("measure")])
def test_a_users_measure_is_cached_until_it_changes(name, extract, rng):
    x = [rng.normal(size=50)]
    for level, n_measured in [(1, 1), (1, 0), (2, 1)]:
        assert extract(x, define(DEFINITIONS[name], level), sampling_rate=10) == n_measured
        assert extract.table["level"].tolist() == [level]


@pytest.mark.slow
def test_a_users_measure_that_changes_in_place_reaches_the_workers(extract, rng):
    x = list(rng.normal(size=(4, 50)))
    measure = define("G = 0\n" + MEASURE.format("Measure", "K = 1", "self.K + G"), 0)
    for attribute, variable in [(1, 0), (2, 0), (2, 10)]:
        type(measure).K, measure.compute.__globals__["G"] = attribute, variable
        assert extract(x, measure, n_jobs=2) == 0  # here; the workers did it
        assert extract.table["level"].tolist() == [attribute + variable] * 4


def test_all_that_skentropy_offers_can_be_cached():
    steps = [FilterBank("eeg"), DropArtefacts(), RRCleaner(), FunctionTransformer(np.abs)]
    union = make_union(make_pipeline(BandPass(5, 30), se.SampEn()), se.Hjorth())
    functions = [se.sample_entropy, np.median, scipy.stats.skew, lambda x: se.dfa(x) + math.pi]
    for each in [*steps, union, *functions, se.MultiscaleEntropy(), se.CrossSampEn()]:
        assert fingerprint(each) == fingerprint(each)


@pytest.mark.slow
def test_the_key_is_the_same_in_another_process():
    code = (
        "import test_extract_cache as t\n"
        "print(t.fingerprint([t.define(text, 1) for text in t.DEFINITIONS.values()]))"
    )
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"PYTHONHASHSEED": "1", "PYTHONPATH": paths}
    found = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert found.strip() == fingerprint([define(text, 1) for text in DEFINITIONS.values()])


@pytest.mark.parametrize(
    "text",
    [
        "import lab_tools\nf = lambda x: lab_tools.level(x)",
        "def f(x):\n from lab_tools import level\n return level(x)",
    ],
)
def test_an_edit_in_the_users_module_counts(text, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    keys = []
    for body in ("1", "22"):
        (tmp_path / "lab_tools.py").write_text(f"def level(x): return {body}")
        importlib.invalidate_caches()
        keys.append(fingerprint(define(text, 0)))
        del sys.modules["lab_tools"]
    assert keys[0] != keys[1]


def test_a_setting_in_an_installed_module_counts(monkeypatch):
    keys = []
    for level in (1, 1, 2):
        monkeypatch.setattr(np.linalg, "lab_level", level, raising=False)
        keys.append(fingerprint(define("f = lambda x: np.linalg.lab_level", 0)))
    assert keys[0] == keys[1] != keys[2]


def test_only_what_is_new_is_measured(extract, rng):
    x = rng.normal(size=(2, 300))
    marks = annotation_table([0], [3], ["a"])
    first, second = (se.Recording((row,), ("EMG",), (100.0,), annotations=marks) for row in x)
    assert extract([first]) == 1
    assert extract({"b": second, "a": first}) == 1
    assert extract.table["sampen_m2_r0.2"].tolist() == se.sample_entropy(x[::-1]).tolist()
    assert extract(first, se.SampEn(nan_policy="omit", n_jobs=2)) == 0
    changes = [
        {"measures": lambda x: x[0]},
        {"measures": lambda x: x[1]},
        {"measures": FunctionMeasure(partial(np.percentile, q=10))},
        {"measures": make_pipeline(BandPass(5, 30), se.SampEn())},
        {"measures": make_pipeline(BandPass(5, 31), se.SampEn())},
        {"preprocess": BandPass(5, 30)},
        {"preprocess": BandPass(5, 30, notch=20)},
        {"labels": "annotations"},
        {"labels": [np.zeros(300)]},
        {"labels": [np.ones(300)]},
        {"layout": "wide"},
    ]
    assert [extract(first, **options) for options in changes] == [1] * len(changes)
    assert [extract(first, **options) for options in changes] == [0] * len(changes)
    assert extract(replace(first, sampling_rates=(50.0,))) == 1
    relabelled = replace(first, annotations=annotation_table([0], [3], ["b"]))
    assert extract(relabelled, labels="annotations") == 1


def test_a_raw_counts_by_the_samples_in_its_file(extract, rng):
    mne = pytest.importorskip("mne")

    def save(x):
        raw = mne.io.RawArray(x, mne.create_info(["Fz"], 100, "eeg"), verbose="error")
        raw.save("a_raw.fif", overwrite=True, verbose="error")

    save(rng.normal(size=(1, 300)))
    raw = mne.io.read_raw_fif("a_raw.fif", verbose="error")
    assert [extract(raw), extract(raw)] == [1, 0]
    save(rng.normal(size=(1, 300)))
    assert extract(raw) == 1


def test_a_pooled_sd_ties_each_recording_to_the_others(extract, rng):
    x = list(rng.normal(size=(3, 300)) * [[1], [2], [3]])
    assert [extract(some, pool_sd=True) for some in (x[:2], x[:2], x)] == [4, 0, 4]


def test_a_damaged_entry_is_made_again(extract, rng):
    x = [rng.normal(size=300)]
    extract(x)
    (entry,) = Path("kept").iterdir()
    entry.write_bytes(entry.read_bytes()[:50])
    assert [extract(x), extract(x)] == [1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "import threading; lock = threading.Lock(); f = lambda x: lock.locked() + @",
        "f = lambda x: np.loadtxt('level.txt')",
        "from numpy import loadtxt as lt; f = lambda x: lt('level.txt')",
        "f = lambda x, get=np.loadtxt: get('level.txt')",
        "import pathlib; f = lambda x: float(pathlib.Path('level.txt').read_text())",
        "import os; f = lambda x: float(os.environ['LEVEL'])",
        "from os import environ as e; f = lambda x: float(e['LEVEL'])",
        "import os; f = lambda x: os.path.getsize('level.txt') - 1",
        MODULE + "f = lambda x: getattr(config, 'q'.upper())",
        "import functools as t; g = t.partial(np.loadtxt, 'level.txt'); f = lambda x: g()",
        "D = {'get': [np.loadtxt]}; f = lambda x: D['get'][0]('level.txt')",
        "import pathlib; g = pathlib.Path('level.txt').read_text; f = lambda x: float(g())",
        "import pandas as pd; K = @\n"
        "f = lambda x: len(pd.DataFrame({'v': [1, 2]}).query('v <= @@K'))",
    ],
)
def test_what_has_no_sure_key_is_computed_again(text, extract, monkeypatch):
    for level in (1, 2):
        Path("level.txt").write_text(str(level) + " " * level)
        monkeypatch.setenv("LEVEL", str(level))
        with pytest.warns(UserWarning, match="The cache cannot tell .* computed again"):
            assert extract([np.ones(9)], define(text, level)) == 1
        assert extract.table.iloc[0, -1] == level


@pytest.mark.parametrize("fault", ["full disk", "a file in its place"])
def test_a_cache_that_cannot_be_written_costs_one_warning(fault, extract, monkeypatch, rng):
    def refuse(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    if fault == "full disk":
        monkeypatch.setattr(Path, "write_bytes", refuse)
    else:
        Path("kept").touch()
    x = rng.normal(size=(3, 300))
    with pytest.warns(UserWarning, match="The cache in kept cannot be written") as heard:
        extract(list(x))
    assert len(heard) == 1
    assert extract.table["sampen_m2_r0.2"].tolist() == se.sample_entropy(x).tolist()
    assert not list(Path().glob("kept/*"))

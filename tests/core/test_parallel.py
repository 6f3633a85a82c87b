"""Workers, warnings from them, and progress."""

import re
import sys

import numpy as np
import pytest
from all_measures import FUNCTIONS, make, one_channel
from joblib import parallel_config
from numpy.testing import assert_array_equal
from signals import autoregressive
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy._core import engine
from skentropy._kernels.runtime import tasks
from skentropy._utils import parallel
from skentropy.exceptions import UndefinedEntropyWarning

pytestmark = one_channel
BACKENDS = pytest.mark.parametrize("backend", ["threading", "loky"])


@pytest.fixture
def workers_used(monkeypatch):
    """Spread even the smallest job, and record how many workers each call to joblib asks for."""
    monkeypatch.setattr(engine, "_BRIEF_SECONDS", 0)
    monkeypatch.setattr(tasks, "BRIEF_SECONDS", 0)
    used = []

    class Recording(parallel.Parallel):
        def __call__(self, tasks):
            used.append(self.n_jobs)
            return super().__call__(tasks)

    monkeypatch.setattr(parallel, "Parallel", Recording)
    return used


@BACKENDS
def test_batches_and_their_warnings_are_the_same_on_workers(backend, rng, workers_used):
    rows = [*(50 + autoregressive(rng, 9, 400)), [1.0]]
    for measure in FUNCTIONS:
        with pytest.warns(UndefinedEntropyWarning) as expected:
            serial = make(measure).fit_transform(rows)
        with parallel_config(backend), pytest.warns(UndefinedEntropyWarning) as caught:
            assert_array_equal(make(measure, n_jobs=2).fit_transform(rows), serial)
        assert [str(w.message) for w in caught] == [str(w.message) for w in expected]
    assert workers_used == [2] * len(FUNCTIONS)


@BACKENDS
def test_one_long_signal_is_split_between_workers(backend, rng, workers_used):
    x = autoregressive(rng, 9000)
    for function in (
        se.sample_entropy,
        se.approximate_entropy,
        lambda x, **options: se.fuzzy_entropy(x, 3, **options),  # m = 2 is too quick to split
        lambda x, **options: se.entropy_surface(x, [1, 2], **options).pair_counts,
    ):
        workers_used.clear()
        with parallel_config(backend):
            assert_array_equal(function(x, n_jobs=3), function(x))
        assert set(workers_used) == {3}


@BACKENDS
def test_errors_on_workers_name_the_row(backend, rng, workers_used):
    X = rng.normal(size=(9, 100))
    X[7] *= 1e200
    with parallel_config(backend), pytest.raises(ValueError, match="Row 7 is too large"):
        se.sample_entropy(X, n_jobs=2)


def test_n_jobs_from_joblibs_configuration(rng, workers_used):
    with parallel_config(n_jobs=2):
        se.sample_entropy(rng.normal(size=(8, 500)))
    assert workers_used == [2]


def test_warnings_reach_the_caller_from_a_threaded_search(rng):
    X, y = rng.normal(size=(12, 30)), np.arange(12) % 2
    model = make_pipeline(se.NCMSampEn(undefined="bound", n_jobs=2), LogisticRegression())
    search = GridSearchCV(model, {"ncmsampen__r": [0.01]}, cv=2, n_jobs=2, refit=False)
    with parallel_config("threading"), pytest.warns(UndefinedEntropyWarning):
        search.fit(X, y)


def test_progress_inside_one_signal(rng, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm", None)  # the plain bar shows every step
    monkeypatch.setattr(tasks, "_TASK_SECONDS", 0.002)
    se.entropy_surface(autoregressive(rng, 5000), verbose=True)
    shown = [int(percent) for percent in re.findall(r"(\d+)%", capsys.readouterr().err)]
    assert shown == sorted(shown)
    assert (shown[0], shown[-1]) == (0, 100)
    assert len(shown) > 4


def test_progress_only_when_asked(rng, capsys):
    X = rng.normal(size=(4, 300))
    se.sample_entropy(X)
    assert capsys.readouterr() == ("", "")
    se.sample_entropy(X, verbose=1)
    assert "100%" in capsys.readouterr().err


def test_blocks_inside_a_task_keep_their_rows_apart(rng, monkeypatch):
    X = rng.normal(size=(11, 200))
    X[7, 3:] = np.nan
    with pytest.warns(UndefinedEntropyWarning):
        whole = se.sample_entropy(X, nan_policy="omit")
    monkeypatch.setattr(engine, "_BLOCK_VALUES", 600)
    with pytest.warns(UndefinedEntropyWarning, match=r"1 of 11 rows \(first: row 7\)"):
        assert_array_equal(se.sample_entropy(X, nan_policy="omit"), whole)
    X[10] *= 1e200
    with pytest.raises(ValueError, match="Row 10 is too large"):
        se.sample_entropy(X, nan_policy="omit")

"""`compile_kernels` leaves nothing to compile. Run as a script, this uses every measure."""

import importlib
import os
import pkgutil
import subprocess
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import skentropy as se
from skentropy import compiling
from skentropy.measures.table import MEASURES

VARIANTS = [
    {"m": 1},
    {"m": [2, 3, 6], "tau": 3},
    {"r": [0.3, 0.1]},
    {"r": np.arange(1, 80) / 40},
    {"r": 0.01, "r_scale": "absolute"},
    {"r_scale": "train", "undefined": "bound"},
    {"n_jobs": 2, "verbose": 1},
    {"n": 1},
    {"n": 3, "m": 3},
    {"n": 1, "membership": "bell"},
    {"kind": "fuzzy", "n": 1, "membership": "bell"},
    {"kind": "fuzzy", "membership": "triangular", "m": 1},
    {"kind": "fuzzy", "method": "refined"},
    {"standard_error": True, "tau": 2},
    {"weights": "variance", "m": 7},
    {"fluctuation": True, "m": 5, "classes": 9},
    {"order": 3},
    {"q": [-2, 0, 2], "sizes": "log"},
    {"theiler": 4},
    {"threshold": 1},
    {"min_matches": 2000},
    {"resolution": 0.004},
    {"resolution": "auto", "r": [0.2, 0.5], "m": [1, 2]},
    {"method": "chon"},
    {"shuffled": True},
]


def list_kernels():
    """By name, every function of the package that numba keeps in its cache."""
    names = [name for _, name, _ in pkgutil.walk_packages(se.__path__, "skentropy.")]
    # The others need optional packages, or run the command.
    modules = [importlib.import_module(name) for name in names if "._kernels" in name]
    modules += [sys.modules[name] for name in names if name in sys.modules]
    return {
        f"{item.py_func.__module__}.{item.py_func.__name__}": item
        for module in modules
        for item in vars(module).values()
        if isinstance(item, Dispatcher) and item.stats.cache_path
    }


def use_every_measure(folder):
    rng = np.random.default_rng(1)
    X = 1 + rng.normal(size=(3, 2, 400)) / 10
    beats = np.diff(np.cumsum(np.round(X * 100), axis=-1) / 250)
    gaps = np.where(rng.random(X.shape) < 0.02, np.nan, beats[..., :1] + X)
    long = 1 + rng.laplace(size=(1, 2, 12_000)) / 20
    read_only = np.broadcast_to(X.copy(), X.shape)
    forms = [np.asfortranarray(X), X[::2, :, ::2], X.astype(np.float32), (X * 900).astype(np.int16)]
    forms += [read_only, X[:, 0], np.ones_like(X), X[..., :4], long, np.round(long * 128) / 128]
    for name, (transformer, _) in MEASURES.items():
        parameters = transformer().get_params()
        common = {"nan_policy": "omit"} | ({"n_simulations": 3} if name == "parametric" else {})
        for batch in [X, *forms]:
            with suppress(ValueError if batch is not X else ()):  # some need two channels
                transformer(**common).fit_transform(batch)
        for variant in VARIANTS:
            for batch in (X, beats, gaps) if variant.keys() <= parameters.keys() else ():
                with suppress(ValueError, TypeError):  # not each takes a grid, say
                    transformer(**common | variant).fit_transform(batch)
    for x in X[0, 0], long[0, 0]:
        se.entropy_surface(x), se.sample_entropy_error(x), se.entropy_surface(x, [1, 2], tau=2)
        se.preprocessing.resample(x.astype(np.float32), 128.3, 100)
        for steps_in_unit in 128, 100_000:
            se.entropy_surface(np.round(x * steps_in_unit), [1, 2], resolution="auto")
    (table := folder / "large.csv").write_text("a;b\n" + "0,125;-17,5\n1;2\n" * 1_000_000)
    se.io.read_recording(table)


def run(*arguments, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, __file__, *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_afterwards_no_kernel_is_left_and_a_new_process_compiles_nothing(tmp_path):
    compiled = run("compile", cache=tmp_path)
    folder, *missed = compiled.stdout.splitlines()
    assert (missed, compiled.stderr) == ([], "")
    assert Path(folder).is_relative_to(tmp_path)
    assert {file.parent for file in tmp_path.rglob("*.nbc")} == {Path(folder)}
    assert run("use", cache=tmp_path).stdout == ""


def test_it_refuses_to_compile_what_it_cannot_keep(monkeypatch):
    monkeypatch.setattr(compiling, "find_cache_folder", lambda: None)
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        compiling.compile_kernels()


if __name__ == "__main__":
    if sys.argv[1] == "compile":
        print(compiling.compile_kernels())
        problems = [name for name, kernel in list_kernels().items() if not kernel.signatures]
    else:
        warnings.simplefilter("ignore")
        use_every_measure(Path(os.environ["NUMBA_CACHE_DIR"]))
        kernels = list_kernels().items()
        problems = [f"{name} {args}" for name, k in kernels for args in k.stats.cache_misses]
    sys.stdout.writelines(f"{problem}\n" for problem in problems)

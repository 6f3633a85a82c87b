"""Importing and compiling, in processes of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import skentropy
from skentropy._ncm import compiler

ENTROPY = """
import numpy as np, skentropy
print(skentropy.sample_entropy(np.sin(np.arange(300) ** 1.5)))
"""
REPORT = """
import sys
from numba.core.dispatcher import Dispatcher
kernels = {
    f"{name.rpartition('.')[2]}.{key}": item
    for name, module in sys.modules.copy().items() if name.startswith("skentropy._ncm.")
    for key, item in vars(module).items() if isinstance(item, Dispatcher) and item.stats.cache_path
}
print(sorted(name for name, kernel in kernels.items() if kernel.stats.cache_misses))
"""


def start(code, folder=None, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {name: str(value) for name, value in variables.items()}
    command = [sys.executable, "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def lines(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return output.splitlines()


def test_import_compiles_nothing_and_leaves_heavy_libraries_alone(tmp_path):
    heavy = "{'neurokit2', 'matplotlib', 'wfdb', 'edfio', 'pooch', 'dask'}"
    code = f"import skentropy.cli, skentropy.datasets\n{REPORT}print({heavy} & set(sys.modules))"
    assert lines(start(code, NUMBA_CACHE_DIR=tmp_path)) == ["[]", "set()"]


@pytest.mark.slow
def test_workers_compile_at_once_only_what_they_need_and_later_ones_do_not(tmp_path):
    workers = [start(ENTROPY + REPORT, NUMBA_CACHE_DIR=tmp_path) for _ in range(3)]
    values, compiled = zip(*map(lines, workers), strict=True)
    needed = ["arithmetic.match_ratios", "arithmetic.scale_radii", "ranks._fill"]
    needed += ["spread.find_spread", "strips._count_pairs"]
    assert str(needed) in compiled
    assert lines(start(ENTROPY + REPORT, NUMBA_CACHE_DIR=tmp_path)) == [*set(values), "[]"]


@pytest.mark.slow
def test_works_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "skentropy"
    shutil.copytree(Path(skentropy.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # A file where a folder must go stops even root, which permissions would not.
    (blocked := package / "_ncm" / "__pycache__").touch()
    code = ENTROPY + "print(skentropy.__file__)"
    value, file = lines(start(code, tmp_path, HOME=blocked, XDG_CACHE_HOME=blocked))
    assert Path(file).parent == package
    assert [value] == lines(start(ENTROPY))
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_kernels_cache_follows_what_its_module_imports(tmp_path):
    sources = {
        "top": "from . import (\n    left,\n    right,\n)\n",
        "left": "from .deep import step\n",
        **dict.fromkeys(["right", "deep", "unrelated"], ""),
    }

    def digest(edited):
        (folder := tmp_path / edited).mkdir()
        for name, source in sources.items():
            (folder / f"{name}.py").write_text(source + "# edited" * (name == edited))
        return compiler._source_digest(folder / "top.py")

    original = digest("nothing")
    assert [name for name in sources if digest(name) == original] == ["unrelated"]

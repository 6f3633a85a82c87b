"""Importing and compiling, in processes of their own."""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import skentropy
from skentropy._kernels.fuzzy import factorised
from skentropy._kernels.runtime import compiler, first_run

ENTROPY = """
import numpy as np, skentropy
print(skentropy.sample_entropy(np.sin(np.arange(300) ** 1.5)))
"""
REPORT = """
import sys
from numba.core.dispatcher import Dispatcher
kernels = {
    f"{name.rpartition('.')[2]}.{key}": item
    for name, module in sys.modules.copy().items() if name.startswith("skentropy._kernels.")
    for key, item in vars(module).items() if isinstance(item, Dispatcher) and item.stats.cache_path
}
print(sorted(name for name, kernel in kernels.items() if kernel.stats.cache_misses))
"""


def start(code, folder=None, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_CACHE")}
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
    needed += ["sd._find_spread", "sd.all_finite", "short_signals._count_pairs"]
    # Each may find a kernel that another has just compiled.
    assert {name for names in compiled for name in ast.literal_eval(names)} == set(needed)
    assert lines(start(ENTROPY + REPORT, NUMBA_CACHE_DIR=tmp_path)) == [*set(values), "[]"]


@pytest.mark.slow
def test_works_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "skentropy"
    shutil.copytree(Path(skentropy.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # A file where a folder must go stops even root, which permissions would not.
    (blocked := package / "_kernels" / "__pycache__").touch()
    code = ENTROPY + "print(skentropy.__file__)"
    value, file = lines(start(code, tmp_path, HOME=blocked, XDG_CACHE_HOME=blocked))
    assert Path(file).parent == package
    assert [value] == lines(start(ENTROPY))
    assert not list(tmp_path.rglob("*.nbi"))


# `tempfile` as on Windows, where `os.access` allows what an access control list denies.
DENIED_AS_ON_WINDOWS = """
import importlib.util, itertools, os, sys, tempfile
package = os.path.dirname(importlib.util.find_spec("skentropy").origin)
denied = package, os.environ["NUMBA_CACHE_DIR"]
class Windows:
    name, O_TEMPORARY, access = "nt", 0, lambda *_: True
    def __getattr__(self, name):
        return getattr(os, name)
tempfile._os, tempfile.TMP_MAX, tries = Windows(), 2**31 - 1, itertools.count()
tempfile.TemporaryFile = tempfile.NamedTemporaryFile
def deny(event, args):
    if event == "tempfile.mkstemp" and next(tries) > 10_000:
        os._exit(3)
    if event == "open" and str(args[0]).startswith(denied) and not os.path.isdir(args[0]):
        if args[2] & (os.O_WRONLY | os.O_RDWR):
            raise PermissionError(13, "Access is denied")
sys.addaudithook(deny)
import skentropy
from numba.core.dispatcher import Dispatcher
from skentropy._kernels.runtime.compiler import find_cache_folder
assert tempfile.TMP_MAX == 2**31 - 1
modules = [module for name, module in sys.modules.items() if name.startswith("skentropy.")]
kernels = [item for m in modules for item in vars(m).values() if isinstance(item, Dispatcher)]
assert {k.stats.cache_path for k in kernels} - {None} == {str(find_cache_folder())}
print(str(find_cache_folder()).startswith(denied))
"""


def test_import_passes_over_folders_that_windows_denies_and_all_kernels_share_the_next(tmp_path):
    folders = {"NUMBA_CACHE_DIR": tmp_path / "denied", "HOME": tmp_path, "XDG_CACHE_HOME": tmp_path}
    assert lines(start(DENIED_AS_ON_WINDOWS, **folders)) == ["False"]


def test_a_kernels_cache_follows_what_its_module_imports(tmp_path):
    sources = {
        "kernels/top": "from . import (\n    left,  # why\n    right as other,\n)\nimport numpy\n",
        "kernels/left": "from ..runtime.vectors import load\nfrom ..runtime import tasks\n",
        "kernels/right": "def late():\n    from .below.deep import \\\n        step\n",
        "kernels/below/deep": "from ...shared import LANES\nfrom .. import top\n",
        "shared/__init__": "from .lanes import LANES\nimport package.absolute\n",
        "absolute": '"""To use it,\nimport it (at the top."""\nfrom package.last import x\n',
        **dict.fromkeys(["runtime/vectors", "runtime/tasks", "shared/lanes", "last"], ""),
        "runtime/unrelated": "",
    }

    def digest(edited):
        package = tmp_path / edited.replace("/", "-") / "package"
        for name, source in sources.items():
            (path := package / f"{name}.py").parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source + "# edited" * (name == edited))
        return compiler._source_digest(package / "kernels" / "top.py", package)

    original = digest("nothing")
    assert [name for name in sources if digest(name) == original] == ["runtime/unrelated"]
    assert Path(skentropy.__file__).parent == compiler._PACKAGE


COMPILE_ONE = """
import numpy as np, skentropy
from joblib import Parallel, delayed

def compile_one(dtype=float):
    from skentropy._kernels.sd import find_narrow
    find_narrow(np.ones((1, 2), dtype), 0.0, np.empty(1, bool))
"""


def on_a_terminal(code, folder):
    """What a program writes to a standard error that is a terminal."""
    pty = pytest.importorskip("pty")
    reader, terminal = pty.openpty()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "TMPDIR": str(folder)}
    subprocess.run([sys.executable, "-c", code], env=environment, stderr=terminal, check=True)
    os.write(terminal, b"end")
    written = b""
    while not written.endswith(b"end"):
        written += os.read(reader, 10_000)
    os.close(reader), os.close(terminal)
    return written.decode().lstrip().splitlines()[:-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "work",
    [
        "compile_one(); compile_one(np.float32)",
        "Parallel(2)(delayed(compile_one)() for _ in range(4))",
    ],
    ids=["alone", "workers"],
)
def test_a_terminal_is_told_once_about_compiling_and_never_about_the_cache(work, tmp_path):
    assert on_a_terminal(COMPILE_ONE + work, tmp_path) == [first_run.MESSAGE]
    assert not list(tmp_path.glob("skentropy-*"))
    assert on_a_terminal(COMPILE_ONE + work, tmp_path) == []


@pytest.mark.parametrize(("place", "n_messages"), [("pipe", 0), ("console", 0), ("notebook", 1)])
def test_a_notebook_is_told_about_compiling_and_a_pipe_is_not(
    place, n_messages, monkeypatch, capsys, tmp_path
):
    shells = {"pipe": None, "console": object(), "notebook": SimpleNamespace(kernel=None)}
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shells[place]))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(first_run._LISTENER, "_has_announced", False)
    numba.njit(lambda: 0)()
    assert capsys.readouterr() == ("", "")  # that was not one of ours
    for _ in range(2):
        numba.njit(factorised._lowest_bit.py_func)(1)
    assert capsys.readouterr() == ("", f"\r{first_run.MESSAGE}\n" * n_messages)

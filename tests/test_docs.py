"""The snippets of the README and the manual, and the examples at a small size."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from signals import autoregressive

from skentropy.cli import main

matplotlib.use("agg")

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FEW = "--records nsr001 nsr002 nsr003 16265 chf201 chf202 chf203 chf204 nsr004"
EXAMPLES = {
    "emg_vs_mmg": ("--subjects 2", r"Simulated(?s:.*)EscapingVectorRMax +(1\.0|0\.9)"),
    "paper_escaping_vectors": ("--subjects 2 --seconds 2", r"E_MAX always falls with m +2 of 2"),
    "paper_emg_repeatability": ("--records 3", r"FuzzyEn\(2, 2, 0.4\) +0\.0"),
    "paper_test_signals": ("", r"noise_steps: mean 2\.1"),
    "hand_movements": ("{data}/semg --subjects 3", r"3 subjects(?s:.*)comparison +0\.\d"),
    "healthy_vs_chf": (f"{FEW} --windows 3", r"all of these +[01]\.\d"),
    "healthy_vs_chf_nested": (
        f"{FEW} --sizes 300 --windows 3 --folds 2 --repeats 1",
        r"without nsrdb: 8 subjects(?s:.*)entropies and time domain +[01]\.\d",
    ),
    "paper_parametric": ("--records nsr001 chf201 --windows 2", r"\n1500 +\d+"),
    "paper_ridge_ledge": ("--records nsr001 16265 --beats 5000", r"every m +2 "),
}


def snippets(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    lines = "".join(snippets(page, "sh")).replace("\\\n", " ").splitlines()
    # The tests of Dask start the cluster that --scheduler needs.
    return [line for line in lines if line.startswith("skentropy ") and "--scheduler" not in line]


@pytest.mark.parametrize("page", [p for p in PAGES if snippets(p, "python")], ids=lambda p: p.name)
def test_python_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for snippet in snippets(page, "python"):
        exec(compile(snippet, page.name, "exec"), namespace)


@pytest.mark.parametrize("line", [line for page in PAGES for line in commands(page)])
def test_commands_run(line, tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    for folder in ("holter", "emg"):
        Path(folder).mkdir()
    for path in ("rr.txt", "holter/a.txt"):
        np.savetxt(path, 800 + 10 * autoregressive(rng, 900))
    table = np.column_stack([np.arange(1500) / 1000, *autoregressive(rng, 2, 1500)])
    np.savetxt("emg/a.csv", table, delimiter=",", header="time (s),EMG,MMG", comments="")
    assert main(shlex.split(line, comments=True)[1:]) == 0


@pytest.fixture(scope="module")
def data_home(tmp_path_factory):
    return tmp_path_factory.mktemp("data_home")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_examples_run(script, request, tmp_path, data_home):
    line, expected = EXAMPLES[script.stem]
    environment = os.environ | {"MPLBACKEND": "agg", "SKENTROPY_DATA": str(data_home)}
    arguments = line.split()
    if "nsr001" in line or "{data}" in line:
        data = request.getfixturevalue("real_data")
        environment["SKENTROPY_PHYSIONET"] = str(data / "physionet")
        arguments = [argument.format(data=data) for argument in arguments]
    command = [sys.executable, script, *arguments]
    output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
    assert re.search(expected, output), output
    assert (tmp_path / f"{script.stem}.png").exists() == ("--figure" in script.read_text("utf-8"))

"""The snippets of the README and the manual."""

import re
import shlex
import tomllib
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from signals import autoregressive

from skentropy import exceptions
from skentropy.cli import main
from skentropy.io.registry import BY_SUFFIX
from skentropy.measures.table import MEASURES

matplotlib.use("agg")

# A snippet is ordinary use, which no warning may greet, whether ours or a library's.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE_AND_OUTPUT = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)
DECIMAL = re.compile(r"-?\d+\.\d+")


def snippets(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    lines = "".join(snippets(page, "sh")).replace("\\\n", " ").splitlines()
    # Other tests start the cluster that --scheduler needs, and compile all kernels, which is slow.
    return [line for line in lines if re.match(r"skentropy (?!compile|.*--scheduler)", line)]


def is_shown(printed, shown):
    """The same words, with decimals that differ by at most one in the last place shown."""
    if DECIMAL.sub(" # ", printed).split() != DECIMAL.sub(" # ", shown).split():
        return False
    pairs = [*zip(DECIMAL.findall(printed), DECIMAL.findall(shown), strict=True)]
    return all(
        abs(float(a) - float(b)) < 1.5 * 0.1 ** max(len(each.split(".")[1]) for each in (a, b))
        for a, b in pairs
    )


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ("EMG  0.57 -0.0 12", True),
        ("EMG 0.58 0.0 12", False),
        ("EMG 0.6 0.0 12", False),
        ("EMG 0.56 0.0 13", False),
        ("MMG 0.56 0.0 12", False),
        ("EMG NaN 0.0 12", False),
    ],
)
def test_shown_output_may_differ_only_by_rounding(printed, agrees):
    assert is_shown(printed, "EMG 0.56 0.0 12") == agrees


@pytest.mark.parametrize("page", [p for p in PAGES if snippets(p, "python")], ids=lambda p: p.name)
def test_python_snippets_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code, shown in CODE_AND_OUTPUT.findall(page.read_text("utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        plt.close("all")
        printed = capsys.readouterr().out
        if shown:
            assert is_shown(printed, shown), f"{code}\nprints\n\n{printed}"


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


def test_every_measure_warning_extra_and_extension_is_in_the_guide():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    listed = {
        "choosing": [m.transformer.__name__.removeprefix("NCM") for m in MEASURES.values()],
        "getting_started": [*exceptions.__all__, *extras.keys() - {"test", "docs", "dev"}],
        "files": BY_SUFFIX,
    }
    for page, names in listed.items():
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [name for name in names if f"`{name}`" not in text] == []

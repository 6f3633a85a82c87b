"""The snippets of the README and the manual."""

import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from signals import autoregressive

from skentropy import exceptions
from skentropy.cli import main
from skentropy.io.formats import BY_SUFFIX
from skentropy.measures.table import MEASURES

matplotlib.use("agg")

# A snippet is ordinary use, which no warning may greet, whether ours or a library's.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def test_every_measure_warning_and_extension_is_in_the_guide():
    listed = {
        "choosing": [m.transformer.__name__.removeprefix("NCM") for m in MEASURES.values()],
        "getting_started": exceptions.__all__,
        "files": BY_SUFFIX,
    }
    for page, names in listed.items():
        text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
        assert [name for name in names if f"`{name}`" not in text] == []

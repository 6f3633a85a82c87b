"""What a user's type checker sees."""

import re
from pathlib import Path

import pytest

import skentropy

PROGRAM = """\
import skentropy as se
se.NCMSampEn(2, 0.2, tau=2).set_output(transform="pandas").fit_transform([[1.0]])
se.NCMSampEn(tua=2)
se.DFA(tau=2)
se.CrossSampEn(2, 0.2, None)
"""


@pytest.mark.slow
def test_mypy_knows_the_transformers_parameters(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.setenv("MYPYPATH", str(Path(skentropy.__file__).parents[1]))
    monkeypatch.chdir(tmp_path)
    options = ["--ignore-missing-imports", "--follow-imports=silent", "--no-site-packages"]
    report = api.run([*options, "-c", PROGRAM])[0]
    assert set(re.findall(r"<string>:(\d+): error", report)) == {"3", "4", "5"}, report

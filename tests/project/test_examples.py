"""The examples, at a small size."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SCRIPTS = sorted((ROOT / "examples").glob("*.py"))
CHF = (
    "--source {data}/physionet --folds 2 --records 16265 "
    "nsr001 nsr002 nsr003 nsr004 nsr005 chf201 chf202 chf203 chf204 chf205"
)
STUDIES = {
    "across_recorders": (
        CHF,
        r"\nsampen_corrected_m2_r0.2 +0\.9(?s:.*)tested at 50 Hz(?s:.*)one clock +[01]\.\d",
    ),
    "atrial_fibrillation": (
        "--source {data}/af --records 04015 04043 04048 04126 04746",
        r"5 subjects(?s:.*)\nCosEn +0\.9",
    ),
    "hand_movements": (
        "--source {data}/semg --subjects 5",
        r"5 subjects(?s:.*)\nHudgins and entropies( +-?[01]\.\d+){6}",
    ),
    "healthy_vs_chf": (
        CHF,
        r"Without nsrdb, 10 subjects(?s:.*)\nHRV and entropies( +-?[01]\.\d+){6}",
    ),
    "healthy_vs_chf_five_minutes": (
        CHF,
        r"\nHRV and entropies( +-?[01]\.\d+){6}(?s:.*)Against nsrdb(?s:.*)\nHRV +[01]\.\d",
    ),
    "healthy_vs_chf_analyses": (
        CHF.replace(" --folds 2", ""),
        r"robust and corrected +(0\.9|1\.0)(?s:.*)at equal age(?s:.*)\nRMSSD +-?\d",
    ),
    "mental_arithmetic": (
        "--source {data}/eeg --subjects 5",
        r"5 subjects(?s:.*)\nband power and SampEn( +-?[01]\.\d+){6}",
    ),
    "fixed_sample_entropy": (
        "--source {data}/semg",
        r"windows offline, \d+ live; largest difference 0\.000000",
    ),
}
EXAMPLES = STUDIES | {
    "emg_vs_mmg": ("--subjects 2", r"Simulated(?s:.*)EscapingVectorRMax +(1\.0|0\.9)"),
    "paper_escaping_vectors": ("--subjects 2 --seconds 2", r"E_MAX always falls with m +2 of 2"),
    "paper_emg_repeatability": ("--records 3", r"FuzzyEn\(2, 2, 0.4\) +0\.0"),
    "paper_test_signals": ("", r"noise_steps: mean 2\.1"),
    "paper_parametric": ("--records nsr001 chf201 --windows 2", r"\n1500 +\d+"),
    "paper_ridge_ledge": ("--records nsr001 16265 --beats 5000", r"every m +2 "),
}


@pytest.fixture(scope="module")
def data_home(tmp_path_factory):
    return tmp_path_factory.mktemp("data_home")


@pytest.mark.parametrize(
    "script",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem != "emg_vs_mmg"))
        for path in SCRIPTS
    ],
)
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
    assert (tmp_path / f"{script.stem}.png").exists()


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_examples_on_real_data_show_a_stored_figure_in_the_gallery(script):
    """The site's build does not run them, so they would otherwise get a placeholder."""
    text, figure = script.read_text("utf-8"), f"figures/{script.stem}.png"
    is_real = "fetch_" in text
    assert (f".. figure:: /{figure}" in text) == is_real
    assert (f'# sphinx_gallery_thumbnail_path = "{figure}"' in text) == is_real
    assert not is_real or (ROOT / "docs" / figure).exists()

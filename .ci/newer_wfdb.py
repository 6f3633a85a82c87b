"""Run the tests that touch wfdb against its newer major versions, or against those named.

Each goes into a temporary folder ahead of the environment, without its dependencies: it shares
those of wfdb 4, but for a client that only downloads.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TESTS = [
    "tests/io/test_io_binary.py",
    "tests/io/test_io_wfdb.py",
    "tests/io/test_io_real.py",
    "tests/datasets/test_datasets_chf.py",
    "tests/preprocessing/test_preprocessing_ecg.py",
]


def check(major, folder):
    def run(*arguments):
        paths = os.pathsep.join(filter(None, [folder, os.environ.get("PYTHONPATH")]))
        environment = os.environ | {"PYTHONPATH": paths}
        subprocess.run([sys.executable, *arguments], cwd=ROOT, env=environment, check=True)

    run("-m", "pip", "install", "-q", "--no-deps", "--target", folder, f"wfdb=={major}.*")
    run("-c", f"import wfdb; print('wfdb', v := wfdb.__version__); assert v.startswith('{major}.')")
    run("-m", "pytest", "-q", "-m", "not slow", *TESTS)


for major in sys.argv[1:] or ["5", "6"]:
    with tempfile.TemporaryDirectory() as folder:
        check(major, folder)

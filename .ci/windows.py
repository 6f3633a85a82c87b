"""Run the quick tests with a real Windows Python, under Wine. `--part` runs those of files only.

It needs apt, to get Wine, and micromamba, to get that Python. Other arguments go to pytest.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = Path(os.environ.get("SKENTROPY_WINE", ROOT / "build" / "windows"))
PYTHON, PACKAGES = FOLDER / "python", FOLDER / "python" / "Lib" / "site-packages"
# Where the systems differ: paths, encodings, locks on files, processes and the command.
PART = [
    "tests/cli",
    "tests/extract/test_extract_cache.py",
    "tests/extract/test_workers_and_outputs.py",
    "tests/io/test_io_search.py",
    "tests/io/test_io_wfdb.py",
    "tests/project/test_stored.py",
]
WINE = os.environ | {
    "WINEPREFIX": str(FOLDER / "prefix"),
    "WINEDEBUG": "-all",
    # NumPy needs functions that Microsoft's C library has and Wine's lacks.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
    "WINEPATH": f"Z:{PYTHON};Z:{PYTHON / 'Library' / 'bin'}",
    "PYTHONPATH": f"Z:{ROOT}",
}


def run(*command, environment=None):
    subprocess.run(command, check=True, cwd=ROOT, env=environment)


def install_wine():
    if not shutil.which("wine"):
        apt = [*(["sudo"] if os.geteuid() else []), "apt-get", "-qq"]
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        run(*apt, "update")
        run(*apt, "install", "-y", "--no-install-recommends", "wine", "wine64", environment=quiet)
    if not (FOLDER / "prefix" / "system.reg").exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        run("wine", "winecfg", "-v", "win10", environment=WINE)


def install_python():
    done = FOLDER / "installed"
    if done.exists() and done.stat().st_mtime > (ROOT / "pyproject.toml").stat().st_mtime:
        return
    if not (PYTHON / "python.exe").exists():
        if not shutil.which("micromamba"):
            sys.exit("This needs micromamba, to get conda-forge's Python for Windows.")
        # 3.12 asks WMI for the system's version, which crashes in Wine.
        options = ["--platform", "win-64", "-c", "conda-forge", "-p", PYTHON]
        run("micromamba", "create", "-qy", *options, "python=3.11")
    run(sys.executable, "-m", "pip", "install", "-q", "uv")
    target = ["--python-platform", "x86_64-pc-windows-msvc", "--python-version", "3.11"]
    uv = [sys.executable, "-m", "uv", "pip"]
    run(*uv, "install", "-q", *target, "--target", PACKAGES, "-r", "pyproject.toml", "--extra=test")
    # polars does not load under Wine. Without it, the tests that use it are skipped.
    run(*uv, "uninstall", "-q", "--target", PACKAGES, "polars")
    done.touch()


install_wine()
install_python()
chosen = [
    each for argument in sys.argv[1:] for each in (PART if argument == "--part" else [argument])
]
options = ["-q", "-n", "2", "--dist", "loadfile", "-m", "not slow", "-p", "no:cacheprovider"]
# Wine's Python cannot start unless all three standard streams are pipes or a terminal.
with subprocess.Popen(
    ["wine", PYTHON / "python.exe", "-m", "pytest", *options, *chosen],
    cwd=ROOT,
    env=WINE,
    stdin=subprocess.PIPE,
    stdout=subprocess.PIPE,
    stderr=subprocess.STDOUT,
) as tests:
    while output := tests.stdout.read1():
        sys.stdout.buffer.write(output)
        sys.stdout.flush()
sys.exit(tests.returncode)

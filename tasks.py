"""Try skentropy or run its tests, with nothing installed but Python: `python tasks.py demo`.

Each task first installs what it needs in a virtual environment, `.venv`.
"""

import argparse
import os
import shlex
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
# For each task: the extra that it needs, and what Python then runs.
TASKS = {
    "demo": ("plot", ["examples/emg_vs_mmg.py"]),
    "test": ("test", ["-m", "pytest", "-q", "-n", "2", "--dist", "loadfile", "-m", "not slow"]),
    "docs": ("docs", ["-m", "sphinx", "-q", "-W", "--keep-going", "docs", "docs/_build"]),
}


def install(extra):
    """The environment's Python, once it has that extra of today's `pyproject.toml`."""
    folder = ROOT / os.environ.get("VENV", ".venv")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    done = folder / f"with-{extra}"
    if not done.exists() or done.stat().st_mtime < (ROOT / "pyproject.toml").stat().st_mtime:
        print(f"Installing skentropy[{extra}] in {folder.name}.", flush=True)
        options = shlex.split(os.environ.get("PIP_OPTIONS", ""))
        # Python compiles the few modules that are used sooner than pip compiles them all.
        run(python, "-m", "pip", "install", "-q", "--no-compile", *options, "-e", f".[{extra}]")
        done.touch()
    return python


def run(*command):
    if status := subprocess.run(command, cwd=ROOT, check=False).returncode:
        sys.exit(status)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("skentropy needs Python 3.11 or later.")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=[*TASKS, "install"])
    parser.add_argument("more", nargs=argparse.REMAINDER, help="the task's arguments, or an extra")
    given = parser.parse_args()
    if given.task == "install":
        install(*given.more[:1] or ["dev"])
    else:
        extra, command = TASKS[given.task]
        run(install(extra), *command, *given.more)

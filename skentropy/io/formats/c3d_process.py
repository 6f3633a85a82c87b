"""ezc3d in its own process, as a damaged file can crash it, hang it or fill the memory.

That process runs this file as a script, which therefore imports nothing from skentropy.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# What ezc3d may take, at the least and for each byte of the file.
_SECONDS, _SECONDS_PER_BYTE = 2, 1e-6  # of the processor's time
_MEMORY, _MEMORY_PER_BYTE = 256_000_000, 100
_PATIENCE = 10  # times as long on the clock, for a busy machine


class Ezc3dError(Exception):
    """ezc3d refused the file, crashed or did not finish."""


def run_ezc3d(path: Path) -> tuple[dict[str, Any], NDArray[np.float64]]:
    """Return the parameters, by names such as "ANALOG:RATE", and the analog channels in rows."""
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            process = subprocess.run(
                [sys.executable, "-P", __file__, path.absolute(), folder],
                env=os.environ | settings,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE * _seconds_allowed(path),
            )
        except subprocess.TimeoutExpired:
            raise Ezc3dError("it did not finish") from None
        if process.returncode:
            lines = process.stderr.decode(errors="replace").splitlines()
            raise Ezc3dError(
                lines[-1] if process.returncode == 1 and lines else "it crashed or hung"
            )
        parameters = json.loads(Path(folder, "parameters.json").read_bytes())
        return parameters, np.load(Path(folder, "analogs.npy"))


def _convert(path: Path, folder: Path) -> None:
    import ezc3d

    _set_limits(path)
    c3d = ezc3d.c3d(str(path))
    parameters = {
        f"{group}:{name}": np.ravel(parameter["value"], order="F").tolist()
        for group, members in c3d["parameters"].items()
        for name, parameter in members.items()
        if "value" in parameter
    }
    events = c3d["header"]["events"]
    parameters["HEADER:EVENT_TIMES"] = list(events["events_time"])
    parameters["HEADER:EVENT_LABELS"] = list(events["events_label"])
    (folder / "parameters.json").write_text(json.dumps(parameters))
    np.save(folder / "analogs.npy", c3d["data"]["analogs"][0])


def _seconds_allowed(path: Path) -> float:
    return _SECONDS + _SECONDS_PER_BYTE * path.stat().st_size


def _set_limits(path: Path) -> None:
    """Beyond what the process has used so far. On other systems there is only the timeout."""
    if sys.platform == "linux":
        import resource

        with suppress(OSError, ValueError):  # a lower limit may be in force
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            seconds = math.ceil(time.process_time() + _seconds_allowed(path))
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            memory = used + _MEMORY + _MEMORY_PER_BYTE * path.stat().st_size
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))


if __name__ == "__main__":
    _convert(*map(Path, sys.argv[1:]))

"""Where a result may be written."""

from collections.abc import Iterable
from pathlib import Path


def check_destination(output: Path, inputs: Iterable[Path]) -> None:
    if not output.parent.is_dir():
        raise ValueError(f"the folder {output.parent} does not exist.")
    if output.is_dir():
        raise ValueError(f"{output} is a folder. Give the output a file name.")
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"{output} is one of the inputs. Choose another output.")

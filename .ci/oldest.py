"""Print pip constraints that hold every dependency of the package at its lower bound."""

import tomllib
from pathlib import Path

EXTRAS = ("plot", "report", "datasets", "io", "mne", "dask")
# bioread needs this NumPy, and the oldest scikit-learn does not know later versions of polars.
# Later pyparsing warns of each call that the oldest matplotlib makes, and later pytest of the
# generators that the oldest scikit-learn gives it.
OTHERS = {"numpy": "2.2.3", "polars": "1.20", "pyparsing": "3.1.4", "pytest": "8.3.5"}

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
groups = [project["dependencies"], *(project["optional-dependencies"][name] for name in EXTRAS)]
bounds = (
    requirement.split(">=") for group in groups for requirement in group if ">=" in requirement
)
for name, version in (
    {name.partition("[")[0]: version for name, version in bounds} | OTHERS
).items():
    print(f"{name}=={version}")

"""Which records a fetcher is asked for, and where their files lie."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from .._utils.docstrings import documented
from ._download import VERSION, ensure_physionet_files

Folder = str | os.PathLike[str]

# The parameters that every fetcher describes alike.
fetcher = partial(
    documented,
    downloads="""\
data_home : path, default=None
    Where downloads go, and any cache. None uses the environment variable ``SKENTROPY_DATA``, or
    else ``~/skentropy_data``.
download_if_missing : bool, default=True
    If False, a missing file raises FileNotFoundError.""",
)


def as_folder(path: Folder) -> Path:
    return Path(path).expanduser().resolve()


def home_folder(data_home: Folder | None) -> Path:
    return as_folder(data_home or os.environ.get("SKENTROPY_DATA") or "~/skentropy_data")


def physionet_source(source: Folder | None) -> Path | None:
    """The user's own folder of PhysioNet's databases, if there is one."""
    source = source or os.environ.get("SKENTROPY_PHYSIONET")
    return as_folder(source) if source else None


def find_folder(candidates: Sequence[Path], names: Sequence[str], remedy: str) -> Path:
    """The first of the folders that holds all these files."""
    missing = {
        folder: [name for name in names if not (folder / name).is_file()] for folder in candidates
    }
    nearest = min(candidates, key=lambda folder: len(missing[folder]))
    if missing[nearest]:
        raise FileNotFoundError(f"{nearest} does not hold {missing[nearest][0]}. {remedy}")
    return nearest


def physionet_folder(
    database: str,
    names: Sequence[str],
    source: Folder | None,
    data_home: Folder | None,
    download: bool,
    verbose: bool,
) -> Path:
    """The folder with these files of one database: the user's own, or that of the downloads."""
    if root := physionet_source(source):
        remedy = (
            f"source (or SKENTROPY_PHYSIONET) must be the folder that holds {database}. "
            "Leave both unset to download it."
        )
        # A mirror of the site has a level for the version.
        return find_folder([root / database, root / database / VERSION, root], names, remedy)
    folder = home_folder(data_home) / "physionet" / database
    ensure_physionet_files(database, names, folder, download=download, verbose=verbose)
    return folder


def choose(
    argument: str, wanted: Iterable[object] | None, known: Sequence[str], listing: str
) -> list[str]:
    """The names asked for, in their order; all the known ones for None."""
    if wanted is None:
        return list(known)
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        raise TypeError(f"{argument} must be a list, such as [{known[0]!r}]; got {wanted!r}.")
    names = [str(name) for name in wanted]
    if not names:
        raise ValueError(f"{argument} is empty: name at least one, or pass None for all.")
    if unknown := [name for name in names if name not in known]:
        raise ValueError(f"Unknown {argument} {unknown}. The names are {listing}.")
    return names

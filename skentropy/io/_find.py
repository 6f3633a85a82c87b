"""`find_recordings`."""

import os
from collections.abc import Iterable
from pathlib import Path

from .search import search


def find_recordings(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    """List the recordings in files and folders, each once.

    Folders are searched to any depth, in sorted order, for the extensions of the formats that
    :func:`read_recording` reads, in upper or lower case. A recording made of several files is
    listed by its header alone. Hidden files, read-me files (any prose with no table of numbers) and
    the tables that describe a BIDS data set are not listed. Empty files are listed, although
    :func:`~skentropy.extract_features` passes over them with a warning.

    Parameters
    ----------
    paths : path-like or iterable of path-like
        Files and folders. Whatever is not a folder is kept as given, even if it does not exist.

    Returns
    -------
    list of pathlib.Path
        One path for each recording, in the order of `paths`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skentropy.io import find_recordings
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ["100.hea", "100.dat", "100.atr", "README.txt", "emg.CSV"]:
    ...         pathlib.Path(folder, name).touch()
    ...     [path.name for path in find_recordings(folder)]
    ['100.hea', 'emg.CSV']
    """
    return search(paths, keep_empty=True)[0]

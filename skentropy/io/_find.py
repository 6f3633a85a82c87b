"""`find_recordings`."""

import os
from collections.abc import Iterable
from pathlib import Path

from .search import search


def find_recordings(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    """List the recordings in files and folders, each once.

    Folders are searched to any depth, in sorted order, for the extensions of the formats that
    :func:`read_recording` reads, in any case. Hidden files and paperwork such as ``README.txt``
    are passed over, and a recording made of several files is listed by its header alone.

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
    return search(paths)[0]

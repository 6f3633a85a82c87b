"""`find_recordings`."""

import os
from collections.abc import Iterable
from pathlib import Path

from .._utils.issues import warn
from ..exceptions import ReadWarning
from .search import search


def find_recordings(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Path]:
    """List the recordings in files and folders, each once.

    Folders are searched to any depth, for the extensions of the formats that
    :func:`read_recording` reads, in upper or lower case. The order is the same on every system,
    with ``Z`` before ``a``. A recording made of several files is listed by its header alone.

    Hidden files, the recycle bin and read-me files (any prose with no table of numbers) are not
    listed. Nor are, in a BIDS data set, the tables that describe it and the folders ``code``,
    ``derivatives``, ``phenotype``, ``sourcedata`` and ``stimuli``, unless you give such a folder
    itself. A folder that you may not open is passed over with a warning. Empty files are listed,
    although :func:`~skentropy.extract_features` passes over them with a warning.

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
    found, passed_over = search(paths, keep_empty=True)
    if locked := passed_over.first.get("locked"):
        warn(f"Passed over {locked}, and any other folder that you may not open.", ReadWarning)
    return found

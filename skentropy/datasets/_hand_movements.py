"""Surface EMG of hand movements, from the MuscleTracker data set."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from ..io import ReadError, read_recording
from ..recording import Recording
from ._download import ensure_files, read_checksums
from ._locating import Folder, as_folder, choose, fetcher, find_folder, home_folder

_COMMIT = "f045f6e3a851b29ba0aadd4177fc3e3cb008b16c"
_RAW = "Data/Raw/Biopac"
ADDRESS = (
    f"https://raw.githubusercontent.com/emoralesv/MuscleTracker-Hand-Movement/{_COMMIT}/{_RAW}/"
)
CHECKSUMS = Path(__file__).with_name("hand_movements.sha256")

_SUBJECTS = tuple(str(number) for number in range(1, 31))
_MOVEMENTS = {"flexion": 2, "extension": 3, "rest": 5}  # their numbers in the files' names
_CHANNELS = ("EMG1", "EMG2")
_SAMPLING_RATE = 1000

_DESCRIPTION = f"""\
Hand movements
==============

Two channels of surface EMG of the right arm, 4 to 7 s at about 1 kHz, during
flexion, extension and rest: the first repetition of the first 30 subjects.

They are the Biopac recordings of the "Surface Electromyography Dataset from
Different Movements of the Hand using a portable and a non-portable device"
(CC0), https://github.com/emoralesv/MuscleTracker-Hand-Movement, at commit
{_COMMIT}.
"""


@fetcher
def fetch_hand_movements(
    *,
    source: Folder | None = None,
    data_home: Folder | None = None,
    download_if_missing: bool = True,
    subjects: Iterable[int] | None = None,
    verbose: bool = True,
) -> Bunch:
    """Load two channels of surface EMG of 30 subjects in flexion, extension and rest.

    The first call downloads 90 files (15 MB) of the MuscleTracker data set, which needs the
    ``datasets`` extra.

    Parameters
    ----------
    source : path, default=None
        A clone of the data set's repository, or a folder that holds files such as ``1_1_2.txt``
        from its ``Data/Raw/Biopac``. Nothing is then downloaded, and the folder is only read.
    {downloads}
    subjects : list of int, default=None
        Load only these subjects, from 1 to 30, in this order.
    verbose : bool, default=True
        Show progress while downloading.

    Returns
    -------
    hands : Bunch
        recordings : Series of :class:`~skentropy.Recording`, by ``subject`` and ``movement``
            Three for each subject, of 4 to 7 s, with the channels "EMG1" and "EMG2".
        target : ndarray of shape (n_recordings,)
            Each recording's movement, as a position in `target_names`.
        target_names : ndarray of shape (3,)
            "flexion", "extension" and "rest".
        subjects : ndarray of shape (n_recordings,)
            Each recording's subject: the groups for cross-validation.
        sampling_rate : int
            1000 Hz.
        DESCR : str
            Credits and licence.

    Examples
    --------
    >>> from skentropy import make_windows
    >>> from skentropy.datasets import fetch_hand_movements
    >>> hands = fetch_hand_movements()  # doctest: +SKIP
    >>> X, y, groups = make_windows(
    ...     hands.recordings, hands.target, size="500ms", groups=hands.subjects
    ... )  # doctest: +SKIP
    """
    import pandas as pd

    chosen = [int(name) for name in choose("subjects", subjects, _SUBJECTS, "1 to 30")]
    index = pd.MultiIndex.from_product([chosen, list(_MOVEMENTS)], names=["subject", "movement"])
    names = [f"{subject}_1_{_MOVEMENTS[movement]}.txt" for subject, movement in index]
    if source:
        remedy = (
            f"source must be a clone of the data set, or its folder {_RAW}. "
            "Leave it unset to download the files."
        )
        folder = find_folder([as_folder(source), as_folder(source) / _RAW], names, remedy)
    else:
        folder, pinned = home_folder(data_home) / "hand_movements", read_checksums(CHECKSUMS)
        checksums = {name: pinned[name] for name in names}
        ensure_files(ADDRESS, checksums, folder, download=download_if_missing, verbose=verbose)

    return Bunch(
        recordings=pd.Series([_read_trial(folder / name) for name in names], index),
        target=np.tile(np.arange(len(_MOVEMENTS)), len(chosen)),
        target_names=np.array(list(_MOVEMENTS)),
        subjects=np.repeat(chosen, len(_MOVEMENTS)),
        sampling_rate=_SAMPLING_RATE,
        DESCR=_DESCRIPTION,
    )


def _read_trial(path: Path) -> Recording:
    recording = read_recording(path, sampling_rate=_SAMPLING_RATE)
    if len(recording.channels) != len(_CHANNELS):
        raise ReadError(f"{path} does not hold two channels. Get the file again.")
    return replace(recording, channels=_CHANNELS)

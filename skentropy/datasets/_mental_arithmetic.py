"""EEG at rest and during mental arithmetic, from PhysioNet."""

from collections.abc import Iterable

import numpy as np
from sklearn.utils import Bunch

from ..io import read_recording
from ._locating import Folder, choose, fetcher, physionet_folder

_SUBJECTS = tuple(str(number) for number in range(36))
_CONDITIONS = {"rest": 1, "task": 2}  # their numbers in the files' names
_OFF_THE_SCALP = ("EEG A2-A1", "ECG ECG")

_DESCRIPTION = """\
EEG during mental arithmetic
============================

EEG of 36 healthy subjects at 500 Hz: about three minutes at rest, and then one
minute of serial subtraction. There are 19 scalp channels, the difference of the
ears and an ECG. The files end in about two seconds of constant padding: drop it
with preprocessing.DropArtefacts() before any filter.

They are "EEG During Mental Arithmetic Tasks" 1.0.0, doi:10.13026/C2JQ1P,
https://physionet.org/content/eegmat/1.0.0/, under the Open Data Commons
Attribution License. Credit Zyma et al., "Electroencephalograms during Mental
Arithmetic Task Performance", Data 4(1):14, 2019, and PhysioNet: Goldberger et
al., "PhysioBank, PhysioToolkit, and PhysioNet", Circulation 101(23):e215-e220,
2000.
"""


@fetcher
def fetch_mental_arithmetic(
    *,
    source: Folder | None = None,
    data_home: Folder | None = None,
    download_if_missing: bool = True,
    subjects: Iterable[int] | None = None,
    verbose: bool = True,
) -> Bunch:
    """Load the EEG of 36 subjects at rest and during mental arithmetic.

    The first call downloads 72 EDF files of PhysioNet's eegmat, about 5 MB for each subject, which
    needs the ``datasets`` and ``io`` extras. The signals are as in the files, with about two
    seconds of padding at the end, which :class:`~skentropy.preprocessing.DropArtefacts` removes.

    Parameters
    ----------
    source : path, default=None
        A folder that already holds files such as ``Subject00_1.edf``: directly, in ``eegmat`` or
        in ``eegmat/1.0.0``. Nothing is then downloaded, and the folder is only read. None uses the
        environment variable ``SKENTROPY_PHYSIONET``, if it is set.
    {downloads}
    subjects : list of int, default=None
        Load only these subjects, from 0 to 35, in this order. Each takes about 20 MB of memory.
    verbose : bool, default=True
        Show progress while downloading.

    Returns
    -------
    eeg : Bunch
        recordings : Series of :class:`~skentropy.Recording`, by ``subject`` and ``condition``
            Two for each subject, in microvolts.
        target : ndarray of shape (n_recordings,)
            Each recording's condition, as a position in `target_names`.
        target_names : ndarray of shape (2,)
            "rest" and "task".
        subjects : ndarray of shape (n_recordings,)
            Each recording's subject: the groups for cross-validation.
        scalp_channels : list of str
            All the channels but the ears' difference and the ECG.
        sampling_rate : int
            500 Hz.
        DESCR : str
            Credits and licence.

    Examples
    --------
    >>> from skentropy.datasets import fetch_mental_arithmetic
    >>> fetch_mental_arithmetic(subjects=[0]).recordings[0, "task"].channels[0]  # doctest: +SKIP
    'EEG Fp1'
    """
    import pandas as pd

    chosen = [int(name) for name in choose("subjects", subjects, _SUBJECTS, "0 to 35")]
    index = pd.MultiIndex.from_product([chosen, list(_CONDITIONS)], names=["subject", "condition"])
    names = [f"Subject{subject:02}_{_CONDITIONS[condition]}.edf" for subject, condition in index]
    folder = physionet_folder("eegmat", names, source, data_home, download_if_missing, verbose)
    recordings = [read_recording(folder / name) for name in names]
    return Bunch(
        recordings=pd.Series(recordings, index),
        target=np.tile(np.arange(len(_CONDITIONS)), len(chosen)),
        target_names=np.array(list(_CONDITIONS)),
        subjects=np.repeat(chosen, len(_CONDITIONS)),
        scalp_channels=[name for name in recordings[0].channels if name not in _OFF_THE_SCALP],
        sampling_rate=500,
        DESCR=_DESCRIPTION,
    )

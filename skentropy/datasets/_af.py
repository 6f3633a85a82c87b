"""Beats and rhythms of the MIT-BIH Atrial Fibrillation Database."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from ..io import ReadError, read_recording
from ..recording import Recording
from ._locating import Folder, choose, fetcher, physionet_folder

_RECORDS = (
    *("00735", "03665", "04015", "04043", "04048", "04126", "04746", "04908", "04936"),
    *("05091", "05121", "05261", "06426", "06453", "06995", "07162", "07859", "07879"),
    *("07910", "08215", "08219", "08378", "08405", "08434", "08455"),
)

_DESCRIPTION = """\
Atrial fibrillation
===================

Beat-to-beat intervals, in seconds, of 25 Holter recordings of about 10 hours at
250 Hz. The beats are unaudited, and none is removed. The annotations give the
rhythm: AFIB (atrial fibrillation), AFL (atrial flutter), J (junctional) or N
(any other).

They are the MIT-BIH Atrial Fibrillation Database 1.0.0 (Moody and Mark, 1983),
doi:10.13026/C2MW2D, https://physionet.org/content/afdb/1.0.0/, under the Open
Data Commons Attribution License. Credit it, and PhysioNet: Goldberger et al.,
"PhysioBank, PhysioToolkit, and PhysioNet", Circulation 101(23):e215-e220, 2000.
"""


@fetcher
def fetch_af(
    *,
    source: Folder | None = None,
    data_home: Folder | None = None,
    download_if_missing: bool = True,
    records: Iterable[str] | None = None,
    verbose: bool = True,
) -> Bunch:
    """Load 10 hours of heart-beat intervals, with rhythms, of 25 people with atrial fibrillation.

    The first call downloads the annotations (3 MB) of PhysioNet's MIT-BIH Atrial Fibrillation
    Database, which needs the ``datasets`` extra. The beats are unaudited and not cleaned, since
    removing jumps would remove the fibrillation.

    Parameters
    ----------
    source : path, default=None
        A folder that already holds the records' ``.qrs``, ``.atr`` and ``.hea`` files: directly,
        in ``afdb`` or in ``afdb/1.0.0``. Nothing is then downloaded, and the folder is only read.
        None uses the environment variable ``SKENTROPY_PHYSIONET``, if it is set.
    {downloads}
    records : list of str, default=None
        Load only these records, in this order, such as ``["04015", "08455"]``.
    verbose : bool, default=True
        Show progress while downloading.

    Returns
    -------
    af : Bunch
        recordings : Series of :class:`~skentropy.Recording`, indexed by ``record``
            One for each subject, with the channel "RR" in seconds. Its annotations are the
            rhythms: "AFIB", "AFL" (flutter), "J" (junctional) and "N" (any other).
        records : ndarray of shape (n_records,)
            PhysioNet's names.
        sampling_rate : int
            250 Hz: every interval is a multiple of 4 ms.
        DESCR : str
            Credits and licence.

    Examples
    --------
    >>> from skentropy import make_windows
    >>> from skentropy.datasets import fetch_af
    >>> af = fetch_af()  # doctest: +SKIP
    >>> X, rhythm, groups = make_windows(
    ...     af.recordings, size=12, sample_labels="annotations"
    ... )  # doctest: +SKIP
    """
    import pandas as pd

    chosen = choose("records", records, _RECORDS, ", ".join(_RECORDS))
    names = [f"{record}.{suffix}" for record in chosen for suffix in ("qrs", "atr", "hea")]
    folder = physionet_folder("afdb", names, source, data_home, download_if_missing, verbose)
    recordings = [_read_record(folder / f"{record}.qrs") for record in chosen]
    return Bunch(
        recordings=pd.Series(recordings, pd.Index(chosen, name="record")),
        records=np.array(chosen),
        sampling_rate=250,
        DESCR=_DESCRIPTION,
    )


def _read_record(beats: Path) -> Recording:
    recording = read_recording(beats)
    if recording.annotations.empty:
        raise ReadError(f"{beats.with_suffix('.atr')} marks no rhythms. Get the file again.")
    return recording

"""Healthy and heart-failure subjects from three PhysioNet databases."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from sklearn.utils import Bunch

from .._utils.extras import require
from .._utils.validation import check_choice
from ..preprocessing import RRCleaner
from ..preprocessing.limits import PLAUSIBLE_SECONDS, check_limits
from ..recording import Recording
from ._beats import Beats, cache_path, parse_beats, read_cache, write_cache
from ._locating import Folder, choose, fetcher, home_folder, physionet_folder, physionet_source


class _Record(NamedTuple):
    name: str
    database: str
    annotator: str
    target: int

    @property
    def files(self) -> tuple[str, str]:
        return f"{self.name}.{self.annotator}", f"{self.name}.hea"


_SAMPLING_RATE = 128
_NSRDB_NAMES = (
    *(16265, 16272, 16273, 16420, 16483, 16539, 16773, 16786, 16795),
    *(17052, 17453, 18177, 18184, 19088, 19090, 19093, 19140, 19830),
)
_RECORDS = (
    *(_Record(f"nsr{number:03}", "nsr2db", "ecg", 0) for number in range(1, 55)),
    *(_Record(str(number), "nsrdb", "atr", 0) for number in _NSRDB_NAMES),
    *(_Record(f"chf{number}", "chf2db", "ecg", 1) for number in range(201, 230)),
)

_DESCRIPTION = """\
Healthy and congestive heart failure (CHF) subjects
===================================================

Normal-to-normal intervals, in seconds, from the beat annotations of Holter
recordings of about 24 hours at 128 Hz. The full set has 72 healthy and 29 CHF
subjects, from version 1.0.0 of three PhysioNet databases:

- nsr2db, 54 healthy: Normal Sinus Rhythm RR Interval Database,
  doi:10.13026/C2S881, https://physionet.org/content/nsr2db/1.0.0/
- nsrdb, 18 healthy: MIT-BIH Normal Sinus Rhythm Database,
  doi:10.13026/C2NK5R, https://physionet.org/content/nsrdb/1.0.0/
- chf2db, 29 CHF: Congestive Heart Failure RR Interval Database,
  doi:10.13026/C2F598, https://physionet.org/content/chf2db/1.0.0/

Each database's page states its licence. Credit the databases, and PhysioNet:
Goldberger et al., "PhysioBank, PhysioToolkit, and PhysioNet", Circulation
101(23):e215-e220, 2000.

Two confounders can flatter a classifier:

- Ectopic beats. The median share of non-normal beats is 1.25 % in chf2db and
  0.05 % in nsr2db, so the traces of their removal differ between the classes.
- Age. The nsrdb subjects (20 to 50 years) are younger than those of chf2db
  (34 to 79).
"""


@fetcher
def fetch_chf(
    *,
    source: Folder | None = None,
    data_home: Folder | None = None,
    download_if_missing: bool = True,
    records: Iterable[str] | None = None,
    action: Literal["drop", "gap"] = "drop",
    limits: tuple[float, float] | None = PLAUSIBLE_SECONDS,
    n_jobs: int | None = None,
    verbose: bool = True,
) -> Bunch:
    """Load 24-hour heart-beat intervals of 72 healthy and 29 heart-failure subjects.

    The first call downloads the beat annotations (24 MB) of PhysioNet's nsr2db, nsrdb and chf2db,
    and parses them. Later calls read a cache. It needs the ``datasets`` extra.

    Parameters
    ----------
    source : path, default=None
        A folder that already holds ``nsr2db``, ``nsrdb`` and ``chf2db``, each with its files
        directly inside or under ``1.0.0``. Nothing is then downloaded, and the folder is only
        read. None uses the environment variable ``SKENTROPY_PHYSIONET``, if it is set.
    {downloads}
    records : list of str, default=None
        Load only these records, in this order, such as ``["nsr001", "16265", "chf201"]``.
    action : {"drop", "gap"}, default="drop"
        Leave out the intervals that are not normal-to-normal, or put NaN in their place.
    limits : (float, float) or None, default=(0.3, 2.0)
        The shortest and longest interval, in seconds, that counts as normal-to-normal. Where the
        signal was lost, two normal beats can be minutes apart. None uses only the beats' labels.
    n_jobs : int, default=None
        The number of processes that parse records which are not cached yet.
    verbose : bool, default=True
        Show progress while downloading and parsing.

    Returns
    -------
    chf : Bunch
        data : list of n_records float64 arrays
            Normal-to-normal intervals in seconds.
        recordings : Series of :class:`~skentropy.Recording`, indexed by ``record``
            The same intervals, each with the time since the first beat, for windows in time.
        target : ndarray of shape (n_records,)
            0 for healthy, 1 for congestive heart failure.
        target_names : ndarray of shape (2,)
            "healthy" and "CHF".
        records, database : ndarray of shape (n_records,)
            PhysioNet's names.
        age : ndarray of shape (n_records,)
            In years.
        sex : ndarray of shape (n_records,)
            "F", "M" or "unknown".
        n_removed : ndarray of shape (n_records,)
            How many intervals were dropped or marked as gaps.
        sampling_rate : int
            128 Hz: every interval is a multiple of 1/128 s.
        DESCR : str
            Credits, licences and confounders.

    Examples
    --------
    >>> from skentropy.datasets import fetch_chf
    >>> chf = fetch_chf()  # doctest: +SKIP
    >>> len(chf.data), int(chf.target.sum())  # doctest: +SKIP
    (101, 29)
    """
    import pandas as pd

    check_choice("action", action, ("drop", "gap"))
    check_limits(limits)
    chosen = _choose_records(records)
    cache_folder = home_folder(data_home) / "parsed"
    if (root := physionet_source(source)) and cache_folder.is_relative_to(root):
        raise ValueError(
            f"The cache {cache_folder} would lie inside source, which is never written to. "
            "Set data_home or SKENTROPY_DATA to a folder outside it."
        )
    folders = {}
    for database in dict.fromkeys(record.database for record in chosen):
        names = [name for each in chosen if each.database == database for name in each.files]
        folders[database] = physionet_folder(
            database, names, source, data_home, download_if_missing, verbose
        )
    paths = [folders[record.database] / record.files[0] for record in chosen]
    loaded = _load_beats(paths, cache_folder, n_jobs, verbose)
    cleaner = RRCleaner(limits=limits, max_jump=None, action=action, unit="s")
    recordings = [cleaner.fit_transform([_as_recording(beats)])[0] for beats in loaded]
    data = [recording.signals[0] for recording in recordings]
    n_kept = [np.count_nonzero(~np.isnan(intervals)) for intervals in data]
    names = [record.name for record in chosen]
    return Bunch(
        data=data,
        recordings=pd.Series(recordings, pd.Index(names, name="record")),
        target=np.array([record.target for record in chosen]),
        target_names=np.array(["healthy", "CHF"]),
        records=np.array(names),
        database=np.array([record.database for record in chosen]),
        age=np.array([beats.age for beats in loaded]),
        sex=np.array([beats.sex for beats in loaded]),
        n_removed=np.array([len(beats.ticks) for beats in loaded]) - n_kept,
        sampling_rate=_SAMPLING_RATE,
        DESCR=_DESCRIPTION,
    )


def _choose_records(names: Iterable[str] | None) -> list[_Record]:
    known = {record.name: record for record in _RECORDS}
    listing = f"nsr001 to nsr054, chf201 to chf229, and {', '.join(map(str, _NSRDB_NAMES))}"
    return [known[name] for name in choose("records", names, list(known), listing)]


def _as_recording(beats: Beats) -> Recording:
    return Recording(
        (beats.ticks / beats.sampling_rate,),
        ("RR",),
        (None,),
        beat_labels=np.where(beats.is_normal, "N", "Q"),  # WFDB's Q is a beat of unknown kind
        units=("s",),
        times=(beats.ticks.cumsum(dtype=np.int64) / beats.sampling_rate,),
        breaks=(np.empty(0, np.int64),),
    )


def _load_beats(
    paths: list[Path], cache_folder: Path, n_jobs: int | None, verbose: bool
) -> list[Beats]:
    caches = {path: cache_path(path, cache_folder) for path in paths}
    loaded = {path: beats for path in caches if (beats := read_cache(caches[path])) is not None}
    if unparsed := [path for path in caches if path not in loaded]:
        progress = require("tqdm", "datasets").tqdm(
            unparsed, "Parsing beats", unit="record", disable=not verbose
        )
        # Not as a generator, which joblib's multiprocessing backend cannot return.
        parsed = Parallel(n_jobs)(delayed(parse_beats)(path) for path in progress)
        failure = None
        for path, beats in zip(unparsed, parsed, strict=True):
            loaded[path] = beats
            try:
                write_cache(caches[path], beats)
            except OSError as error:
                failure = error
        if failure:
            warnings.warn(
                f"The parsed records could not be cached ({failure}), so the next load will be "
                "slow too. Set data_home or SKENTROPY_DATA to a folder you can write to.",
                stacklevel=3,
            )
    return [loaded[path] for path in paths]

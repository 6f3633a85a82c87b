"""`extract_features`."""

import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal

from .._core.parameters import Options
from .._utils.issues import warn
from .._utils.parallel import Progress
from .._utils.validation import check_choice
from ..exceptions import ReadWarning
from ..windows.placement import Length
from .job import make_job
from .result import gather_table
from .run import Extraction
from .sources import find_sources

if TYPE_CHECKING:
    import pandas as pd


def extract_features(
    sources: Any,
    measures: Any = None,
    *,
    window: Length | None = None,
    step: Length | None = None,
    keep_partial: float | None = None,
    min_coverage: float | None = None,
    preprocess: Any = None,
    pattern: str | None = None,
    labels: Any = None,
    mixed: Literal["drop", "majority", "mean"] = "drop",
    layout: Literal["long", "wide"] = "long",
    intervals: bool = False,
    pool_sd: bool | Mapping[str, float] = False,
    metadata: bool | Iterable[str] = False,
    quality: bool = False,
    channels: str | int | Iterable[str | int] | None = None,
    sampling_rate: float | None = None,
    on_error: Literal["raise", "warn"] = "raise",
    cache: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    **reading: Any,
) -> "pd.DataFrame":
    """Make a table of features from recordings, with a row for each channel and window.

    Files are read one at a time, and tables of features among them are passed over. Each kind of
    warning is given once, at the end, with its count and its first place. See :doc:`/tables`.

    Parameters
    ----------
    sources : path, Recording, Raw or Epochs, or a list, dict or Series of them
        A path is a file, a folder, or a glob such as ``"emg/*.txt"``. In a list, dict or Series,
        an array is a recording too. A dict's keys or a Series' index name the rows.
    measures : transformer, function or list of them, optional
        By default ``SampEn(nan_policy="omit")``. A function takes one signal, as in
        :class:`FunctionMeasure`. Each transformer is cloned and fitted anew on each channel of
        each recording, so leave scalers and selectors to the model.
    window : int, str or timedelta, optional
        Samples, or a time such as ``"250ms"`` or ``"5min"``. By default the whole signal.
    step : int, str or timedelta, optional
        From one window's start to the next; by default `window`.
    keep_partial : float, optional
        Also keep a last window that the recording fills to at least this share. With 0.9, a
        recording of 299.7 s gives one window of "5min".
    min_coverage : float, optional
        Keep only windows that have data for this share of their time, such as 0.8. Gaps, breaks,
        removed beats and dropped samples are no data. By default all windows are kept, with a
        warning for those under a half; 0 keeps them with no warning.
    preprocess : step, Pipeline, function or list of them, optional
        Applied in turn to each whole recording, as ``[BandPass(20, 450), Resample(500)]``. A
        function takes a :class:`Recording` and returns one; a ``FunctionTransformer`` gets each
        signal. ``FilterBank`` adds the column ``band``, or the band's name to a wide table's
        features. A function that removes samples must give the ``times`` of those that it keeps,
        unless it trims less than 2 % of a window.
    pattern : str, optional
        The end of each path, as ``"{group}/S{subject}_*.csv"``. Each field becomes a column of
        text. ``{name:d}`` takes a whole number, ``{name:l}`` only letters, and ``{name:a}``
        letters and digits. A width fixes the number of characters, as in ``{name:3d}``.
        If a path fits in several ways, early fields take least, with a warning.
    labels : "annotations", sequence, dict or Series, optional
        Adds the column ``label``: from each recording's annotations, or from an entry for each
        recording, which is one label or an array with a label for each sample. A dict or Series
        is matched to the sources' keys, or to the files' paths, names or stems; a Series whose
        index is named like fields of `pattern`, to those. A Series with another index of subject
        numbers is refused, unless the files are in its order; mere row numbers count as a list.
    mixed : {"drop", "majority", "mean"}, default="drop"
        What becomes of a window with several labels. "mean" is for a measurement such as force.
        Both it and "majority" need labels for at least half of the window.
    layout : {"long", "wide"}, default="long"
        "wide" gives a row for each window, with the channels side by side. All recordings then
        need the same channels, and a recording's channels the same rate and length. If each
        recording has only one channel, its name may differ.
    intervals : bool, default=False
        The channels are RR intervals, whose sum is the time. Beat annotations and names such as
        RR or IBI imply it.
    pool_sd : bool or dict, default=False
        Measure r in one SD for each channel over all recordings, in place of each window's or
        recording's own. That keeps amplitude comparable between subjects. A dict gives the
        SDs by channel, as ``attrs["sd"]`` of an earlier table does.
    metadata : bool or sequence of str, default=False
        For MNE ``Epochs``: add the columns of their metadata, or those that are listed.
    quality : bool, default=False
        Add columns that are no features, taken from the samples as they were read, less those
        that were removed: ``quality_step``, the step between the signal's values over the window's
        SD; ``quality_repeated`` and ``quality_clipped``, the shares of samples that equal the one
        before or lie at the recorder's limit; ``quality_missing``, the share of the window's time
        that has no data; and ``quality_outliers``, one minus the robust SD over the SD.
    channels : str, int or sequence of them, optional
        The channels to use: by name, position, wildcard (``"EEG*"``) or MNE's type (``"eeg"``).
        A name may be in any case and leave out its unit, if only one channel fits it.
    sampling_rate : float, optional
        In hertz, where a recording states none.
    on_error : {"raise", "warn"}, default="raise"
        "warn" leaves out the recordings that fail or do not fit `pattern`, and names them.
    cache : path-like, optional
        A folder that keeps each recording's rows, so that a second call does only what is new.
        It holds pickles: use only one that you trust.
    n_jobs : int, optional
        Workers, or -1 for all cores. Under joblib's Dask backend, the cluster.
    verbose : int, default=0
        1 shows a progress bar. 2 also gives each recording's own warnings.
    **reading
        Other options of :func:`.io.read_recording`, such as ``delimiter`` or ``annotator``.

    Returns
    -------
    DataFrame
        What names each row (``file``, the pattern's fields, ``channel``), where its window lies
        (``window``, ``start``, ``stop``, ``start_s``, ``stop_s``, ``n_missing``), ``label``, and
        the features. ``attrs["features"]`` lists those. ``attrs`` also has the pooled SDs
        (``"sd"``), the quality columns (``"quality"``), what made the table (``"settings"``), and
        what was read, left out and warned of (``"log"``). A feature whose name is taken gets
        ``_2``, and a window without samples has no row. Beats that a step finds in an ECG are a
        new signal, whose positions count beats.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from skentropy import extract_features
    >>> noise = np.random.default_rng(0).normal(size=(2, 1000))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(pathlib.Path(folder, "ann_rest.txt"), noise[0])
    ...     np.savetxt(pathlib.Path(folder, "bob_grip.txt"), noise[1])
    ...     table = extract_features(folder, window=500, pattern="{subject}_{task}.txt")
    >>> table[["subject", "task", "start", "stop"]]
      subject  task  start  stop
    0     ann  rest      0   500
    1     ann  rest    500  1000
    2     bob  grip      0   500
    3     bob  grip    500  1000
    >>> table.attrs["features"]
    ['sampen_m2_r0.2']
    """
    check_choice("on_error", on_error, ("raise", "warn"))
    verbose = Options(verbose=verbose).verbose
    job = make_job(
        measures,
        window=window,
        step=step,
        keep_partial=keep_partial,
        min_coverage=min_coverage,
        preprocess=preprocess,
        labels=labels,
        mixed=mixed,
        layout=layout,
        intervals=intervals,
        pool_sd=pool_sd,
        quality=quality,
        reading={"channels": channels, "sampling_rate": sampling_rate, **reading},
    )
    found, warnings = find_sources(sources, pattern=pattern, labels=labels, metadata=metadata)
    extraction = Extraction(
        found, job, cache, n_jobs, warnings=warnings, stops_at_failure=on_error == "raise"
    )
    done, failures = [], []
    with (
        Progress(len(found), f"{len(found)} recordings", shown=verbose > 0) as progress,
        closing(extraction.outcomes()) as outcomes,
    ):
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                failures.append(outcome)
            else:
                done.append(outcome)
                for category, message in outcome.issues.messages() if verbose > 1 else ():
                    warn(message, category)
            progress.advance(1)
    if not done:
        raise failures[0]
    if failures:
        causes = "".join(f"\n{error}" for error in failures)
        warn(f"{len(failures)} of {len(found)} recordings were left out:{causes}", ReadWarning)
    for category, message in extraction.log.warnings(
        "recording", None if verbose > 1 else "verbose=2"
    ):
        warn(message, category)
    return gather_table(extraction, done, pattern)

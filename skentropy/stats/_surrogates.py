"""Whether a signal's value of a measure differs from those of its surrogates."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.base import clone

from .._core.inputs import as_recording_objects, read_rows, read_signals
from .._core.measure import Measure
from .._utils.issues import collect_findings
from .._utils.parallel import count_workers, run_tasks
from .._utils.types import Floats
from .._utils.validation import Seed, check_choice, check_integer, draw_seed
from .._utils.words import listed
from ..measures.function import FunctionMeasure
from ..preprocessing import surrogate
from ..recording import Recording
from ..recording.container import tracks_of, with_tracks
from ..recording.foreign import is_epochs
from ..recording.splitting import split_epochs
from ._ends import matching_ends
from .comparison import SIGNIFICANCE

_COLUMNS = ["value", "surrogate_mean", "z", "p", "note"]
# Each task has its own seed, so the result does not depend on the number of workers.
_SURROGATES_PER_TASK = 25
_THROUGH_RANKS = "phase, of the ranks made Gaussian"
# A signal is smooth if its second differences have less than this share of its SD. The slight noise
# of iaaft surrogates then shows in measures of regularity.
_SMOOTH = 0.5
_NOT_TRIMMED = "the measure needs the whole signal, whose ends do not meet, so p may be too small"
_BIASED = "the signal is smooth, so p may be too small if its values are far from Gaussian"
_ROUNDING_RTOL = 1e-10  # a sum in another order differs by less, and a real change by more


def surrogate_test(
    x: Any,
    measure: Any,
    n_surrogates: int = 199,
    method: Literal["shuffle", "phase", "iaaft"] = "iaaft",
    random_state: Seed = None,
    *,
    n_jobs: int | None = None,
    match_ends: bool = True,
) -> pd.DataFrame:
    """Test whether a measure of a signal differs from that of its surrogates.

    Surrogates are random signals that share the signal's values, its spectrum or both. See
    :doc:`/evidence`.

    Parameters
    ----------
    x : array-like of shape (n_times,), Recording, or a batch of them
        One signal, or a batch in any form that a transformer takes. Signals must have no gaps or
        breaks. Each channel gets its own surrogates, which also removes any coupling of channels.
    measure : transformer or function
        Such as ``SampEn(m=[1, 2])``, or a function of one signal. A clone is fitted on `x`.
    n_surrogates : int, default=199
        The number for each signal. The smallest possible `p` is ``1 / (n_surrogates + 1)``.
    method : {"iaaft", "phase", "shuffle"}, default="iaaft"
        As in :func:`~skentropy.preprocessing.surrogate`. It sets the null hypothesis: linear
        Gaussian noise seen through a fixed monotonic distortion, linear Gaussian noise, or
        independent samples.
    random_state : int, Generator, RandomState or None, default=None
        An integer makes the result repeatable.
    n_jobs : int, optional
        The number of workers, or -1 for all cores.
    match_ends : bool, default=True
        For "iaaft" and "phase", which join a signal's end to its start: where that makes a jump or
        a kink, first trim up to 15 % from each end until they meet. Without it, smooth linear noise
        often gets a small `p`. A measure of several channels has them trimmed alike.

    Returns
    -------
    DataFrame
        A row for each feature (in a batch, for each signal and feature), with these columns:

        ``value``, ``surrogate_mean``
            The measure of the signal as trimmed, and its mean over the surrogates.
        ``z``
            Their difference, in SDs of the surrogates.
        ``p``
            Two-sided: among the signal and its surrogates, the share that lie at least as far from
            their common mean as the signal does. "iaaft" surrogates are biased for filtered
            signals, so their `p` is raised to the larger from two other kinds within the same null
            hypothesis: "phase" surrogates of the signal, and of its ranks made Gaussian. For smooth
            noise that is far from Gaussian it can still be too small, and the note says so.
        ``note``
            Why a result is NaN, what was trimmed, or how many surrogates were undefined.

    References
    ----------
    Schreiber and Schmitz, "Surrogate time series", 2000. doi:10.1016/S0167-2789(00)00043-9

    Examples
    --------
    >>> from skentropy import SampEn
    >>> from skentropy.stats import surrogate_test
    >>> x = [0.3]
    >>> for _ in range(299):  # the logistic map, which is chaotic
    ...     x.append(4 * x[-1] * (1 - x[-1]))
    >>> surrogate_test(x, SampEn(), n_surrogates=19, random_state=0)["p"].tolist()
    [0.05]
    """
    check_integer("n_surrogates", n_surrogates, minimum=2)
    check_choice("method", method, ("shuffle", "phase", "iaaft"))
    check_choice("match_ends", match_ends, (False, True))
    seed = draw_seed(random_state)
    rows, channels, keys = _read(x)
    fitted = _as_transformer(measure)
    whole = rows
    trims: Any = [""] * len(rows)
    if match_ends and method != "shuffle":
        rows, trims = zip(*(_trim(row, fitted, channels) for row in rows), strict=True)
    try:
        values = _measure(fitted.fit(_as_batch(list(rows))), list(rows))
    except ValueError:
        if not any(trims) or isinstance(fitted, Measure):
            raise
        # Another library's transformer, such as PCA, may need signals of one length.
        rows, trims = whole, [trim and _NOT_TRIMMED for trim in trims]
        values = _measure(fitted.fit(_as_batch(rows)), rows)
    sizes = np.diff([*range(0, n_surrogates, _SURROGATES_PER_TASK), n_surrogates])

    def test_against(kind: str) -> list[dict[str, Any]]:
        tasks = (
            (fitted, row, size, kind, np.random.default_rng([seed, number, part]))
            for number, row in enumerate(rows)
            for part, size in enumerate(sizes)
        )
        measured = np.vstack(list(run_tasks(_measure_surrogates, tasks, count_workers(n_jobs))))
        surrogates = measured.reshape(len(rows), n_surrogates, -1).transpose(0, 2, 1)
        return list(map(_test, values.ravel(), surrogates.reshape(-1, n_surrogates)))

    result = pd.DataFrame(test_against(method), columns=_COLUMNS)
    notes = [result["note"], np.repeat(trims, values.shape[1])]
    if method == "iaaft":
        for kind in ("phase", _THROUGH_RANKS):
            with suppress(ValueError):  # the measure may take only values like the signal's own
                other = pd.DataFrame(test_against(kind), columns=_COLUMNS)
                result["p"] = result["p"].clip(lower=other["p"])
        is_smooth = np.repeat(
            [any(map(_is_smooth, _signals(row))) for row in rows], values.shape[1]
        )
        notes.append(np.where(is_smooth & (result["p"] <= SIGNIFICANCE), _BIASED, ""))
    result["note"] = ["; ".join(filter(None, each)) for each in zip(*notes, strict=True)]
    index = pd.Index(_feature_names(fitted, channels, values.shape[1]), name="feature")
    if keys is not None:
        pairs = keys.to_frame(index=False).merge(index.to_frame(index=False), how="cross")
        index = pd.MultiIndex.from_frame(pairs)
    return result.set_axis(index)


def _read(x: Any) -> tuple[list[Any], list[str] | None, pd.Index | None]:
    """Each row as a Recording or a list of signals, the channels' names, and a batch's keys."""
    x = split_epochs(x) if is_epochs(x) else x  # Recordings keep the channels' names and rate
    recordings = as_recording_objects(x)
    if recordings:
        is_single = not isinstance(x, list | tuple | np.ndarray | pd.Series | pd.DataFrame)
    else:
        is_single = not isinstance(x, pd.DataFrame) and not read_signals(x)[1]
    batch = read_rows([x] if is_single else x, "x")
    batch.warn_about_layout()
    rows = [[np.asarray(each, float) for each in row] for row in zip(*batch.channels, strict=True)]
    for number, signals in enumerate(rows):
        has_breaks = recordings and any(map(len, recordings[number].breaks))
        if has_breaks or not all(np.isfinite(signal).all() for signal in signals):
            raise ValueError(
                f"{'x' if is_single else f'Row {number} of x'} has a gap or a break, and "
                "surrogates need an unbroken signal. Test the pieces, or windows without gaps."
            )
    keys = x.index if isinstance(x, pd.Series | pd.DataFrame) else pd.RangeIndex(len(rows))
    keys = keys.rename("signal") if keys.names == [None] else keys
    return recordings or rows, None if recordings else batch.names, None if is_single else keys


def _as_transformer(measure: Any) -> Any:
    if isinstance(measure, type) or not (hasattr(measure, "transform") or callable(measure)):
        raise TypeError(
            "measure must be a transformer, such as SampEn(), or a function of one signal; got "
            f"{measure!r}."
        )
    return clone(measure) if hasattr(measure, "transform") else FunctionMeasure(measure)


def _as_batch(rows: list[Any]) -> Any:
    """An array where the rows allow one, since other libraries' transformers take nothing else."""
    if isinstance(rows[0], Recording):
        return rows
    is_ragged = len({len(signal) for row in rows for signal in row}) > 1
    batch = [row[0] for row in rows] if len(rows[0]) == 1 else rows
    return batch if is_ragged else np.array(batch)


def _signals(row: Any) -> list[Floats]:
    return list(row.signals if isinstance(row, Recording) else row)


def _is_smooth(x: Floats) -> bool:
    return len(x) > 2 and bool(np.diff(x, 2).std() < _SMOOTH * x.std())


def _trim(row: Any, measure: Any, channels: list[str] | None) -> tuple[Any, str]:
    """The row with ends that meet, and a note about it."""
    signals = _signals(row)
    is_one_by_one = isinstance(measure, Measure) and measure.inputs == "channel"
    if is_one_by_one or len(set(map(len, signals))) > 1:
        found = [matching_ends([signal]) for signal in signals]
    else:
        found = [matching_ends(signals)] * len(signals)
    parts, are_met = zip(*found, strict=True)
    names = row.channels if isinstance(row, Recording) else channels or range(len(signals))
    kept = [
        f"{part.start:,} and {len(signal) - part.stop:,} samples"
        + (f" of channel {name}" if len(signals) > 1 else "")
        for name, signal, part in zip(names, signals, parts, strict=True)
        if part != slice(0, len(signal))
    ]
    notes = [f"{listed(kept)} were trimmed from the two ends"] if kept else []
    if not all(are_met):
        notes.append("the ends do not meet, as with a trend, so p may be too small")
    if not kept:
        return row, "; ".join(notes)
    if not isinstance(row, Recording):
        return [signal[part] for signal, part in zip(row, parts, strict=True)], "; ".join(notes)
    tracks = [
        replace(
            track,
            samples=track.samples[part],
            times=None if track.times is None else track.times[part],
            timeline=None,
        )
        for track, part in zip(tracks_of(row), parts, strict=True)
    ]
    return with_tracks(row, tracks, beat_labels=None), "; ".join(notes)


def _measure(fitted: Any, rows: list[Any]) -> Floats:
    batch = _as_batch(rows)
    if (
        isinstance(batch, list)
        and len(rows) > 1
        and not (isinstance(fitted, Measure) or batch is rows)
    ):
        # Trimming leaves rows of unequal length, which other libraries take only one at a time.
        return np.vstack([_measure(fitted, [row]) for row in rows])
    return np.asarray(fitted.transform(batch), np.float64).reshape(len(rows), -1)


def _measure_surrogates(fitted: Any, row: Any, count: int, method: Any, rng: Any) -> Floats:
    drawn: list[Any] = list(
        zip(*(_draw(x, count, method, rng) for x in _signals(row)), strict=True)
    )
    if isinstance(row, Recording):
        drawn = [replace(row, signals=each) for each in drawn]
    with collect_findings():  # the signal itself has given the warnings that concern the user
        return _measure(fitted, drawn)


def _draw(x: Floats, count: int, method: Any, rng: Any) -> Floats:
    if method != _THROUGH_RANKS:
        return surrogate(np.broadcast_to(x, (count, len(x))), method, random_state=rng)
    # Theiler's amplitude-adjusted surrogate, but mapped back by a fixed curve: ranks add noise.
    gaussian = ndtri((np.arange(len(x)) + 0.5) / len(x))
    return np.interp(
        _draw(gaussian[x.argsort().argsort()], count, "phase", rng), gaussian, np.sort(x)
    )


def _feature_names(fitted: Any, channels: list[str] | None, n_features: int) -> list[str]:
    try:
        return list(fitted.get_feature_names_out(channels))
    except AttributeError:
        return [f"feature{number}" for number in range(n_features)]


def _test(value: float, surrogates: Floats) -> dict[str, Any]:
    """Under the null hypothesis the signal is one more surrogate, so its rank is uniform."""
    defined = surrogates[np.isfinite(surrogates)]
    row = {"value": value, "surrogate_mean": defined.mean() if len(defined) else np.nan}
    n_undefined = len(surrogates) - len(defined)
    note = f"undefined for {n_undefined} of {len(surrogates)} surrogates" if n_undefined else ""
    if not np.isfinite(value):
        return row | {"note": "undefined for the signal"}
    if len(defined) < 2:
        return row | {"note": note}
    together = np.append(defined, value)
    rounding = _ROUNDING_RTOL * np.abs(together).max()
    if np.ptp(together) <= rounding:
        return row | {"note": "these surrogates do not change the measure"}
    distances = np.abs(together - together.mean())
    with np.errstate(divide="ignore"):
        z = (value - defined.mean()) / defined.std(ddof=1)
    return row | {"z": z, "p": np.mean(distances >= distances[-1] - rounding), "note": note}

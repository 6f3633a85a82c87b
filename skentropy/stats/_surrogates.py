"""Whether a signal's value of a measure differs from those of its surrogates."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._core.inputs import as_recording_objects, read_rows, read_signals
from .._utils.issues import collect_findings
from .._utils.parallel import count_workers, run_tasks
from .._utils.types import Floats
from .._utils.validation import Seed, check_choice, check_integer, draw_seed
from ..measures.function import FunctionMeasure
from ..preprocessing import surrogate
from ..recording import Recording
from ..recording.foreign import is_epochs
from ..recording.splitting import split_epochs

_COLUMNS = ["value", "surrogate_mean", "z", "p", "note"]
# Each task has its own seed, so the result does not depend on the number of workers.
_SURROGATES_PER_TASK = 25
_ROUNDING_RTOL = 1e-10  # a sum in another order differs by less, and a real change by more


def surrogate_test(
    x: Any,
    measure: Any,
    n_surrogates: int = 199,
    method: Literal["shuffle", "phase", "iaaft"] = "iaaft",
    random_state: Seed = None,
    *,
    n_jobs: int | None = None,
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

    Returns
    -------
    DataFrame
        A row for each feature (in a batch, for each signal and feature), with these columns:

        ``value``, ``surrogate_mean``
            The measure of the signal, and its mean over the surrogates.
        ``z``
            Their difference, in SDs of the surrogates.
        ``p``
            Two-sided: among the signal and its surrogates, the share that lie at least as far from
            their common mean as the signal does.
        ``note``
            Why a result is NaN, or how many surrogates were undefined. Otherwise empty.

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
    seed = draw_seed(random_state)
    rows, channels, keys = _read(x)
    fitted = _as_transformer(measure).fit(batch := _as_batch(rows))
    values = _measure(fitted, batch)
    sizes = np.diff([*range(0, n_surrogates, _SURROGATES_PER_TASK), n_surrogates])
    tasks = (
        (fitted, row, size, method, np.random.default_rng([seed, number, part]))
        for number, row in enumerate(rows)
        for part, size in enumerate(sizes)
    )
    measured = np.vstack(list(run_tasks(_measure_surrogates, tasks, count_workers(n_jobs))))
    surrogates = measured.reshape(len(rows), n_surrogates, -1).transpose(0, 2, 1)
    results = map(_test, values.ravel(), surrogates.reshape(-1, n_surrogates))
    index = pd.Index(_feature_names(fitted, channels, values.shape[1]), name="feature")
    if keys is not None:
        pairs = keys.to_frame(index=False).merge(index.to_frame(index=False), how="cross")
        index = pd.MultiIndex.from_frame(pairs)
    return pd.DataFrame(list(results), index, _COLUMNS)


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


def _measure(fitted: Any, batch: Any) -> Floats:
    return np.asarray(fitted.transform(batch), np.float64).reshape(len(batch), -1)


def _measure_surrogates(fitted: Any, row: Any, count: int, method: Any, rng: Any) -> Floats:
    signals = row.signals if isinstance(row, Recording) else row
    copies = [np.broadcast_to(signal, (count, len(signal))) for signal in signals]
    drawn: list[Any] = list(
        zip(*(surrogate(each, method, random_state=rng) for each in copies), strict=True)
    )
    if isinstance(row, Recording):
        drawn = [replace(row, signals=each) for each in drawn]
    with collect_findings():  # the signal itself has given the warnings that concern the user
        return _measure(fitted, _as_batch(drawn))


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

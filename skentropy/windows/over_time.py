"""One recording followed through its windows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.inputs import Batch, read_signals
from ..measures.sample import NCMSampEn
from .anatomy import check_transformer, has_learnt
from .feeding import Fed
from .grid import Grid
from .placement import Length

if TYPE_CHECKING:
    import pandas as pd


def entropy_over_time(
    x: Any,
    transformer: Any = None,
    size: Length = 300,
    step: Length | None = None,
    *,
    sampling_rate: float | None = None,
    intervals: bool = False,
) -> "pd.DataFrame":
    """A signal's entropy window by window, with each window's position.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_channels, n_times), Recording or Raw
        One recording. No template crosses its breaks, and windows in time follow its clock.
    transformer : transformer, optional
        What to measure; by default ``NCMSampEn()``. If it is not fitted, a clone is fitted on `x`.
    size : int, str or timedelta, default=300
        Samples in a window, or a time such as "250ms", "2s", "5min" or "1h".
    step : int, str or timedelta, optional
        From one window's start to the next; by default `size`.
    sampling_rate : float, optional
        In Hz, for a signal that does not know its rate.
    intervals : bool, default=False
        True says that the signals are RR intervals in seconds or milliseconds, which keep their own
        time. A recording that names them so, or has their times, needs no telling.

    Returns
    -------
    DataFrame
        A row for each window: ``start`` and ``stop`` in samples, so that the window is
        ``x[..., start:stop]``; ``time``, its middle in seconds on the recording's clock, where that
        is known; and the features.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import entropy_over_time
    >>> x = np.random.default_rng(0).normal(size=2000)
    >>> entropy_over_time(x, size=1000, step=500, sampling_rate=100).round(0)
       start  stop  time  sampen_m2_r0.2
    0      0  1000   5.0             2.0
    1    500  1500  10.0             2.0
    2   1000  2000  15.0             2.0
    """
    import pandas as pd

    transformer = NCMSampEn() if transformer is None else check_transformer(transformer)
    batch = _read_one(x)
    laid = Grid.of(size, step, sampling_rate, intervals).lay(batch)
    laid.require_one()
    (places,) = laid.places
    position: dict[str, Any] = {"start": places.starts, "stop": places.stops}
    if not np.isnan(places.middle_s[0]):
        position["time"] = places.middle_s
    if was_fitted := has_learnt(transformer):
        fed = Fed.of_fitted(transformer, laid.windows)
    else:
        fed = Fed.fit(transformer, laid.apart())
    channels = batch.names if len(batch.channels) > 1 and not was_fitted else None
    names = fed.feature_names(channels)
    features = pd.DataFrame(fed.measure(laid.windows, was_fitted), columns=names)
    return pd.concat([pd.DataFrame(position), features], axis=1)


def _read_one(x: Any) -> Batch:
    signals, leading = read_signals(x)
    if signals.recordings and signals.n_rows == 1:
        return signals
    if signals.recordings or len(leading) > 1:
        raise ValueError(f"x must be one recording, but it has the leading shape {leading}.")
    return Batch([[signal] for signal in signals.channels[0]])

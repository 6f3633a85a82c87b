"""One recording followed through its windows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.inputs import Batch, read_signals
from .._utils.docstrings import documented
from .._utils.issues import report
from ..measures.sample import NCMSampEn
from .adapter import TransformerAdapter
from .container import cut_windows
from .inspection import check_transformer, is_fitted
from .measuring import measure_windows
from .placement import Length
from .spec import WindowSpec

if TYPE_CHECKING:
    import pandas as pd


@documented
def entropy_over_time(
    x: Any,
    transformer: Any = None,
    size: Length = 300,
    step: Length | None = None,
    *,
    sampling_rate: float | None = None,
    intervals: bool = False,
    keep_partial: float | None = None,
    min_coverage: float | None = None,
) -> "pd.DataFrame":
    """A signal's entropy window by window, with each window's position.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_channels, n_times), Recording or Raw
        One recording. No template crosses its breaks, and windows in time follow its clock.
    transformer : transformer, optional
        What to measure; by default ``NCMSampEn()``. If it is not fitted, a clone is fitted on `x`.
    {size}
    {clock}
    {kept_windows}

    Returns
    -------
    DataFrame
        A row for each window: ``start`` and ``stop`` in samples, so that the window is
        ``x[..., start:stop]``; ``time``, its middle in seconds on the recording's clock, where that
        is known; and the features. Where channels have lost different stretches, as after
        ``DropArtefacts``, the positions count only the samples that all have.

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
    spec = WindowSpec.of(
        size, step, sampling_rate, intervals, keep_partial, min_coverage=min_coverage
    )
    every = cut_windows(batch, spec)
    every.require_one()
    windows = every.usable(None)
    places = windows.places
    position: dict[str, Any] = {"start": places.starts, "stop": places.stops}
    if not np.isnan(places.middle_s[0]):
        position["time"] = places.middle_s
    if was_fitted := is_fitted(transformer):
        adapter = TransformerAdapter.of_fitted(transformer, windows)
    else:
        adapter = TransformerAdapter.fit(transformer, windows.without_overlap())
    names = adapter.feature_names(
        batch.names if len(batch.channels) > 1 and not was_fitted else None
    )
    features, findings = measure_windows(adapter, windows)
    windows.warn_of_artefacts()
    report(findings, len(windows), "window")
    table = pd.DataFrame(dict(enumerate([*position.values(), *features.T])), copy=False)
    table.columns = [*position, *names]
    return table


def _read_one(x: Any) -> Batch:
    signals, leading = read_signals(x)
    if signals.recordings and signals.n_rows == 1:
        return signals
    if signals.recordings or len(leading) > 1:
        raise ValueError(f"x must be one recording, but it has the leading shape {leading}.")
    return Batch([[signal] for signal in signals.channels[0]])

"""A recording above its entropy, on one time axis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._columns.intervals import guess_interval_scale
from .._core.inputs import as_numbers, as_recording_objects
from .._feature_table import feature_columns
from .._utils.extras import require
from .._utils.types import Floats
from ..recording import Track, tracks_of
from ..recording.timing import as_intervals
from ..recording.track import timeline_of
from ._style import AS_TEXT, UNDEFINED, add_legend, label_as_text, line_style, measure_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_MARKERS = 40


def plot_over_time(
    x: Any, table: "pd.DataFrame", *, axes: "Sequence[Axes] | None" = None
) -> "Sequence[Axes]":
    """Draw a signal, and under it its entropy window by window.

    Channels are stacked, and no line crosses a pause. The x axis is in seconds, labelled in minutes
    or hours for a long recording. If the time is unknown, it is in samples.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_channels, n_times), Recording or Raw
        The recording.
    table : DataFrame
        From :func:`~skentropy.entropy_over_time`, or one recording's rows from
        :func:`~skentropy.extract_features`. Every feature in it is drawn.
    axes : two Axes, optional
        For the signal and for the entropy; by default a new figure.

    Returns
    -------
    two Axes
    """
    table, tracks = _check_table(table), _read_tracks(x)
    if table["stop"].max() > (longest := max(len(track.samples) for track in tracks)):
        raise ValueError(
            f"The windows reach sample {table['stop'].max()}, but x has {longest}. Give the "
            "recording that was measured, with time along its last axis."
        )
    clocks, middles, is_timed = _place(tracks, table)
    if axes is None:
        pyplot = require("matplotlib.pyplot", "plot")
        axes = pyplot.subplots(2, sharex=True, layout="constrained")[1]
    upper, lower = axes
    _draw_signals(upper, tracks, clocks)
    features = table[feature_columns(table)]
    step = np.median(np.diff(middles)) if len(middles) > 1 else np.ptp(clocks[0])
    _draw_features(lower, features, middles, step, pauses=clocks[0][tracks[0].breaks])
    lower.set_xlabel(_tick_time(lower, clocks[0]) if is_timed else "sample")
    add_legend(lower)
    return axes


def _check_table(table: Any) -> Any:
    if not {"start", "stop"} <= set(getattr(table, "columns", ())):
        raise ValueError("table must come from entropy_over_time: it lacks start and stop.")
    if not len(table):
        raise ValueError("table has no rows.")
    for name in ("file", "recording", "channel"):
        if name in table and table[name].nunique() > 1:
            raise ValueError(
                f'table has rows of more than one {name}. Choose one; layout="wide" puts channels '
                "side by side."
            )
    return table.sort_values([name for name in ("start", "stop", "time") if name in table])


def _read_tracks(x: Any) -> list[Track]:
    if recordings := as_recording_objects(x):
        if len(recordings) > 1:
            raise ValueError(f"x must be one recording; got {len(recordings)}.")
        return tracks_of(recordings[0])
    signals = np.atleast_2d(as_numbers(x, "x")).astype(np.float64, copy=False)
    if signals.ndim > 2:
        raise ValueError(f"x must be one recording; got shape {signals.shape}.")
    return [Track(f"ch{k}" if len(signals) > 1 else "signal", s) for k, s in enumerate(signals)]


def _place(tracks: list[Track], table: Any) -> tuple[list[Floats], Floats, bool]:
    """Where each track's samples and the windows' middles lie, and whether that is in seconds."""
    starts, stops = table["start"].to_numpy(), table["stop"].to_numpy()
    positions, clocks = (starts + stops) / 2, [_clock_of(track) for track in tracks]
    if "time" in table:
        middles = table["time"].to_numpy()
    elif {"start_s", "stop_s"} <= set(table):
        origin = 0 if clocks[0] is None else _origin_of(tracks[0], clocks[0])
        middles = origin + (table["start_s"] + table["stop_s"]).to_numpy(float) / 2
    else:
        middles = np.full(len(table), np.nan)
    if not np.isnan(middles).any():
        for found in (clocks, _infer_clocks(tracks, positions, middles)):
            if all(clock is not None for clock in found) and _fits(found[0], table, middles):
                return found, middles, True
    return [np.arange(len(track.samples), dtype=float) for track in tracks], positions, False


def _clock_of(track: Track) -> Any:
    if (timeline := timeline_of(track)) is not None:
        return timeline.origin + timeline.ends
    if track.times is None and track.rate:
        return np.arange(len(track.samples)) / track.rate
    return track.times


def _origin_of(track: Track, clock: Floats) -> float:
    return float(clock[0] if (timeline := timeline_of(track)) is None else timeline.origin)


def _infer_clocks(tracks: list[Track], positions: Floats, middles: Floats) -> list[Any]:
    """For signals that do not know their time: a steady rate, or else intervals."""
    period = middles[-1] / positions[-1]
    if np.allclose(middles, period * positions):
        return [period * np.arange(len(track.samples)) for track in tracks]
    beats = next((track for track in tracks if guess_interval_scale(track.samples)), None)
    clock: Any = None if beats is None else _clock_of(as_intervals(beats))
    return [clock if np.shape(clock) == track.samples.shape else None for track in tracks]


def _fits(clock: Floats, table: Any, middles: Floats) -> bool:
    """Whether most windows lie on this clock where the table says."""
    before, after = (table["start"] - 1).clip(lower=0), table["stop"].clip(upper=len(clock) - 1)
    return bool(np.mean((clock[before] <= middles) & (middles <= clock[after])) >= 0.5)


def _draw_signals(axes: Any, tracks: list[Track], clocks: list[Floats]) -> None:
    for row, (track, clock) in enumerate(zip(tracks, clocks, strict=True)):
        heights = track.samples
        if len(tracks) > 1:
            present = heights[np.isfinite(heights)]
            low, high = (present.min(), present.max()) if len(present) else (0, 0)
            heights = 0.9 * (heights - (low + high) / 2) / (high - low or 1) - row
        points = (np.insert(values, track.breaks, np.nan) for values in (clock, heights))
        axes.plot(*points, lw=0.4, color="0.2")
    if len(tracks) > 1:
        axes.set_yticks(-np.arange(len(tracks)), [track.name for track in tracks], **AS_TEXT)
    else:
        axes.set_ylabel(
            tracks[0].name + (f" ({tracks[0].unit})" if tracks[0].unit else ""), **AS_TEXT
        )


def _draw_features(axes: Any, features: Any, middles: Floats, step: float, pauses: Floats) -> None:
    is_cut = (np.diff(middles) > 1.5 * step) & (np.diff(pauses.searchsorted(middles)) > 0)
    cuts = np.flatnonzero(is_cut) + 1
    for index, (name, column) in enumerate(features.items()):
        values = np.insert(column.to_numpy(float), cuts, np.nan)
        is_missing = np.pad(np.isnan(values), 1, constant_values=True)
        marked = (is_missing[:-2] & is_missing[2:]) | (len(values) <= _MAX_MARKERS)
        style = {"ms": 2.5, "lw": 1, "markevery": marked, **line_style(index)}
        (line,) = axes.plot(np.insert(middles, cuts, np.nan), values, **style)
        label_as_text(line, str(name))
    if len(undefined := middles[features.isna().any(axis=1).to_numpy()]):
        spans = [(centre - step / 2, step) for centre in undefined]
        shade = {"transform": axes.get_xaxis_transform(), "label": "undefined", **UNDEFINED}
        limits = axes.get_ylim()
        axes.broken_barh(spans, (0, 1), **shade | {"facecolor": "0.92"})
        axes.set_ylim(limits)
    axes.set_ylabel(measure_label(map(str, features), "entropy"))


def _tick_time(axes: Any, clock: Floats) -> str:
    """Tick seconds in a unit that suits the recording, and return the axis's label."""
    from ._time_ticks import InUnits

    for unit, seconds, least in [("h", 3600, 3), ("min", 60, 10)]:
        if np.ptp(clock) >= max(least * seconds, abs(clock[0]) / 100):  # not since 1970
            ticks = InUnits(seconds)
            axes.xaxis.set_major_locator(ticks)
            axes.xaxis.set_major_formatter(ticks.label)
            return f"time ({unit})"
    return "time (s)"

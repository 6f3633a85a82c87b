"""A recording above its entropy, on one time axis."""

import re
import textwrap
from collections.abc import Sequence
from itertools import product
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from .._columns.intervals import guess_interval_scale
from .._core.artefacts import common_samples
from .._core.inputs import as_numbers, as_recording_objects
from .._history import read_history
from .._utils.extras import require
from .._utils.types import Floats, Integers
from ..recording import Recording, Track, tracks_of
from ..recording.timing import as_intervals
from ..recording.track import timeline_of
from ._style import (
    AS_TEXT,
    UNDEFINED,
    add_legend,
    kind_label,
    label_as_text,
    legend_handles,
    line_style,
    tell_apart,
)
from ._traces import clean_again, draw_signals, positions_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MAX_MARKERS = 40  # more would cover the line


def plot_over_time(
    x: Any, table: "pd.DataFrame", *, axes: "Sequence[Axes] | None" = None
) -> "Sequence[Axes]":
    """Draw a signal, and under it its features window by window, each kind on its own axis.

    If the table was made with `RRCleaner` or `DropArtefacts`, the removed beats are marked and the
    dropped stretches shaded. They do not set the signal's scale, and nor does a pause among RR
    intervals: what lies beyond the axis is drawn at its edge. After `ECGToRR`, the intervals
    are drawn in place of the ECG.

    Channels are stacked, and no line crosses a pause. The x axis is in seconds, labelled in minutes
    or hours for a long recording. If the time is unknown, it is in samples.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_channels, n_times), Recording or Raw
        The recording, as it was before the table's preprocessing.
    table : DataFrame
        From :func:`~skentropy.entropy_over_time`, or one recording's rows from
        :func:`~skentropy.extract_features`. Every feature in it is drawn, with a line for each
        band. Of a long table, give one channel's rows: only that channel is then drawn.
    axes : sequence of Axes, optional
        One for the signal, and one for all features or one for each kind; by default a new figure.

    Returns
    -------
    two Axes, or `axes`
        Those of the signal and of the first kind of feature. Their ``figure.axes`` holds them all.
    """
    table, (recording, tracks) = _check_table(table), _read_tracks(x)
    history = read_history(table)
    kinds = _by_kind(history.features, [track.name for track in tracks])
    if "channel" in table:
        tracks = [track for track in tracks if track.name == table["channel"].iloc[0]] or tracks
    if "time" in table:  # `entropy_over_time` counts the samples that all channels have
        tracks = common_samples(tracks)
    tracks, kept = clean_again(recording, tracks, history.runs[0].settings if history.runs else {})
    clocks, middles, is_timed = _place(tracks, table)
    panels = _make_panels(len(tracks), len(kinds)) if axes is None else list(axes)
    if len(panels) == 2 and len(kinds) != 1:
        kinds = {"features": history.features}
    if len(panels) != 1 + len(kinds):
        raise ValueError(f"axes must hold 2 or {1 + len(kinds)} Axes; got {len(panels)}.")
    pauses = draw_signals(panels[0], tracks, clocks, kept)
    distinct = np.unique(middles)
    step = np.median(np.diff(distinct)) if len(distinct) > 1 else np.ptp(clocks[0])
    for panel, (kind, names) in zip(panels[1:], kinds.items(), strict=True):
        labels = list(map(str, names))
        lines = dict(zip(names, tell_apart(labels) if len(kinds) > 1 else labels, strict=True))
        _draw_features(panel, table, lines, middles, step, pauses)
        panel.set_ylabel(textwrap.fill(kind, 16), **AS_TEXT)
    panels[-1].set_xlabel(_tick_time(panels[-1], clocks[0]) if is_timed else "sample")
    entries = [[each.get_label() for each in legend_handles(panel)] for panel in panels[1:]]
    for panel, own, following in zip(panels[1:], entries, [*entries[1:], None], strict=True):
        if own != following:  # neighbours with the same lines share a legend
            add_legend(panel, under_label=panel is panels[-1])
    return np.array(panels[:2]) if axes is None else axes  # type: ignore[return-value]


def _make_panels(n_channels: int, n_kinds: int) -> list[Any]:
    pyplot = require("matplotlib.pyplot", "plot")
    width, height = pyplot.rcParams["figure.figsize"]
    # In halves of the usual figure, which hold the names of ten channels.
    shares = [max(1, n_channels / 10), *[1 if n_kinds < 2 else 0.6] * max(n_kinds, 1)]
    figure = pyplot.figure(figsize=(width, height * sum(shares) / 2), layout="constrained")
    return list(figure.subplots(len(shares), sharex=True, height_ratios=shares))


def _by_kind(features: list[Any], channels: list[str]) -> dict[str, list[Any]]:
    """A wide table has the names of one or two channels in front of each feature."""
    prefix = "|".join(map(re.escape, sorted(channels, key=len, reverse=True)))
    kinds: dict[str, list[Any]] = {}
    for feature in features:
        name = re.sub(f"^(({prefix})_)+", "", str(feature)) if len(channels) > 1 else str(feature)
        kinds.setdefault(kind_label(name), []).append(feature)
    return kinds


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


def _read_tracks(x: Any) -> tuple[Recording, list[Track]]:
    if recordings := as_recording_objects(x):
        if len(recordings) > 1:
            raise ValueError(f"x must be one recording; got {len(recordings)}.")
        return recordings[0], tracks_of(recordings[0])
    if isinstance(x, str | PathLike):
        raise TypeError("x is a path. Give the recording: skentropy.io.read_recording(x).")
    signals = np.atleast_2d(as_numbers(x, "x")).astype(np.float64, copy=False)
    if signals.ndim > 2:
        raise ValueError(f"x must be one recording; got shape {signals.shape}.")
    names = [f"ch{k}" for k in range(len(signals))] if len(signals) > 1 else ["signal"]
    return Recording((), (), ()), list(map(Track, names, signals))


def _place(tracks: list[Track], table: Any) -> tuple[list[Floats], Floats, bool]:
    """Where each track's samples and the windows' middles lie, and whether that is in seconds."""
    edges = table[["start", "stop"]].to_numpy()
    # Only `extract_features` counts the intervals that an earlier cleaning removed.
    if "start_s" in table and tracks[0].timeline:
        edges = positions_of(tracks[0]).searchsorted(edges)
    if edges.max() > (longest := max(len(track.samples) for track in tracks)):
        raise ValueError(
            f"The windows reach sample {edges.max()}, but x has {longest}. Give the recording "
            "that was measured, with time along its last axis."
        )
    positions, clocks = edges.mean(axis=1), [_clock_of(track) for track in tracks]
    if "time" in table:
        middles = table["time"].to_numpy()
    elif {"start_s", "stop_s"} <= set(table):
        origin = 0 if clocks[0] is None else _origin_of(tracks[0], clocks[0])
        middles = origin + (table["start_s"] + table["stop_s"]).to_numpy(float) / 2
    else:
        middles = np.full(len(table), np.nan)
    if not np.isnan(middles).any():
        for found in (clocks, _infer_clocks(tracks, positions, middles)):
            if all(clock is not None for clock in found) and _fits(found[0], edges, middles):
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


def _fits(clock: Floats, edges: Integers, middles: Floats) -> bool:
    """Whether most windows lie on this clock where the table says."""
    before, after = (edges - [1, 0]).clip(0, len(clock) - 1).T
    return bool(np.mean((clock[before] <= middles) & (middles <= clock[after])) >= 0.5)


def _draw_features(
    axes: Any, table: Any, names: dict[Any, str], middles: Floats, step: float, pauses: Floats
) -> None:
    bands = table["band"].to_numpy() if "band" in table else np.full(len(table), "")
    for index, (band, name) in enumerate(product(dict.fromkeys(bands), names)):
        at, values = middles[bands == band], table[name].to_numpy(float)[bands == band]
        # Windows are missing where two lie well over a step apart, with a pause between them.
        is_cut = (np.diff(at) > 1.5 * step) & (np.diff(pauses.searchsorted(at)) > 0)
        at, values = (np.insert(each, np.flatnonzero(is_cut) + 1, np.nan) for each in (at, values))
        is_missing = np.pad(np.isnan(values), 1, constant_values=True)
        marked = (is_missing[:-2] & is_missing[2:]) | (len(values) <= _MAX_MARKERS)
        (line,) = axes.plot(at, values, ms=2.5, lw=1, markevery=marked, **line_style(index))
        if label := ", ".join(filter(None, [band, names[name]])):
            label_as_text(line, label)
    if len(undefined := np.unique(middles[table[[*names]].isna().any(axis=1).to_numpy()])):
        spans = [(centre - step / 2, step) for centre in undefined]
        shade = {"transform": axes.get_xaxis_transform(), "label": "undefined", **UNDEFINED}
        limits = axes.get_ylim()
        axes.broken_barh(spans, (0, 1), **shade | {"facecolor": "0.92"})
        axes.set_ylim(limits)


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

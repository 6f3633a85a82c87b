"""A recording's signals, with what the cleaning removed."""

from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np

from .._core.artefacts import sample_times
from .._utils.capture import capture_warnings
from .._utils.gaps import find_runs
from .._utils.types import Floats, Integers, Mask
from ..preprocessing import BandPass, Detrend, DropArtefacts, ECGToRR, Quantize, RRCleaner
from ..recording import Recording, Track, tracks_of, with_tracks
from ..recording.timing import as_intervals, is_intervals, with_rate
from ..recording.track import timeline_of
from ._style import AS_TEXT, add_legend

# The steps that decide what is drawn, and those that may precede them since they move no sample.
_DECISIVE = {step.__name__: step for step in (RRCleaner, DropArtefacts, ECGToRR)}
_STEPS = _DECISIVE | {step.__name__: step for step in (BandPass, Detrend, Quantize)}
_LONGEST_BEAT = 3  # times the median interval: a longer one is a loss of signal, not of one beat
_REMOVED: dict[str, Any] = {
    "color": "crimson",
    "ls": "",
    "mew": 0.6,
    "zorder": 1.5,
}
_LOST: dict[str, Any] = {"facecolor": "#f6c9cf", "lw": 0, "snap": False}
_MANY_MARKS = 500  # more are drawn small and pale, or they would merge


def clean_again(
    recording: Recording, tracks: list[Track], settings: dict[str, Any]
) -> tuple[list[Track], list[Mask]]:
    """The signals to draw, and which of their samples the steps of a table's settings kept.

    Of an ECG whose beats were measured, the intervals are drawn.
    """
    steps = settings.get("steps", ())
    steps = list(takewhile(lambda step: step["name"] in _STEPS and "module" not in step, steps))
    while steps and steps[-1]["name"] not in _DECISIVE:
        steps.pop()
    # Their warnings were given when the table was made. If they fail, this is another signal.
    with capture_warnings(), suppress(ValueError):
        rate = settings.get("reading", {}).get("sampling_rate")
        drawn = cleaned = [with_rate(track, rate) for track in tracks]
        for described in steps:
            step = _STEPS[described["name"]](**described["parameters"])
            cleaned = tracks_of(step.transform([with_tracks(recording, cleaned)])[0])
            if isinstance(step, ECGToRR):
                drawn = cleaned
            elif isinstance(step, RRCleaner):
                drawn = [as_intervals(track, step.unit) for track in drawn]
        if steps:
            return drawn, list(map(_is_kept, drawn, cleaned))
    return tracks, [~np.isnan(track.samples) for track in tracks]


def _is_kept(track: Track, cleaned: Track) -> Mask:
    if cleaned.rate is None:
        return np.isin(positions_of(track), positions_of(cleaned)[~np.isnan(cleaned.samples)])
    present = sample_times(cleaned)[~np.isnan(cleaned.samples)]
    return np.isin(sample_times(with_rate(track, cleaned.rate)), present)


def positions_of(track: Track) -> Integers:
    """Of its samples, among those that were read."""
    return track.timeline.positions if track.timeline else np.arange(len(track.samples))


def draw_signals(axes: Any, tracks: list[Track], clocks: list[Floats], kept: list[Mask]) -> Floats:
    """One above the other. Returns when each of the first one's stretches without data begins."""
    losses = [_losses(*each) for each in zip(tracks, clocks, kept, strict=True)]
    for row, (track, clock, is_kept) in enumerate(zip(tracks, clocks, kept, strict=True)):
        heights, is_shown = track.samples, is_kept & ~_is_pause(track) & np.isfinite(track.samples)
        low, high = (heights[is_shown].min(), heights[is_shown].max()) if is_shown.any() else (0, 0)
        lane = {"yrange": (0, 1), "transform": axes.get_xaxis_transform()}
        if len(tracks) > 1:
            heights = 0.9 * (heights - (low + high) / 2) / (high - low or 1) - row
            low, high, lane = -row - 0.45, -row + 0.45, {"yrange": (-row - 0.5, 1)}
        points = clock, np.where(is_shown, heights, np.nan)
        axes.plot(*(np.insert(each, track.breaks, np.nan) for each in points), lw=0.4, color="0.2")
        if len(losses[row]):
            spans = np.column_stack([losses[row][:, 0], np.diff(losses[row])])
            axes.broken_barh(spans, label="dropped or missing", **lane, **_LOST)
        if track.rate is None and is_intervals(track):
            _mark_beats(axes, track, clock, heights, is_kept, (low, high))
        elif (is_dropped := ~is_kept & ~np.isnan(heights)).any():
            dropped = np.where(is_dropped, heights.clip(low, high), np.nan)
            axes.plot(clock, dropped, lw=0.6, color="crimson")
    if len(tracks) > 1:
        axes.set_yticks(-np.arange(len(tracks)), [track.name for track in tracks], **AS_TEXT)
        axes.tick_params("y", labelsize="small")
    else:
        unit = f" ({tracks[0].unit})" if tracks[0].unit else ""
        axes.set_ylabel(tracks[0].name + unit, **AS_TEXT)
    add_legend(axes, under_label=False)
    return losses[0][:, 0]


def _is_pause(track: Track) -> Mask:
    if not is_intervals(track) or np.isnan(track.samples).all():
        return np.zeros(len(track.samples), bool)
    return track.samples > _LONGEST_BEAT * np.nanmedian(track.samples)


def _losses(track: Track, clock: Floats, is_kept: Mask) -> Floats:
    """When each stretch with no data begins and ends; shape (stretch, 2)."""
    if is_intervals(track) and (timeline := timeline_of(track)) and is_kept.any():
        # The clock may count samples, so a stretch is drawn from one kept beat to the next.
        begins, ends = timeline.begins[is_kept], timeline.ends[is_kept]
        lost = np.append(begins, timeline.ends[-1]) - np.append(timeline.begins[0], ends)
        is_long = lost > _LONGEST_BEAT * np.median(ends - begins)
        at = np.hstack([clock[0], clock[is_kept], clock[-1]])
        return np.column_stack([at[:-1], at[1:]])[is_long]
    runs = np.vstack([find_runs(~is_kept), np.add.outer(track.breaks, [-1, 0])])
    return np.sort(clock[runs.clip(max=len(clock) - 1)], axis=0)


def _mark_beats(
    axes: Any, track: Track, clock: Floats, heights: Floats, is_kept: Mask, shown: Any
) -> None:
    """Intervals far from the others are drawn at the edge, so that they do not flatten the rest."""
    low, high = np.add(shown, np.multiply([-0.1, 0.1], shown[1] - shown[0]))
    # Of a recording that came cleaned, only the places of the removed intervals are known.
    is_unknown = np.isnan(heights) | np.append(False, np.diff(positions_of(track)) > 1)
    marks = [
        (~is_kept & ~np.isnan(heights), heights.clip(low, high), "x", "removed"),
        (is_unknown, np.full(len(heights), low), "|", "removed before, or missing"),
        (is_kept & _is_pause(track), heights.clip(low, high), "^", "kept, but off the scale"),
    ]
    for is_marked, at, marker, label in marks:
        if n_marked := np.count_nonzero(is_marked):
            pale = {"ms": 2, "alpha": 0.3, "rasterized": True} if n_marked > _MANY_MARKS else {}
            look = _REMOVED | {"marker": marker, "ms": 4, "label": label} | pale
            axes.plot(clock[is_marked], at[is_marked], **look)

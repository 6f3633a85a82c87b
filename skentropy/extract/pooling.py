"""One SD for each channel over all recordings."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.fit_checks import Units, mismatch, note_unit, unit_of
from .._core.pooling import Moments, moments_of, pooled_sd
from .._utils.issues import Message
from .._utils.words import listed
from ..exceptions import ToleranceWarning, UnitWarning
from ..recording.channels import channel_keys
from .job import Job
from .load import Prepared

# Units differ by a factor of 1,000, and subjects by far less than this.
_SUSPICIOUS_RATIO = 300
# With the SD ten times too wide, r = 0.2 is two of a recording's own SDs, and most samples match.
_SUSPICIOUS_WIDENING = 10


class Spread(NamedTuple):
    moments: Moments
    unit: str | None


def spreads_of(
    prepare: Callable[..., Iterator[Prepared]], labels: Any, job: Job, n_jobs: Any
) -> dict[str | None, dict[str, Spread]]:
    """By band and channel."""
    found: dict[str | None, dict[str, Spread]] = {band: {} for band in job.bands}
    for part in prepare(in_parts=True, by_band=True):
        for track in part.tracks:
            if moments := moments_of(track.samples):
                found[part.band][track.name] = Spread(moments, unit_of(track))
    return found


def pool(recordings: list[tuple[str, Any]], job: Job) -> tuple[dict[str, float], list[Message]]:
    """From each recording's name and spreads. An SD's key is like "Fz", or "Fz_alpha"."""
    pooled, warnings = dict[str, float](), []
    for band in job.bands:
        sd, of_band = _pool_band([(name, bands[band]) for name, bands in recordings])
        pooled |= {name + _suffix(band): value for name, value in sd.items()}
        warnings += of_band
    return pooled, warnings[:1]


def with_sd_of(part: Prepared, job: Job) -> Job:
    """The job with the SDs of the part's band, under the names that its channels have here."""
    names, suffix = [track.name for track in part.tracks], _suffix(part.band)
    if not suffix and job.sd.keys() >= set(names):
        return job
    known = {key.removesuffix(suffix): sd for key, sd in job.sd.items() if key.endswith(suffix)}
    known = dict(zip(channel_keys([*known]), known.values(), strict=True)) | known
    is_lone = len(names) == 1 and not part.is_partial and len({*known.values()}) == 1
    own = {}
    for track, key in zip(part.tracks, channel_keys(names), strict=True):
        sd = known.get(track.name, known.get(key, max(known.values()) if is_lone else None))
        if sd is not None:
            own[track.name] = sd
        elif np.isfinite(track.samples).any():
            raise ValueError(
                f"pool_sd has no SD for {track.name}{suffix}, only for {listed([*job.sd])}. Add "
                "one, or leave that channel out."
            )
    return replace(job, sd=own)


def _suffix(band: str | None) -> str:
    return f"_{band}" if band else ""


def _pool_band(
    recordings: list[tuple[str, dict[str, Spread]]],
) -> tuple[dict[str, float], list[Message]]:
    """By the channels' names. If all recordings have one channel, it may have any name."""
    are_lone = all(len(channels) <= 1 for _, channels in recordings)
    alike = defaultdict(list)
    for recording, channels in recordings:
        for key, (name, spread) in zip(channel_keys([*channels]), channels.items(), strict=True):
            alike[None if are_lone else key].append((recording, name, spread))
    pooled, warnings = {}, []
    for members in alike.values():
        units: Units = {}
        for recording, name, each in members:
            note_unit(units, each.unit, f"{name} of {recording}")
        if found := mismatch(units):
            raise ValueError(f"One SD needs one unit, but {found}. Convert one of them.")
        sd, within = pooled_sd(each.moments for _, _, each in members)
        pooled.update({name: sd for _, name, _ in members})
        warnings += _warn_of_units(members) or _warn_of_offsets(sd, within)
    return pooled, warnings[:1]


def _warn_of_units(members: list[tuple[str, str, Spread]]) -> list[Message]:
    """Most files state no unit, but volts beside millivolts show all the same."""
    spreads = sorted(
        (each.moments.variance**0.5, f"{name} of {recording}")
        for recording, name, each in members
        if each.moments.variance
    )
    if not spreads or spreads[-1][0] < _SUSPICIOUS_RATIO * spreads[0][0]:
        return []
    found = " and ".join(f"{sd:.3g} in {place}" for sd, place in (spreads[0], spreads[-1]))
    message = f"One SD needs one unit, but the SD is {found}. Check that their units agree."
    return [(UnitWarning, message)]


def _warn_of_offsets(sd: float, within: float) -> list[Message]:
    if sd <= _SUSPICIOUS_WIDENING * within:
        return []
    message = (
        f"The SD over all recordings, {sd:.3g}, comes from their different means: within them it "
        f"is {within:.3g}, so nearly all samples match. Remove the means with Detrend()."
    )
    return [(ToleranceWarning, message)]

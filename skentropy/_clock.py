"""What the times of samples say: their rate, and where time passed with no samples.

Real stamps are rounded, jittered, or shared by the samples of a packet, so a long step proves
nothing. What marks a break is that the samples after it stay late: a mere delay is caught up.
"""

import math
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Times: TypeAlias = NDArray[np.float64]
Positions: TypeAlias = NDArray[np.int64]
StartTime: TypeAlias = datetime | time

UNDATED = date(1900, 6, 1)  # goes with a time of day alone, until `real_start` takes it off

# Times that are rounded, or stamped on arrival, stray from the true rate by up to this share.
RATE_TOLERANCE = 0.02
_REACH = 32  # stamps on each side of a long step that show whether it is caught up
_SAMPLE_SIZE = 20_000  # values, which give a quantile closely enough
_EXACT = 0.005  # the share by which rounding to a millisecond or so may change an interval
_SLOWEST_LOOP = 0.2  # seconds; slower steps that wander are beats or breaths, and have no rate


class Breaks(NamedTuple):
    positions: Positions  # of the samples that follow one
    lost: Times  # the time that passed in each


class Pace(NamedTuple):
    rate: float | None
    breaks: Breaks
    is_exact: bool = False  # no stamp strays from its place by more than rounding would


class _Fit(NamedTuple):
    period: float
    uncertainty: float  # as a share of it
    is_steady: bool


NO_BREAKS = Breaks(np.empty(0, np.int64), np.empty(0))


def rates_agree(first: float, second: float) -> bool:
    """Whether two rates, such as a file's and the one that the user gave, count as the same."""
    return math.isclose(first, second, rel_tol=RATE_TOLERANCE)


def moved_by(start: StartTime, seconds: float) -> StartTime:
    if isinstance(start, datetime):
        return start + timedelta(seconds=seconds)
    return (datetime.combine(UNDATED, start) + timedelta(seconds=seconds)).timetz()


def real_start(
    moment: datetime | None, later: float = 0.0, *, is_stamp: bool = False
) -> StartTime | None:
    """What is real of the start that a file states, moved by `later` seconds.

    Anonymisers keep the time of day, and put in 1 January of a round year or a year far away.
    A clock that was never set counts up from midnight on such a day. A header that says exactly
    midnight on any 1 January is a placeholder too, whereas a sample may well be stamped then.
    """
    if moment is None:
        return None
    is_new_year, is_midnight = (moment.month, moment.day) == (1, 1), moment.time() == time()
    is_placeholder = is_new_year and (moment.year <= 2001 or (is_midnight and not is_stamp))
    is_dated = 1970 < moment.year < 2085 and not is_placeholder
    if (is_placeholder and not moment.hour) or (is_midnight and not is_dated):
        return None
    with suppress(OverflowError, ValueError):  # of a damaged file
        moment += timedelta(seconds=later)
        return moment if is_dated else moment.timetz()
    return None


def from_unix(seconds: float, zone: tzinfo | None = UTC) -> datetime:
    """Not `datetime.fromtimestamp`, which on Windows refuses times before 1970."""
    return datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=float(seconds))


def unix_unit(stamp: float, stated: float | None = None) -> float | None:
    """The length of the unit in which a Unix time is a date from 2000 to 2050, if there is one."""
    units = [stated] if stated else [1, 1e-3, 1e-6, 1e-9]
    return next((unit for unit in units if 9.4e8 < float(stamp) * unit < 2.6e9), None)


def breaks_at_rate(times: Times, rate: float) -> Positions:
    """The samples that come over half a period late, and are not caught up."""
    return _breaks_in_samples(np.diff(times), 1 / rate).positions


def breaks_between_beats(times: Times, seconds: Times) -> Positions:
    """The intervals that begin over half an interval after the one before them ended."""
    steps = np.diff(times)
    if _match_intervals(steps, seconds[1:]):
        return np.flatnonzero(steps > 1.5 * seconds[1:]) + 1
    return _breaks_in_beats(steps, np.nan_to_num(seconds[1:])).positions


def find_pace(times: Times) -> Pace:
    """The rate and the breaks, from the times of successive samples in seconds."""
    if len(times) < 2 or not times[-1] > times[0]:
        return Pace(None, NO_BREAKS)
    times = times - times[0] if times[0] else times
    if rate := _exact_rate(times, NO_BREAKS.positions):
        return Pace(rate, NO_BREAKS, True)
    steps = np.diff(times)
    period, breaks, fit = usual_step(steps), NO_BREAKS, None
    for _ in range(3):  # the period shows the breaks, and the stretches between them the period
        if not period > 0:
            break
        breaks = _breaks_in_samples(steps, period)
        if len(breaks.positions) > len(steps) / 3:
            return Pace(None, long_pauses(steps))
        if rate := _exact_rate(times, breaks.positions):
            return Pace(rate, breaks, True)
        fit = _fit_line(times, period, breaks.positions)
        if fit is None or abs(fit.period / period - 1) < 1e-5:
            break
        period = fit.period
    if fit and fit.is_steady:
        return Pace(_roundest(1 / fit.period, fit.uncertainty), breaks)
    return Pace(None, long_pauses(steps))


def usual_step(steps: Times) -> float:
    """The mean step, without those that are so long that they may be breaks."""
    strides = steps if len(steps) and steps.min() > 0 else steps[steps > 0]
    if not len(strides):
        return 0.0
    usual = _quantile(strides, 0.5)
    long = strides[strides > 5 * usual]
    if len(long) >= max(5, len(steps) / 200) and np.median(long) * len(long) > 2 * usual * len(
        steps
    ):
        strides = long  # from packet to packet
    elif np.mean(steps < 0.4 * usual) < 0.01 and not _rounding(steps):
        return float(steps.mean(where=steps < 1.6 * usual))
    mean = steps[steps <= 3 * _quantile(strides, 0.9)].mean()
    # That also leaves out the stalls that are caught up, which a longer view keeps.
    length = len(steps) // 16 + 1
    over_parts = np.median(steps[len(steps) % length :].reshape(-1, length).mean(axis=1))
    one_stride = usual / length  # by which parts differ that hold one packet more or less
    return float(over_parts if mean + one_stride < over_parts < 2 * mean else mean)


def long_pauses(steps: Times) -> Breaks:
    """The breaks of a clock with no steady rate: steps far longer than nearly all others."""
    strides = steps[steps > 0]
    if not len(strides):
        return NO_BREAKS
    at = np.flatnonzero(steps > 10 * _quantile(strides, 0.9))
    return Breaks(at + 1, steps[at] - np.median(strides))


def beat_ends(stamps: Times, seconds: Times) -> tuple[Times, Positions] | None:
    """When each interval ended, and those after a break. None if the stamps are not of these beats.

    A stamp may be that of the beat that begins or ends its interval, or of its arrival.
    """
    steps = np.diff(stamps)
    misfits = [_misfit(steps, seconds[1:]), _misfit(steps, seconds[:-1])]
    are_ends = misfits[0] <= misfits[1]
    if min(misfits) < _EXACT and not _come_early(steps, seconds[1:] if are_ends else seconds[:-1]):
        ends = stamps if are_ends else stamps + np.nan_to_num(seconds)
        ends = np.maximum.accumulate(ends)
        return ends, breaks_between_beats(ends, seconds)
    known = np.nan_to_num(seconds).clip(0)
    if not len(steps) or not 0.7 * known.mean() < usual_step(steps) < 1.4 * known.mean():
        return None
    breaks = _breaks_in_beats(steps, known[1:])
    first_packet = np.argmax(steps > 0.5 * known[1:]) + 1
    start = stamps[first_packet - 1] - known[:first_packet].sum()
    known[breaks.positions] += breaks.lost
    return start + known.cumsum(), breaks.positions


def _misfit(steps: Times, seconds: Times) -> float:
    """How far the steps usually are from the intervals, as a share. Dropouts may be many."""
    is_beat = seconds > 0
    shares = np.abs(steps[is_beat] / seconds[is_beat] - 1)
    return _quantile(shares, 0.6) if len(shares) else np.inf


def _match_intervals(steps: Times, seconds: Times) -> bool:
    return len(steps) < 4 or (_misfit(steps, seconds) < _EXACT and not _come_early(steps, seconds))


def _come_early(steps: Times, seconds: Times) -> bool:
    """Whether stamps jump back about as often as ahead. Lost beats would only ever delay them.

    Some apps count on from the arrival of each packet, so that most steps match their intervals.
    """
    n_early, n_late = (steps < 0.5 * seconds).sum(), (steps > 1.5 * seconds).sum()
    return bool(n_late and n_early >= max(2, n_late / 4))


def _breaks_in_beats(steps: Times, seconds: Times) -> Breaks:
    if not (steps > 0).any() or not (seconds > 0).any():
        return NO_BREAKS
    # A strap that sends every second lets a beat wait for up to that long.
    packet = np.median(steps[steps > 0.5 * np.median(seconds[seconds > 0])].tolist() or [1])
    off_packets = np.abs(steps - np.rint(steps / packet) * packet)
    waits = np.median(off_packets) < 1.5 * np.median(np.abs(steps - seconds))
    slack = packet * waits
    if _misfit(steps, seconds) < _EXACT:  # a stamp that can jump back so far can jump ahead as far
        slack = max(slack, (seconds - steps).max())
    return _lasting_delays(steps, seconds, np.median(seconds[seconds > 0]), slack)


def _breaks_in_samples(steps: Times, period: float) -> Breaks:
    if not (steps > 1.5 * period).any():
        return NO_BREAKS
    # A break shows in the stamps around it, so long runs of punctual ones need no look.
    is_off = (steps > 1.001 * period) | (steps < 0.999 * period)
    if np.count_nonzero(is_off) > len(steps) / (16 * _REACH):
        return _lasting_delays(steps, period, period, _rounding(steps))
    around = np.r_[0, np.flatnonzero(is_off), len(steps)][:, None] + np.r_[-2 * _REACH : 2 * _REACH]
    kept = np.unique(around.clip(0, len(steps) - 1))
    positions, lost = _lasting_delays(steps[kept], period, period, _rounding(steps))
    return Breaks(kept[positions - 1] + 1, lost)


def _rounding(steps: Times) -> float:
    """The resolution of stamps that step by 1, 1, 1, 2 ms in turn, as they do at 800 Hz. Else 0."""
    usual = _quantile(steps, 0.1)
    if not usual > 0 or abs(np.log10(usual) - np.rint(np.log10(usual))) > 1e-3:
        return 0.0
    spacings = np.diff(np.flatnonzero((steps > 1.99 * usual) & (steps < 2.01 * usual)))
    in_turn = len(spacings) >= 7 and np.mean(np.abs(spacings - np.median(spacings)) <= 1) > 0.9
    # With jitter they come at random, and steps of 0 are common, not just a rare delay caught up.
    at_random = np.count_nonzero(steps == 0) >= max(3, len(spacings) / 10, len(steps) / 200)
    return float(usual) if in_turn or at_random else 0.0


def _packet_ends(steps: Times, period: float) -> Positions:
    """The samples that do not share their stamp with the next."""
    return np.append(np.flatnonzero(steps > 0.5 * period), len(steps))


def _lasting_delays(steps: Times, due: Times | float, period: float, slack: float) -> Breaks:
    """Find the long steps whose delay is never caught up.

    `due` is the time that each step should take, and `slack` a delay that proves nothing.
    """
    every_delay = np.append(0, np.cumsum(steps - due))
    ends = _packet_ends(steps, period)
    if len(ends) < 2:
        return NO_BREAKS
    delays = every_delay[ends]
    rises = np.diff(delays)
    packet = period * _quantile(np.diff(ends), 0.5)
    is_long = (rises > 0.5 * packet) & (steps[ends[:-1]] > 1.5 * period)
    at, lead, lost = _lasting_rises(delays, is_long, period)
    if not len(at):
        return NO_BREAKS
    # No time can be gained, so stamps that seem to gain some show how far they err.
    falls, _, gained = _lasting_rises(-delays, rises < -0.5 * packet, period)
    slack = max(slack, 2 * gained[(falls >= _REACH) & (falls < len(ends) - _REACH)].max(initial=0))
    # Beside an end or a longer pause, no stamps are left to show a delay being caught up.
    beside = sliding_window_view(np.pad(rises, _REACH), 2 * _REACH + 1)[at].max(axis=1)
    is_hidden = (at < 3) | (at > len(ends) - 5) | (beside > 2 * rises[at])
    caught_up = np.max(np.maximum.accumulate(every_delay) - every_delay)
    at = at[(lead > 0.25 * period + is_hidden * caught_up) & (lost > 0.5 * period + slack)]
    return Breaks(ends[at] + 1, _heights(delays, at)) if len(at) else NO_BREAKS


def _sides(delays: Times, at: Positions) -> tuple[Times, Times]:
    """The delays within reach before and after each of these steps."""
    around = sliding_window_view(np.pad(delays, _REACH, "edge"), _REACH)
    return around[at + 1], around[at + 1 + _REACH]


def _lasting_rises(
    delays: Times, is_candidate: NDArray[np.bool_], period: float
) -> tuple[Positions, Times, Times]:
    """The steps after which every delay within reach is above every one before.

    Also returns by how much the least after is above the greatest, and the least, before.
    """
    at = np.flatnonzero(is_candidate)
    for reach in (2, 3, 5, 9):  # a few neighbours rule out most jitter
        at = at[delays.take(at + reach, mode="clip") > delays.take(at + 1 - reach, mode="clip")]
    before, after = _sides(delays, at)
    lead, shift = after.min(axis=1) - before.max(axis=1), after.min(axis=1) - before.min(axis=1)
    lasts = lead > 0.25 * period
    return at[lasts], lead[lasts], shift[lasts]


def _heights(delays: Times, at: Positions) -> Times:
    """How far the delay rises at each break. Jitter moves single stamps, so it takes medians."""
    before, after = _sides(delays, at)
    lengths = np.diff(np.concatenate([[0], at + 1, [len(delays)]]))[:, None]
    distance = np.arange(_REACH)
    before = np.where(distance[::-1] < lengths[:-1], before, np.nan)
    after = np.where(distance < lengths[1:], after, np.nan)
    return np.nanmedian(after, axis=1) - np.nanmedian(before, axis=1)


def _exact_rate(times: Times, breaks: Positions) -> float | None:
    """The rate, if the stamps of each stretch lie on a line."""
    firsts, lasts = np.append(0, breaks), np.append(breaks, len(times)) - 1
    n_steps, span = (lasts - firsts).sum(), (times[lasts] - times[firsts]).sum()
    if not span > 0:
        return None
    deviation = 0.0
    for start in range(0, len(times), _SAMPLE_SIZE):  # in parts, as a file may fill the memory
        rows = np.arange(start, min(start + _SAMPLE_SIZE, len(times)))
        first = firsts[np.searchsorted(breaks, rows, "right")] if len(breaks) else 0
        delays = times[start : start + len(rows)] - times[first] - (rows - first) * (span / n_steps)
        deviation = np.abs(delays).max(initial=deviation)
    # Rounding moves a time stamp by a fraction of a step; one lost sample, by half or more.
    if not deviation < 0.3 * span / n_steps:
        return None
    return _roundest(n_steps / span, 2 * deviation * len(firsts) ** 0.5 / span + 1e-9)


def _fit_line(times: Times, period: float, breaks: Positions) -> _Fit | None:
    """Fit one slope to all stretches of jittered stamps."""
    ends = _packet_ends(np.diff(times), period)
    if len(ends) < 0.75 * len(times):
        ends = ends[:-1]  # the last packet may be incomplete
    stretch = np.searchsorted(breaks, ends, "right")
    sizes = np.bincount(stretch).clip(1)
    rows, stamps = (x - (np.bincount(stretch, x) / sizes)[stretch] for x in (ends, times[ends]))
    if len(ends) < len(sizes) + 2:
        return None
    period = (rows @ stamps) / (rows @ rows)
    if not period > 0:
        return None
    delays = stamps - rows * period
    jitter = _quantile(np.abs(np.diff(delays)), 0.5)
    is_even = period < _SLOWEST_LOOP and jitter < 0.25 * period * _quantile(np.diff(ends), 0.5)
    # Jitter is as large between neighbours as between distant stamps; irregular steps add up.
    drift = _quantile(np.abs(delays[_REACH:] - delays[:-_REACH]), 0.5) if len(ends) > 48 else np.inf
    standard_error = delays.std() / (rows @ rows) ** 0.5 / period
    return _Fit(period, max(4 * standard_error, 1e-5), is_even or drift < 2.5 * jitter)


def _quantile(values: np.ndarray, share: float) -> float:
    """One of the values; for many, that of a sample which follows no packet's period."""
    if len(values) > _SAMPLE_SIZE:
        values = values[np.random.default_rng(0).integers(len(values), size=_SAMPLE_SIZE)]
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


def _roundest(rate: float, uncertainty: float) -> float:
    """Prefer 256 Hz to 255.9998 Hz, if the stamps leave that share open."""
    roundings = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next((r for r in roundings if abs(rate / r - 1) <= uncertainty), float(rate))

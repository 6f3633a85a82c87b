"""Tell the signals of a table from its time, counters and markers, and from keys to its rows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .._clock import Positions
from .._utils.types import Floats
from .names import (
    SECONDS_IN,
    is_measured,
    names_counter,
    names_frequency,
    names_intervals,
    names_marker,
    names_metadata,
    names_power,
    names_quantity,
    names_time,
    names_time_part,
    quantity_in,
    seconds_in_unit,
    split_unit,
)
from .table import (
    FIRST_VALUES,
    SIGNAL,
    Column,
    count_falls,
    is_ordered,
    is_whole,
    present,
    without_trailing_gap,
)
from .timing import epoch_unit, follow_count, looks_like_counter

# With fewer values than this, a signal may well rise or hold only 0 and 1 by chance.
_ENOUGH_VALUES = 8
_SHORTEST_LABEL = 5  # rows; a slow signal flickers between its levels
_HIGHEST_LABEL = 99  # larger whole numbers are more likely a converter's counts

_KEY_ENDING = r"([ _-]?(id|no|nr|number|name|type))?"
_CHANNEL = "channel|chan|ch|electrode|lead|sensor|signal|variable|metric|parameter|measurement"
_KEY = re.compile(rf"(?i)({_CHANNEL}|subject|subj|patient|participant|trial|epoch|id){_KEY_ENDING}")
_CHANNEL_KEY = re.compile(rf"(?i)({_CHANNEL}){_KEY_ENDING}")
_CHANNEL_NAME = re.compile(
    rf"(?i)(channel|chan|ch|electrode|variable){_KEY_ENDING}"
)  # never a task
_VALUE = re.compile(r"(?i)(val(ue)?s?|data|reading|result)?")
_ROWS_EXAMINED = 10_000  # enough for every kind of row to recur
_FEWEST_ROWS = 4  # for each signal
_MOST_KINDS = 64  # with more, the words are notes and not names of signals
_LONGEST_TURN = 4  # rows; labels of tasks last longer
_OTHER_SCALE = 3  # even an ectopic interval and the pause after it differ by less

_FEWEST_BEATS = 5  # fewer values may rise by chance


def find_roles(columns: list[Column]) -> list[str]:
    """Return for each column SIGNAL, or why it is none."""
    named = [column.role or _role_by_name(column) for column in columns]
    _mark_spectra(columns, named)
    clocks = (c for c, role in zip(columns, named, strict=True) if role == "time")
    duration = max(map(_span, clocks), default=0.0)
    roles: list[str | None] = []
    others: list[int] = []
    for i, (column, role) in enumerate(zip(columns, named, strict=True)):
        role = role or _role_by_values(column, columns, duration, is_before_signals=not others)
        if role == "time" and not duration and _steps_evenly(column):
            duration = _span(column)
        roles.append(role)
        others += [] if role else [i]
    if not others:  # values alone never rule out every column
        return [role or SIGNAL for role in named]
    for i in _metadata_columns(columns, others):
        roles[i] = "marker"
    return [role or SIGNAL for role in roles]


def ambiguous_first_column(columns: list[Column], roles: list[str]) -> str | None:
    """Return the shape of an unnamed first column that is left out, but may be a signal."""
    if not columns or columns[0].name or columns[0].role or columns[0].is_clock:
        return None
    # Beside a clock or a counter of the table's own, it is plainly no signal.
    if columns[0].values is None or {"time", "counter"} & set(roles[1:]):
        return None
    values = present(columns[0].values)
    if roles[0] == "marker" and not np.ptp(values):
        return "constant"
    is_sawtooth = (
        roles[0] == "time" and np.sum(np.diff(values) < 0) > 1 and _is_restarting_clock(values)
    )
    return "a sawtooth" if is_sawtooth and not epoch_unit(values) else None


def adds_up_to(intervals: Column, time: Column) -> bool:
    """Tell whether a column holds the steps of a time column, in seconds or milliseconds."""
    if intervals is time or intervals.values is None or time.values is None:
        return False
    n_rows = min(len(without_trailing_gap(v[:1000])) for v in (intervals.values, time.values))
    values, steps = intervals.values[:n_rows], np.diff(time.values[:n_rows])
    # A row may be stamped at either end of its interval. Rounding spoils a few, and dropouts more.
    return len(steps) > 1 and any(
        np.mean(np.abs(steps * scale - shifted) < 3e-3 * np.abs(shifted)) > 0.8
        for shifted in (values[1:], values[:-1])
        for scale in (1, 1e3, 1e-3)
    )


def _span(column: Column) -> float:
    """Return how far a column of times runs, in its own unit."""
    if column.values is None or not len(values := present(column.values)):
        return 0.0
    return float(np.ptp(values))


def _may_count(values: Floats) -> bool:
    return is_ordered(values) or (len(values) >= _ENOUGH_VALUES and bool(follow_count(values)))


def _metadata_columns(columns: list[Column], candidates: list[int]) -> list[int]:
    """Return the columns that number a device, a block or a gesture, unless all seem to."""
    if len(candidates) == 1:
        return []
    found = {
        i for i in candidates if names_metadata(columns[i].name) and _seldom_changes(columns[i])
    }
    stems = Counter(columns[i].name.rstrip("0123456789") for i in candidates)
    numbered = [stem for stem, count in stems.items() if stem and count > 1]
    for order in (candidates, candidates[::-1]):  # labels stand before or after the signals
        for i in order:
            column = columns[i]
            if column.name:
                is_label = _stands_out(column, numbered) and _holds_labels(column)
            else:
                is_label = _holds_labels(column) or (
                    order is candidates and _seldom_changes(column)
                )
            if not is_label and i not in found:
                break
            found.add(i)
    return sorted(found) if len(found) < len(candidates) else []


def _stands_out(column: Column, numbered: list[str]) -> bool:
    """Tell a name such as "y" beside "ch1", "ch2"... from that of a flat electrode, such as Cz."""
    is_sensor = names_quantity(column.name) or is_measured(column.name, column.unit)
    return len(numbered) == 1 and not column.name.startswith(numbered[0]) and not is_sensor


def _seldom_changes(column: Column) -> bool:
    """Tell whole numbers that count up slowly or, under a name, hardly change."""
    if column.values is None or not is_whole(values := present(column.values)):
        return False
    changes = (steps := np.diff(values))[steps != 0]
    if len(values) < _ENOUGH_VALUES or len(changes) > len(values) / 4:
        return False
    counts_up = not len(changes) or (values[0] <= 1 and (changes == 1).all())
    is_seldom = len(changes) <= max(1, len(values) / 50) or _holds_labels(column)
    return bool(counts_up or (column.name and is_seldom))


def _holds_labels(column: Column) -> bool:
    """Tell small whole numbers that each last a while, as those of gestures or tasks do."""
    if column.values is None or len(values := present(column.values)) < _ENOUGH_VALUES:
        return False
    lowest, highest = values.min(), values.max()
    if not (-1 <= lowest <= highest <= _HIGHEST_LABEL and _holds_levels(values)):
        return False
    # A slow signal, such as a heart rate, mostly moves from one whole number to the next.
    return bool(lowest <= 1 or highest < 10 or not (np.abs(np.diff(values)) == 1).any())


def _holds_levels(values: Floats) -> bool:
    changes = np.flatnonzero(values[1:] != values[:-1])
    is_seldom = len(changes) <= max(_ENOUGH_VALUES, len(values) / 50)
    return bool(is_seldom and (np.diff(changes) >= _SHORTEST_LABEL).all() and is_whole(values))


def _role_by_name(column: Column) -> str | None:
    """Return the role that the name gives a column, provided that its values agree."""
    name = column.name
    if column.is_clock:
        return "time"
    if column.values is None:
        if not column.fault and (names_time(name) or seconds_in_unit(name)):
            return "time"  # in a spelling that gives no rate
        return "marker" if names_marker(name) else None if column.fault else "text"
    if not len(without_trailing_gap(column.values)):
        return "empty"
    if not name:
        return None
    values = present(column.values)
    if not names_intervals(name):
        # T may be a temperature, and T7 a vertebra whose position rises.
        may_be_signal = is_measured(name, "") or (
            re.match(r"T\d", name) and not _steps_evenly(column)
        )
        is_named_time = names_time(name) and ("time" in name.casefold() or not may_be_signal)
        if is_named_time and (
            is_ordered(values) or epoch_unit(values) or _is_restarting_clock(values)
        ):
            return "time"
        has_time_unit = split_unit(name)[1].casefold() in SECONDS_IN and not is_measured(name, "")
        if has_time_unit and _is_ramp(values):
            return "time"
        if names_counter(name) and is_whole(values) and _may_count(values):
            return "counter"
    if names_marker(name) and is_whole(values) and not _is_raw_signal(values, name):
        return "marker"
    return None


def _is_raw_signal(values: Floats, name: str) -> bool:
    """Tell a converter's counts under a name such as "EMG trial 1", or the ECG lead "DI"."""
    first = values[:FIRST_VALUES]
    if count_falls(first) <= len(first) / 5 or len(np.unique(first)) <= 2 * _ENOUGH_VALUES:
        return False
    return names_quantity(name) or bool(first.min() < -1)


def _role_by_values(
    column: Column, columns: list[Column], duration: float, is_before_signals: bool
) -> str | None:
    """`duration` is the span of the table's time column, or 0 if none is known yet."""
    if column.values is None:
        return None
    values = present(column.values)
    is_enough, is_sensor = len(values) >= _ENOUGH_VALUES, is_measured(column.name, column.unit)
    if is_enough and not is_sensor and epoch_unit(values):
        return "time"
    first_steps = values[1:FIRST_VALUES] - values[:FIRST_VALUES][:-1]
    # What falls so often is a signal, which spares most columns the slower tests below.
    if np.count_nonzero((first_steps < 0) & (first_steps != -1)) > len(first_steps) / 3 + 1:
        return None
    if is_sensor:  # a temperature may rise all along
        return "marker" if _is_switch(values, column.name) else None
    n_rises, n_falls = count_falls(values[::-1]), count_falls(values)
    if 1 < n_rises == len(values) - 1 and any(adds_up_to(c, column) for c in columns):
        return "time"
    if not is_enough:
        return None
    has_time_unit = bool(seconds_in_unit(f"{column.name} {column.unit}"))
    if has_time_unit or not (names_quantity(column.name) or _is_coordinate(column, columns)):
        if not has_time_unit and looks_like_counter(values):
            return "counter"
        if not n_falls and n_rises >= _ENOUGH_VALUES - 1:
            is_time = has_time_unit or _is_clock(column, duration, is_before_signals)
            return "time" if is_time else None
    # Under a name of its own, a sawtooth is more likely an angle or a phase.
    if column is columns[0] and (has_time_unit or not column.name) and _is_restarting_clock(values):
        return "time"
    if names_time_part(column.name) and is_whole(values) and is_ordered(values):
        return "part of a time"
    return "marker" if _is_switch(values, column.name) else None


def _is_coordinate(column: Column, columns: list[Column]) -> bool:
    """Beside y alone, x is more likely the time axis of a plot."""
    axes = {"x", "y", "z"}
    return column.name.casefold() in axes and axes <= {c.name.casefold() for c in columns}


def _is_clock(column: Column, duration: float, is_before_signals: bool) -> bool:
    """Tell a time from a signal that only rises, such as a walker's position."""
    if duration:  # a second clock runs as long as the first, in a unit that may differ
        thousands = np.log10(_span(column) / duration) / 3
        return not column.name and abs(thousands - np.rint(thousands)) < 0.005
    # A name may be a word for time that we do not know.
    return not column.name or (is_before_signals and _steps_evenly(column))


def _steps_evenly(column: Column) -> bool:
    """Tell values that rise by one step or, if they were rounded, by two."""
    if column.values is None or count_falls(values := present(column.values)):
        return False
    steps = np.diff(values[:FIRST_VALUES])
    if not len(steps) or not steps.all():
        return False
    counts = np.unique((steps / np.median(steps)).round(3), return_counts=True)[1]
    return bool(np.sort(counts)[-2:].sum() >= 0.9 * len(steps))


def _is_switch(values: Floats, name: str) -> bool:
    """Tell a column that is 0 or 1, or now and then leaves 0 for one other number."""
    if len(values) < _ENOUGH_VALUES or values[:FIRST_VALUES].min() < 0:
        return False
    highest = values.max()
    if not ((values == 0) | (values == highest)).all():
        return False
    if values.min() == highest:
        # A flat column that has a name is more likely a dead electrode than a switch never pressed.
        return not name and highest <= 1 and is_whole(values)
    if highest != 1:
        is_quantity = names_quantity(name) or is_measured(name, "")
        return not is_quantity and highest <= _HIGHEST_LABEL and _holds_levels(values)
    # Under a name of its own, a quick succession of 0 and 1 is a signal, such as a spike train.
    is_seldom = np.count_nonzero(np.diff(values)) <= max(_ENOUGH_VALUES, len(values) / 50)
    return bool(is_seldom) or not name or names_metadata(name)


def _is_restarting_clock(values: Floats) -> bool:
    """Tell an even clock that now and then starts anew, or steps back."""
    steps = np.diff(values[:100_000])
    if len(steps) < _ENOUGH_VALUES or np.mean(steps > 0) < 0.8:
        return False
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < 1e-3 * usual) >= 0.8)


def _mark_spectra(columns: list[Column], roles: list[str | None]) -> None:
    """Mark each axis of frequencies, and the columns that it is the axis of."""
    has_time = "time" in roles
    axis = None
    for i, column in enumerate(columns):
        title = f"{column.name} {column.unit}"
        if roles[i] or column.values is None:
            axis = None if roles[i] == "time" else axis
        elif names_frequency(column.name) and _is_frequency_axis(present(column.values), has_time):
            axis = i
        elif axis is not None and (names_power(title) or not has_time):
            roles[axis], roles[i] = "frequency", "spectrum"
        else:
            axis = None


def _is_ramp(values: Floats) -> bool:
    steps = np.diff(values[:FIRST_VALUES])
    return len(steps) > 1 and np.ptp(steps) < 1e-3 * steps.min() and is_ordered(values)


def _is_frequency_axis(values: Floats, has_time: bool) -> bool:
    """Tell even steps, which rounding may have made up to twice as long as one another."""
    steps = np.diff(values)
    if len(steps) <= 2 or values[0] < 0 or not 0 < steps.max() <= 2.01 * steps.min():
        return False
    # Beside a time, one that starts well above zero is a swept stimulus.
    return not has_time or bool(values[0] <= 2 * steps.max())


def find_key(columns: list[Column], roles: Sequence[str | None]) -> Column | None:
    """Return the column that tells apart signals which cover the same times."""
    candidates = [c for c in columns if c.labels is not None or _KEY.fullmatch(c.name)]
    if not candidates:
        return None
    times = [c.values for c, role in zip(columns, roles, strict=True) if role == "time"]
    all_steps = [np.diff(values) for values in times if values is not None]
    if not all_steps or any((steps > 0).all() for steps in all_steps):
        return None
    for column in candidates:
        if (codes := _codes(column.labels if column.values is None else column.values)) is not None:
            changes = np.diff(codes) != 0
            if any(
                len(steps) == len(changes) and _separates(changes, steps) for steps in all_steps
            ):
                return column
    return None


def find_names_column(columns: list[Column], roles: list[str]) -> Column | None:
    """Return the column that says what each row measures, where one column mixes signals."""
    signals = [c for c, role in zip(columns, roles, strict=True) if role == SIGNAL]
    for column in columns:
        others = [signal for signal in signals if signal is not column]
        if others and (_names_rows(column, others) or _numbers_channels(column)):
            return column
    return None


def _names_rows(column: Column, signals: list[Column]) -> bool:
    if column.labels is None:
        return False
    import pandas as pd

    try:
        codes, labels = pd.factorize(pd.Series(column.labels[:_ROWS_EXAMINED]))
    except TypeError:  # a DataFrame's cells may be lists
        return False
    if not 1 < len(labels) <= min(_MOST_KINDS, len(codes) / 2) or np.mean(codes < 0) > 0.1:
        return False
    names, in_turn = np.array([*map(str, labels)]), _kinds_in_turn(codes[codes >= 0])
    if _count_quantities(names[in_turn]) > 1 or _CHANNEL_NAME.fullmatch(column.name):
        return True
    # In longer runs they may be tasks, such as "steps" and "force", during one signal.
    is_unspecific = len(signals) == 1 and _VALUE.fullmatch(signals[0].name)
    if is_unspecific and _count_quantities(names) > 1:
        return _differ_in_scale(signals[0].values, codes, np.arange(len(names)))
    # A flag on outliers, or the label of a beat, also goes with unusual values.
    is_flag = names_marker(column.name) and column.name.casefold() not in ("label", "id")
    if is_flag or len(in_turn) < 2:
        return False
    return bool(_CHANNEL_KEY.fullmatch(column.name)) or (
        max(map(len, names[in_turn])) > 1
        and any(_differ_in_scale(signal.values, codes, in_turn) for signal in signals)
    )


def _numbers_channels(column: Column) -> bool:
    """Tell a column such as "channel" that runs 1, 2, 3, 1, 2, 3."""
    if column.values is None or not _CHANNEL_NAME.fullmatch(column.name):
        return False
    if (codes := _codes(column.values[:_ROWS_EXAMINED])) is None:
        return False
    n_channels = codes.max() + 1
    return bool(np.mean(np.diff(codes) % n_channels == 1) > 0.9)


def _count_quantities(labels: Iterable[str]) -> int:
    # Left and right steps make one series.
    unsided = (label for label in labels if not re.search(r"(?i)left|right|\b[lr]\b", label))
    return len({*map(quantity_in, unsided)} - {None})


def _codes(keys: object) -> Positions | None:
    """Number the keys, if every row has one and they are several, but few."""
    import pandas as pd

    try:
        codes = pd.factorize(pd.Series(keys))[0]
    except TypeError:  # a DataFrame's cells may be lists
        return None
    n_keys = codes.max(initial=0) + 1
    return codes if codes.min(initial=0) >= 0 and 1 < n_keys <= len(codes) / _FEWEST_ROWS else None


def _separates(changes: np.ndarray, steps: np.ndarray) -> bool:
    """Tell whether the time starts anew with each key, or the keys take turns at each time."""
    is_shared = steps == 0
    take_turns = is_shared.mean() > 0.4 and changes[is_shared].mean() > 0.95
    return bool(take_turns or (steps[changes] < 0).all())


def _kinds_in_turn(codes: Positions) -> Positions:
    """Return the keys that keep coming back, provided that one of them does for a few rows only."""
    n_rows = np.bincount(codes)
    n_turns = np.bincount(codes[np.diff(codes, prepend=-1) != 0])
    recurs = n_turns >= max(_FEWEST_ROWS, len(codes) / 200)
    return np.flatnonzero(recurs & (n_rows <= _LONGEST_TURN * n_turns)[recurs].any())


def _differ_in_scale(values: Floats | None, codes: Positions, kinds: Positions) -> bool:
    """Tell whether nearly all values of one kind are several times as large as another's."""
    if values is None or len(values) < len(codes):
        return False
    groups = (np.abs(present(values[: len(codes)][codes == kind])) for kind in kinds)
    ranges = np.array([np.quantile(group, [0.1, 0.9]) for group in groups if len(group)])
    if len(ranges) < 2:
        return False
    # Rows without a reading often hold zero.
    return bool(
        ranges[:, 0].max() > _OTHER_SCALE * ranges[:, 1][ranges[:, 1] > 0].min(initial=np.inf)
    )


def looks_like_beat_times(values: Floats | None) -> bool:
    """Tell values that rise by heartbeats in seconds, milliseconds or samples."""
    if values is None or count_falls(values[:100]):
        return False
    values = present(values)
    if len(values) < _FEWEST_BEATS or count_falls(values):
        return False
    steps = np.diff(values[:10_000])
    if np.mean(steps > 0) < 0.95:
        return False
    usual = np.median(steps)
    is_long_enough = len(values) >= 2 * _FEWEST_BEATS or values[-1] > 3 * values[0]
    is_uneven = np.mean(np.abs(steps - usual) > 1e-4 * usual) > 0.2
    # Even steps near a second are a pacemaker's, but those of exactly a second are a clock's.
    is_paced = any(0.5 < usual / k < 1.5 and abs(usual / k - 1) > 1e-6 for k in (1, 1000))
    is_beats = is_paced or (is_uneven and (0.08 <= usual <= 3 or 20 <= usual <= 6000))
    return bool(is_long_enough and is_beats)

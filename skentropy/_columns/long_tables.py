"""Tables whose rows belong to several channels, subjects or trials."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from .._clock import Positions
from .._utils.types import Floats
from .names import names_marker, quantity_in
from .table import SIGNAL, Column
from .values import present

_NUMBER = r"([ _-]?(id|no|nr|number|name|type))?"
_CHANNEL = "channel|chan|ch|electrode|lead|sensor|signal|variable|metric|parameter|measurement"
_KEY = re.compile(rf"(?i)({_CHANNEL}|subject|subj|patient|participant|trial|epoch|id){_NUMBER}")
_CHANNEL_KEY = re.compile(rf"(?i)({_CHANNEL}){_NUMBER}")
_CHANNEL_NAME = re.compile(rf"(?i)(channel|chan|ch|electrode|variable){_NUMBER}")  # never a task
_VALUE = re.compile(r"(?i)(val(ue)?s?|data|reading|result)?")
_ROWS_EXAMINED = 10_000
_FEWEST_ROWS = 4  # for each signal
_MOST_KINDS = 64
_LONGEST_TURN = 4  # rows; labels of tasks last longer
_OTHER_SCALE = 3  # even an ectopic interval and the pause after it differ by less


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

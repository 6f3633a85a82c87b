"""How a table of features was made, and which of the rows in hand that still describes.

A run of `extract_features` is recorded in the table's `attrs`, as plain data:

    features, quality   the names of those columns
    sd                  the pooled SDs
    settings            the call's arguments, with steps and measures as `describe` gives them
    log                 what was read, left out and warned of, and the rows of each recording
    runs                in a joined table, all the above for each part

pandas drops `attrs` in `merge` and keeps one part's in `concat`, so only `read_history` reads them.
To recognise a table after either, the process remembers the runs that it last made or loaded,
with some of their values. Such a run is used only where those values account for every row.
"""

import json
import math
from collections import deque
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ._feature_table import possible_features, recording_columns
from ._utils.types import Mask
from ._version import __version__

# Of the settings and the log. Raise it when a key changes its meaning; 0.3.0 wrote none.
FORMAT = 1
RECORD_KEYS = ("features", "quality", "sd", "settings", "log")

_NO_EFFECT = ("n_jobs", "verbose", "memory")
_LONGEST_TEXT = 200
# So that what the process remembers stays under about 50 MB.
_MOST_RUNS, _MOST_COLUMNS, _MOST_VALUES = 64, 32, 1 << 22


class _Record(dict[str, Any]):
    """Settings or a log. `columns` are some of the table as it was made or loaded.

    `concat` keeps `attrs`, and so the list of features, only if those of all parts are equal.
    """

    columns: dict[str, Any] | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Record) or super().__eq__(other)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Record":
        copied = _Record(deepcopy(dict(self), memo))
        copied.columns = self.columns
        return copied

    def __reduce__(self) -> Any:
        return dict, (dict(self),)  # so that a pickled table opens without this package


_recent: deque[dict[str, Any]] = deque(maxlen=_MOST_RUNS)


def describe(item: Any) -> dict[str, Any]:
    """A transformer or a function as plain data. What is not skentropy's has its ``module``."""
    if isinstance(item, partial):
        kept = item.keywords | ({"arguments": item.args} if item.args else {})
        return describe(item.func) | {"parameters": plain(kept)}
    is_transformer = hasattr(item, "get_params") and not isinstance(item, type)
    kind = item if hasattr(item, "__name__") and not is_transformer else type(item)
    parameters = item.get_params(deep=False) if is_transformer else {}
    kept = {key: value for key, value in parameters.items() if key not in _NO_EFFECT}
    module = str(getattr(kind, "__module__", None))
    origin = {} if module.partition(".")[0] == "skentropy" else {"module": module}
    return {"name": kind.__name__, "parameters": plain(kept)} | origin


def plain(value: Any) -> Any:
    """A parameter as JSON can hold it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if callable(value) or hasattr(value, "get_params"):
        return describe(value)
    return repr(value)[:_LONGEST_TEXT]


def make_record(
    features: list[str],
    quality: list[str],
    sd: dict[str, float],
    settings: dict[str, Any],
    log: dict[str, Any],
    *,
    named_by: str,
    rows: dict[str, int],
    pairs: list[str],
) -> dict[str, Any]:
    """A run's `attrs`.

    `rows` counts the table's rows for each value, as text, of its column `named_by`. `pairs` are
    the values of the column ``channel`` that stand for two or more channels.
    """
    # As text, since pandas copies attrs item by item in every operation.
    contents = {"n_rows": sum(rows.values()), "named_by": named_by}
    contents |= {"rows": json.dumps(rows), "pairs": json.dumps(pairs)}
    return {
        "features": features,
        **({"sd": sd} if sd else {}),
        **({"quality": quality} if quality else {}),
        "settings": {"format": FORMAT, "version": __version__} | settings,
        "log": log | contents,
    }


def remember(table: Any, record: dict[str, Any]) -> dict[str, Any]:
    """The record as `attrs` for a table that this run made. The process will recognise its rows."""
    settings, log = _Record(record["settings"]), _Record(record.get("log", {}))
    features = [name for name in record["features"] if name in table.columns]
    keys = [name for name in (log.get("named_by"), "start") if name in table.columns]
    n_kept = min(_MOST_COLUMNS, len(features), _MOST_VALUES // max(len(table), 1) - len(keys))
    if n_kept > 0:
        spread = features[:: math.ceil(len(features) / n_kept)]
        log.columns = {name: table[name].array.copy() for name in [*keys, *spread]}
    record = record | {"settings": settings, "log": log}
    if log.columns:
        _recent.append(record | {"features": list(record["features"])})
        while sum(map(_n_values, list(_recent))) > _MOST_VALUES:
            _recent.popleft()
    return record


@dataclass(frozen=True)
class Run:
    """One call of `extract_features`, and its part of the table in hand."""

    record: dict[str, Any]
    rows: Mask
    renamed: dict[str, Any] = field(default_factory=dict)  # features, by their first names
    is_changed: bool = False  # some values are known to differ from those that it computed

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.record.get("settings") or {})

    @property
    def log(self) -> dict[str, Any]:
        return dict(self.record.get("log") or {})

    @property
    def features(self) -> list[Any]:
        return [self.renamed.get(name, name) for name in self.record.get("features", ())]

    def rows_by_recording(self) -> dict[str, int]:
        """As the table was made. Releases up to 0.3.0 did not record them."""
        return json.loads(self.log.get("rows", "{}"))  # type: ignore[no-any-return]


class History(NamedTuple):
    """What is known of the table in hand. Masks have an entry for each of its rows."""

    runs: list[Run]  # none if the table does not say how it was made
    unknown: Mask  # rows that none of the runs made, if there are runs
    features: list[Any]
    added: list[Any]  # other numeric columns, such as an age from a merge
    is_pair: Mask  # rows of a measure of two or more channels

    def caution(self, rows: Mask | None = None) -> str:
        """Why these rows may not be comparable with each other, or "" if nothing says so."""
        rows = np.ones(len(self.unknown), bool) if rows is None else rows
        runs = [run for run in self.runs if (run.rows & rows).any()]
        found = [name for pair in combinations(runs, 2) for name in _differences(*pair)]
        if found:
            return (
                "The table was joined from runs with different settings "
                f"({', '.join(dict.fromkeys(found))}). That alone can make features differ. "
                "Extract all recordings with the same settings, as extract_like does."
            )
        if runs and (n_unknown := int((self.unknown & rows).sum())):
            return (
                f"The table was joined from several, and does not record how {n_unknown:,} of its "
                "rows were made. Check that their settings were the same. join_tables keeps the "
                "settings of every part."
            )
        return ""


def read_history(table: Any) -> History:
    """The history of a pandas DataFrame, checked against its rows and columns."""
    attrs, possible = table.attrs, possible_features(table)
    own = [each for each in attrs.get("runs") or [attrs] if each.get("settings") or each.get("log")]
    listed = [name for name in attrs.get("features", ()) if name in table.columns]
    runs = _by_names(table, own)
    # An empty record, as load_table leaves for damaged settings, says that nothing is known.
    if own or "settings" not in attrs:
        is_trusted = own and all(_columns_of(each) is None for each in own)
        if not (is_trusted and np.any([run.rows for run in runs], axis=0).all()):
            runs = _by_values(table, own, possible) or runs
    runs = [run for run in runs if run.rows.any()]
    made = {name for run in runs for name in run.features}
    features = [*listed, *(name for name in table.columns if name in made - {*listed})]
    if features and not listed:  # nothing says that a column derived from them is no feature
        features += _vary_within_recordings(table, [n for n in possible if n not in made])
    features = features or possible
    known = np.any([run.rows for run in runs], axis=0) if runs else np.ones(len(table), bool)
    added = [name for name in possible if name not in {*features}]
    return History(runs, ~known, features, added, _is_pair(table, runs, known))


def _columns_of(record: dict[str, Any]) -> dict[str, Any] | None:
    return getattr(record.get("log"), "columns", None)


def _n_values(record: dict[str, Any]) -> int:
    return sum(map(len, (_columns_of(record) or {}).values()))


def _column(table: Any, name: Any) -> Any:
    """A column or a level of the index, or None."""
    if name in table.columns:
        return table[name].array
    is_level = name is not None and name in table.index.names
    return table.index.get_level_values(name).array if is_level else None


def _by_names(table: Any, records: list[dict[str, Any]]) -> list[Run]:
    """A run has the rows of its recordings, unless there are more of them than the runs made."""
    runs = [Run(record, np.ones(len(table), bool)) for record in records]
    counts, found = [run.rows_by_recording() for run in runs], []
    is_too_long = len(table) > sum(run.log.get("n_rows", math.inf) for run in runs)
    for run, own in zip(runs, counts, strict=True):
        rows = run.rows & (not is_too_long)
        if own and (column := _column(table, run.log["named_by"])) is not None:
            codes, names = column.factorize(use_na_sentinel=False)
            sizes = zip(map(str, names), np.bincount(codes), strict=True)
            fits = [name in own and n <= sum(c.get(name, 0) for c in counts) for name, n in sizes]
            rows = np.array(fits, bool)[codes]
        is_changed = bool(_columns_of(run.record)) and _has_features(table, run.record)
        found.append(Run(run.record, rows, is_changed=is_changed))
    return found


def _has_features(table: Any, record: dict[str, Any]) -> bool:
    return any(name in table.columns for name in _kept_features(record))


def _kept_features(record: dict[str, Any]) -> list[str]:
    keys = record["log"].get("named_by"), "start"
    return [name for name in _columns_of(record) or () if name not in keys]


def _by_values(table: Any, own: list[dict[str, Any]], possible: list[Any]) -> list[Run]:
    """The fewest remembered runs that account for every row, or none."""
    records = [record for record in own if _columns_of(record)]
    matches = [_match(table, record, possible) for record in records]
    made = {name for run in matches for name in run.features}
    if not (
        matches and np.any([run.rows for run in matches], axis=0).all() and made >= {*possible}
    ):
        # Of runs that fit equally well, the smallest and then the latest is the likeliest.
        others = sorted(_recent, key=_n_values, reverse=True)[::-1]
        matches += [_match(table, record, possible) for record in others]
    matches = [run for run in matches if run.rows.any()]
    columns = dict.fromkeys(name for run in matches for name in run.features if name in table)
    is_open = np.ones((len(columns), len(table)), bool)
    cells = [np.ix_([name in run.features for name in columns], run.rows) for run in matches]
    chosen = []
    while any(gains := [is_open[each].sum() for each in cells]):
        best = int(np.argmax(gains))
        chosen.append(matches[best])
        is_open[cells[best]] = False
    return chosen if chosen and np.any([run.rows for run in chosen], axis=0).all() else []


def _match(table: Any, record: dict[str, Any], possible: list[Any]) -> Run:
    """The rows whose values a remembered run computed."""
    import pandas as pd  # which `import skentropy` does not wait for

    kept, features = _columns_of(record) or {}, _kept_features(record)
    renamed = {}
    if gone := [name for name in features if name not in table.columns]:
        # A renamed feature is known by its largest value. A whole number may be chance.
        new = [name for name in possible if name not in record["features"]][:_MOST_COLUMNS]
        largest = np.fmax.reduce(table[new].to_numpy(float, na_value=np.nan), initial=-np.inf)
        for name in gone:
            fits = np.isin(largest, np.asarray(kept[name], float)) & (largest != largest.round())
            renamed |= {name: new[fits.argmax()]} if fits.any() else {}
    pairs = {name: _column(table, renamed.get(name, name)) for name in kept}
    pairs = {name: column for name, column in pairs.items() if column is not None}
    if not pairs.keys() & features:
        return Run(record, np.zeros(len(table), bool))
    key = record["log"].get("named_by")
    if key in pairs and not pairs[key].isin(kept[key].unique()).any():
        del pairs[key]  # the recordings may have been given other names
    index = pd.MultiIndex.from_arrays
    rows = index(list(pairs.values())).isin(index([kept[name] for name in pairs]))
    return Run(record, rows, renamed)


def _vary_within_recordings(table: Any, names: list[Any]) -> list[Any]:
    if not (names and (keys := recording_columns(table))):
        return []
    counts = table.groupby(keys, observed=True)[names].nunique().max()
    return [name for name in names if counts[name] > 1]


def _is_pair(table: Any, runs: list[Run], known: Mask) -> Mask:
    if (channels := _column(table, "channel")) is None:
        return np.zeros(len(table), bool)
    if runs and known.all() and all("pairs" in run.log for run in runs):
        return np.asarray(channels.isin([n for run in runs for n in json.loads(run.log["pairs"])]))
    # Without a record, a pair is known by its name: a channel's, then a plus sign.
    names = channels.unique()
    starts = tuple(f"{name}+" for name in names)
    return np.asarray(channels.isin([name for name in names if str(name).startswith(starts)]))


def _differences(first: Run, second: Run) -> list[str]:
    """The settings that change the features of both. Runs of other features have none."""
    if not (shared := {*first.features} & {*second.features}):
        return []

    def decisive(run: Run) -> dict[str, Any]:
        given = run.settings
        measures = [
            {key: each.get(key) for key in ("name", "parameters")}
            for each in given.get("measures", ())
            if shared.intersection(each.get("features", shared))
        ]
        return {
            "preprocessing": given.get("steps"),
            "the windows' length": given.get("window"),
            "the measures' parameters": sorted(measures, key=lambda each: each["name"]),
            "the pooled SD": run.record.get("sd"),
        }

    ours, theirs = decisive(first), decisive(second)
    return [name for name in ours if not _agree(ours[name], theirs[name])]


def _agree(first: Any, second: Any) -> bool:
    """A parameter that only one has was added in a later release."""
    if isinstance(first, dict) and isinstance(second, dict):
        return all(_agree(first[key], second[key]) for key in first.keys() & second.keys())
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_agree, first, second))
    return bool(first == second)

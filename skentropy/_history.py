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
import zlib
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cache, partial, reduce
from itertools import combinations, compress, product
from types import FunctionType, MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ._core.measure import Measure, papers_behind
from ._feature_table import possible_features, recording_columns
from ._utils.types import Mask
from ._version import __version__

# Of the settings and the log. Raise it when a key changes its meaning; 0.3.0 wrote none.
FORMAT = 1
RECORD_KEYS = ("features", "quality", "sd", "settings", "log")

_NO_EFFECT = ("n_jobs", "verbose", "memory")
_LONGEST_TEXT = 200
# So that what the process remembers stays under about 50 MB.
_MOST_RUNS, _MOST_COLUMNS, _MOST_VALUES = 1024, 32, 1 << 22


class _Values(NamedTuple):
    """Some columns of a table as it was made or loaded."""

    keys: dict[str, Any]
    features: dict[str, Any]
    size: int


class _Record(dict[str, Any]):
    """Settings or a log.

    `concat` keeps `attrs`, and so the list of features, only if those of all parts are equal.
    """

    kept: _Values | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Record) or super().__eq__(other)

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Record":
        copied = _Record(deepcopy(dict(self), memo))
        copied.kept = self.kept
        return copied

    def __reduce__(self) -> Any:
        return dict, (dict(self),)  # so that a pickled table opens without this package


class _Runs(list[dict[str, Any]]):
    """The records of a joined table. Its copies share them, or each operation would take long."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Runs":
        return self

    def __reduce__(self) -> Any:
        return list, (list(self),)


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
    origin: dict[str, Any] = {} if module.partition(".")[0] == "skentropy" else {"module": module}
    if origin and isinstance(item, Measure):  # a report may be written where the class is unknown
        origin |= {"title": type(item).title, "references": papers_behind(type(item))}
        origin |= {"units": list(item.feature_units())}
    if origin and isinstance(item, FunctionType):
        origin["code"] = _checksum_of_code(item)
    return {"name": kind.__name__, "parameters": plain(kept)} | origin


def _checksum_of_code(function: Any) -> int:
    """Tells two functions of one name apart, by the names and the plain values that they use.

    Their bytecode would differ between versions of Python.
    """
    code, values = function.__code__, [*(function.__defaults__ or ())]
    values += [*code.co_consts, *map(function.__globals__.get, code.co_names)]
    with suppress(ValueError):  # a variable that has no value yet
        values += [cell.cell_contents for cell in function.__closure__ or ()]
    used = [*code.co_names, *(each for each in values if type(each) in (int, float, str))]
    return zlib.crc32(repr(sorted(map(repr, used))).encode())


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


def format_of(record: dict[str, Any]) -> int:
    return int((record.get("settings") or {}).get("format", 0))


def remember(table: Any, record: dict[str, Any], rows: Any = slice(None)) -> dict[str, Any]:
    """The record as `attrs` for a table whose `rows` this run made. The process will know them."""
    settings, log = _Record(record.get("settings", {})), _Record(record.get("log", {}))
    record = record | {"settings": settings, "log": log}
    features = [name for name in record.get("features", ()) if name in table.columns]
    keys: list[Any] = [name for name in (log.get("named_by"), "start") if name in table.columns]
    n_rows = len(table.index[rows])
    if features and n_rows * (len(keys) + 1) <= _MOST_VALUES:
        # Fewer columns of a long table, so that it does not push out the others of its study.
        n_kept = min(_MOST_COLUMNS, max(1, _MOST_VALUES // 16 // (n_rows + 1)))
        spread = features[:: math.ceil(len(features) / n_kept)]
        copies = [
            {name: table[name].array[rows].copy() for name in each} for each in (keys, spread)
        ]
        log.kept = _Values(copies[0], copies[1], n_rows * len(keys + spread))
        _recent.append(record | {"features": list(record["features"])})
        while sum(each["log"].kept.size for each in _recent.copy()) > _MOST_VALUES:
            _recent.popleft()
    return record


class Run(NamedTuple):
    """One call of `extract_features`, and its part of the table in hand."""

    record: dict[str, Any]
    rows: Mask
    renamed: Mapping[str, Any] = MappingProxyType({})  # each feature's first and present name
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

    def as_record(self) -> dict[str, Any]:
        """Plain data, with the features under their present names."""
        record = {key: plain(self.record[key]) for key in RECORD_KEYS if key in self.record}
        for part in [record, *record.get("settings", {}).get("measures", ())]:
            if "features" in part:
                part["features"] = [self.renamed.get(name, name) for name in part["features"]]
        if self.is_changed:
            record.setdefault("log", {})["is_changed"] = True
        return record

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
        unlike = {_recipe(run): run for run in runs}.values()
        if found := [name for pair in combinations(unlike, 2) for name in _differences(*pair)]:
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
    # What a later release wrote may mean something else.
    own = [each for each in records_in(attrs) if format_of(each) <= FORMAT]
    listed = [name for name in attrs.get("features", ()) if name in table.columns]
    runs = _by_names(table, own)
    # pandas keeps plain attrs, as from a pickle, only where all parts agree. Empty settings, as
    # `load_table` leaves in place of damaged ones, say that nothing is known.
    is_settled = _covered(table, runs).all() and not any(map(_kept, own))
    if not is_settled and (own or not attrs.keys() & {"settings", "features"}):
        matcher = _Matcher(table, possible)
        runs = matcher.runs(own) or [_note_change(run, matcher) for run in runs]
    runs = [run for run in runs if run.rows.any()]
    made = {name for run in runs for name in run.features}
    features = list(dict.fromkeys([*listed, *(name for name in table.columns if name in made)]))
    if features and not listed:  # nothing says that a column derived from them is no feature
        features += _vary_within_recordings(table, [n for n in possible if n not in made])
    features = features or possible
    known, taken = _covered(table, runs) | (not own and not runs), set(features)
    added = [name for name in possible if name not in taken]
    return History(runs, ~known, features, added, _is_pair(table, runs, known))


def keep_history(table: Any, runs: list[Run], features: list[Any]) -> dict[str, Any]:
    """`attrs` for a table that was loaded or joined, and has the rows of these runs."""
    records = [remember(table, run.as_record(), run.rows) for run in runs]
    return as_attrs(records) | ({"features": features} if records else {})


def as_attrs(records: list[dict[str, Any]]) -> dict[str, Any]:
    return {"runs": _Runs(records)} if len(records) > 1 else dict(*records)


def records_in(attrs: dict[str, Any]) -> list[dict[str, Any]]:
    """One for each run. A user's own attrs may have the same keys, with other contents."""
    runs = attrs["runs"] if isinstance(attrs.get("runs"), list) else []
    return [*filter(_is_record, runs)] or [*filter(_is_record, [attrs])]


def _is_record(item: Any) -> bool:
    parts = [item.get(key, {}) for key in ("settings", "log")] if isinstance(item, dict) else []
    return all(isinstance(part, dict) for part in parts) and any(parts)


def _kept(record: dict[str, Any]) -> _Values | None:
    return getattr(record.get("log"), "kept", None)


def _column(table: Any, name: Any) -> Any:
    """A column or a level of the index, or None."""
    if name in table.columns:
        return table[name].array
    is_level = name is not None and name in table.index.names
    return table.index.get_level_values(name).array if is_level else None


def _recipe(run: Run) -> str:
    """Equal for runs that did the same to their recordings, wherever those came from."""
    return repr([*map(run.settings.get, ("steps", "window", "measures")), run.record.get("sd")])


def _covered(table: Any, runs: Iterable[Run]) -> Mask:
    return reduce(np.logical_or, (run.rows for run in runs), np.zeros(len(table), bool))


def _by_names(table: Any, records: list[dict[str, Any]]) -> list[Run]:
    """A run has the rows of its recordings, unless there are more of them than the runs made."""
    runs = [Run(record, np.ones(len(table), bool)) for record in records]
    made = Counter[str]()
    for run in runs:
        made.update(run.rows_by_recording())
    is_too_long = len(table) > sum(run.log.get("n_rows", math.inf) for run in runs)
    found = []
    for run in runs:
        rows, own = run.rows & (not is_too_long), run.rows_by_recording()
        if own and (column := _column(table, run.log.get("named_by"))) is not None:
            codes, names = column.factorize(use_na_sentinel=False)
            sizes = zip(map(str, names), np.bincount(codes), strict=True)
            rows = np.array([name in own and n <= made[name] for name, n in sizes], bool)[codes]
        found.append(Run(run.record, rows, is_changed=bool(run.log.get("is_changed"))))
    return found


class _Matcher:
    """Finds the rows of a table whose values a remembered run computed."""

    def __init__(self, table: Any, possible: list[Any]) -> None:
        self.table, self.possible = table, possible
        # Hundreds of runs may ask for the same columns.
        self.column = cache(partial(_column, table))
        self.hashes = cache(lambda name: _hashes(self.column(name)))
        self.in_order = cache(lambda name: np.sort(self.hashes(name)))
        self.n_values = cache(lambda name: np.count_nonzero(np.diff(self.in_order(name))) + 1)
        self.largest = cache(
            lambda name: np.fmax.reduce(_numbers(self.column(name)), initial=-np.inf)
        )

    def has_any(self, name: Any, values: Any) -> bool:
        if self.column(name) is None:
            return False
        known, wanted = self.in_order(name), np.sort(_hashes(values))
        return bool((known.searchsorted(wanted, "right") > known.searchsorted(wanted)).any())

    def runs(self, own: list[dict[str, Any]]) -> list[Run]:
        """Remembered runs that account for every row, or none. The table's own come first."""
        matches = [self.match(record) for record in own]
        made = {name for run in matches for name in run.features}
        if not (_covered(self.table, matches).all() and made.issuperset(self.possible)):
            # Of runs that fit equally well, the smallest and then the latest is the likeliest.
            others = sorted(_recent.copy(), key=lambda each: each["log"].kept.size, reverse=True)
            matches += map(self.match, reversed(others))
        # Other settings may give many rows the same values, so runs that are alike stand together.
        alike = defaultdict(list)
        for run in matches:
            if run.rows.all() or (run.rows.any() and not run.renamed):
                alike[_recipe(run)].append(run)
        columns, chosen = set(self.table.columns), []

        def size(*runs: Run) -> int:
            return int(_covered(self.table, runs).sum()) * len(columns & {*runs[0].features})

        done: dict[Any, Any] = defaultdict(bool)  # the rows of each column that have their run
        for group in sorted(alike.values(), key=lambda group: -size(*group)):
            ranked = sorted(group, key=lambda run: (id(run.record) not in map(id, own), -size(run)))
            # An earlier run of all recordings is the last resort for what the parts explain.
            for may_overlap, run in product((False, True), ranked):
                names = columns & {*run.features}
                is_new = any((run.rows > done[name]).any() for name in names)
                if is_new and (may_overlap or not any((run.rows & done[n]).any() for n in names)):
                    chosen.append(run)
                    done |= {name: done[name] | run.rows for name in run.features}
        return chosen if _covered(self.table, chosen).all() else []

    def match(self, record: dict[str, Any]) -> Run:
        keys, features, _ = _kept(record) or ({}, {}, 0)
        renamed: dict[str, Any] = {}
        if gone := [name for name in features if self.column(name) is None]:
            # A renamed column has only values of the feature. Its largest is a quick first test,
            # but a whole number may be chance, and so may a column of one or two values.
            new = [name for name in self.possible[:_MOST_COLUMNS] if name not in record["features"]]
            new = [name for name in new if self.n_values(name) > 2]
            new = [name for name in new if self.largest(name) != np.round(self.largest(name))]
            for name in gone:
                is_likely = np.isin([*map(self.largest, new)], _numbers(features[name]))
                for column in compress(new, is_likely):
                    if np.isin(self.hashes(column), _hashes(features[name])).all():
                        renamed[name] = new.pop(new.index(column))
                        break
        kept = {renamed.get(name, name): values for name, values in features.items()}
        kept = {name: values for name, values in kept.items() if self.column(name) is not None}
        if not (kept and self.has_any(*next(iter(kept.items())))):
            return Run(record, np.zeros(len(self.table), bool))
        # The recordings may have been given other names.
        kept |= {name: values for name, values in keys.items() if self.has_any(name, values)}
        rows = np.isin(_of_rows(map(self.hashes, kept)), _of_rows(map(_hashes, kept.values())))
        return Run(record, rows, renamed, bool(record["log"].get("is_changed")))


def _numbers(column: Any) -> Any:
    return column.to_numpy(float, na_value=np.nan)


def _hashes(column: Any) -> Any:
    """Equal for equal values, whatever type a merge or a file gave them."""
    from pandas.util import hash_array  # `import skentropy` does not wait for pandas

    return hash_array(
        _numbers(column) if column.dtype.kind in "fiu" else np.asarray(column, object)
    )


def _of_rows(hashes: Iterable[Any]) -> Any:
    return reduce(lambda row, cell: row * np.uint64(1_000_003) ^ cell, hashes)


def _note_change(run: Run, matcher: _Matcher) -> Run:
    kept = _kept(run.record)
    if kept and any(matcher.column(name) is not None for name in kept.features):
        is_changed = (run.rows > matcher.match(run.record).rows).any()
        return run._replace(is_changed=bool(run.is_changed or is_changed))
    return run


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
        given = run.as_record().get("settings", {})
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

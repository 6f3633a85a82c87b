"""Saving, loading and joining tables with their history.

Beside the cells, a saved table has notes, as JSON:

    format    the version of all this
    attrs     the history
    rows      for each run, where its stretches of rows start and stop; absent if it made all
    columns   in a CSV file, each column's ``dtype``, and any ``categories`` and ``ordered``
    index     in a CSV file, the names of the index, which is in the first columns
    crc32     of the CSV file, to notice that it was changed
"""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._feature_table import quality_columns
from .._history import (
    FORMAT,
    RECORD_KEYS,
    Run,
    as_attrs,
    format_of,
    keep_history,
    plain,
    read_history,
    records_in,
)
from .._utils.extras import require
from .._utils.files import replacing
from .._utils.issues import warn
from ..exceptions import ReadWarning, StudyWarning
from . import writing

if TYPE_CHECKING:
    import pandas as pd

_TRUTH = {"true": True, "false": False}
# What sound notes look like. A list stands for any number of its item, and a key may be absent.
_NAME = str, int, float
_STEP = {"name": str, "parameters": dict, "features": [_NAME]}
_LAYOUT = {"count": int, "used": [str], "sampling_rates": list, "units": list, "left_out": dict}
_RECORD = {
    "features": [_NAME],
    "sd": dict,
    "settings": {"format": int, "measures": [_STEP], "steps": [_STEP], "reading": dict},
    "log": {"read": [_LAYOUT], "failed": [str], "warnings": [str]}
    | dict.fromkeys(["n_recordings", "n_failed", "n_removed", "n_intervals", "n_rows"], int),
}
# These parts of the log are JSON again.
_IN_TEXT = {"rows": dict, "pairs": [str], "dropped": dict, "without_rows": dict}
_NOTES = {"attrs": _RECORD | {"runs": [_RECORD]}, "rows": [[int]], "columns": dict, "index": list}


def save_table(table: "pd.DataFrame", path: str | os.PathLike[str]) -> Path:
    """Save a table of features with its settings and log, for :func:`load_table`.

    Parameters
    ----------
    table : DataFrame
        From :func:`extract_features`, also after rows or columns were added or left out.
    path : path-like
        A ``.parquet`` file, which needs the extra ``io``, or a ``.csv`` file. For
        ``features.csv``, the settings go into ``features.csv.json``: keep the two together. A file
        that exists is replaced only when the new one is complete.

    Returns
    -------
    Path
        The file that was written.

    Notes
    -----
    In CSV, floats read back exactly. Text that a spreadsheet would run as a formula or change
    (``=A1``, ``007``, ``3-4``) gets an apostrophe in front, which `load_table` removes. An index of
    plain row numbers is not kept, and a column that mixes numbers with text comes back as text.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> from skentropy import extract_features, load_table, save_table
    >>> table = extract_features({"007": np.random.default_rng(0).normal(size=600)}, window=300)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     loaded = load_table(save_table(table, pathlib.Path(folder, "features.csv")))
    >>> loaded["recording"].tolist(), loaded.attrs["settings"]["window"]
    (['007', '007'], '300 samples')
    """
    path, table = Path(path).expanduser(), _checked(table)
    history = read_history(table)
    attrs = {key: value for key, value in table.attrs.items() if key not in (*RECORD_KEYS, "runs")}
    if history.runs or "features" in table.attrs:
        attrs["features"] = history.features
    attrs = as_attrs([run.as_record() for run in history.runs]) | attrs
    edges = [np.flatnonzero(np.diff(run.rows, prepend=False, append=False)) for run in history.runs]
    notes = plain({"attrs": attrs, "rows": edges})
    table = table.copy(deep=False)
    table.attrs = {}
    for name, column in table.select_dtypes("category").items():
        if column.cat.categories.dtype.name.startswith("interval"):  # as from pd.cut
            table[name] = column.cat.rename_categories(str)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The table cannot be saved: there is no folder {path.parent}.")
    if writing.suffix_of(path) == ".csv":
        _write_csv(table, path, notes)
        return path
    cells = require("pyarrow", "io").Table.from_pandas(table)
    metadata = cells.schema.metadata | writing.parquet_metadata({"format": FORMAT} | notes)
    with replacing(path) as partial:
        require("pyarrow.parquet", "io").write_table(
            cells.replace_schema_metadata(metadata), partial
        )
    return path


def load_table(path: str | os.PathLike[str]) -> "pd.DataFrame":
    """Load a table that :func:`save_table` or the command wrote, with its settings and log.

    Loading never imports or runs anything that the file names. If the settings are missing,
    damaged or from a later release, a warning says so, and the numbers still load.

    Parameters
    ----------
    path : path-like
        A ``.csv`` or ``.parquet`` file. Open a pickle with ``pandas.read_pickle``, if you trust it.

    Returns
    -------
    DataFrame
        As it was saved. So a field of a pattern is text, unless it was written ``{subject:d}``.
    """
    path = Path(path).expanduser()
    read = _read_csv if writing.suffix_of(path) == ".csv" else _read_parquet
    table, notes, lack = read(path)
    attrs = notes.get("attrs", {})
    table.attrs = {"settings": {}} | attrs
    runs, features = (history := read_history(table)).runs, history.features
    if len(edges := notes.get("rows", ())) == len(records := records_in(attrs)):
        numbers = np.arange(len(table))
        # A row is inside a stretch if an odd number of edges lie at or before it.
        masks = [np.searchsorted(each, numbers, side="right") % 2 == 1 for each in edges]
        runs = [Run(record, rows) for record, rows in zip(records, masks, strict=True)]
    if notes.get("is_changed"):
        runs = [run._replace(is_changed=True) for run in runs]
    table.attrs = {}  # which pandas would copy with each column
    table.attrs = (attrs or {"settings": {}}) | keep_history(table, runs, features)
    if not lack and any(record.get("settings") and not format_of(record) for record in records):
        lack = (
            "is from a release before 0.4.0, which did not record the recordings that its settings "
            "describe. If it was joined from several tables, they may hold only for the first."
        )
    if lack:
        warn(f"{path} {lack}", ReadWarning)
    return table


def join_tables(tables: Iterable[Any]) -> "pd.DataFrame":
    """Put the rows of several tables together, and keep the settings and log of each.

    It warns if the same features were made with different settings, or if rows occur twice.

    Parameters
    ----------
    tables : sequence of DataFrame or path-like
        Tables of features, or files for :func:`load_table`.

    Returns
    -------
    DataFrame
        The rows in turn, numbered from 0 unless the index has names. A column that a table lacks
        is empty in its rows. ``attrs["features"]`` lists the features of all, and
        ``attrs["runs"]`` has each part's ``"settings"`` and ``"log"``.
    """
    import pandas as pd

    if isinstance(tables, str | os.PathLike | pd.DataFrame | dict):
        raise TypeError(f"tables must be a list of tables; got one {type(tables).__name__}.")
    if not (parts := [table_or_file(each) for each in tables]):
        raise ValueError("tables is empty. Give at least one table.")
    table = pd.concat(parts, ignore_index=all(part.index.names == [None] for part in parts))
    table.attrs, runs, features, start = {}, [], dict[Any, None](), 0
    for part in parts:
        history, after = read_history(part), len(table) - start - len(part)
        runs += [run._replace(rows=np.pad(run.rows, (start, after))) for run in history.runs]
        features |= dict.fromkeys(history.features)
        start += len(part)
    names = table.drop(columns=[*features, *quality_columns(table)])
    table.attrs = keep_history(table, runs, list(features))
    history = read_history(table)
    # Bands are never compared with each other, so each may come from a run of its own.
    bands = table["band"].factorize()[0] if "band" in table else np.zeros(len(table))
    if caution := max((history.caution(bands == each) for each in np.unique(bands)), default=""):
        warn(caution, StudyWarning)
    elif "window" in names and table.index.names == [None] and (n := names.duplicated().sum()):
        warn(
            f"{n:,} rows have the same recording, channel and window as an earlier one. If the "
            "tables hold other recordings, give those other names. To put features side by side, "
            "use merge.",
            StudyWarning,
        )
    return table


def table_or_file(given: Any) -> "pd.DataFrame":
    return load_table(given) if isinstance(given, str | os.PathLike) else _checked(given)


def _checked(table: Any) -> "pd.DataFrame":
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be a pandas DataFrame; got {type(table).__name__}.")
    if table.columns.nlevels > 1 or not table.columns.is_unique:
        raise ValueError("Each column of table needs one name of its own. Rename them.")
    return table


def _write_csv(table: "pd.DataFrame", path: Path, notes: dict[str, Any]) -> None:
    if table.index.names != [None] or table.index.dtype.kind != "i":
        notes["index"] = list(table.index.names)
        table = table.reset_index()
    cells, notes["columns"] = {}, {}
    for name, column in table.infer_objects().items():
        kind = notes["columns"][str(name)] = {"dtype": str(column.dtype)}
        if kind["dtype"] == "category":
            kind |= plain(
                {"categories": column.cat.categories.tolist(), "ordered": column.cat.ordered}
            )
        is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        values = column.to_numpy() if is_plain else column.astype(object).to_numpy(na_value=None)
        cells[str(name)] = values if is_plain else np.array([*map(_as_cell, values)], object)
    with writing.table_writer(path, lambda: notes) as write:
        write(cells)


def _as_cell(value: Any) -> Any:
    return value if value is None or isinstance(value, Number | date | timedelta) else str(value)


def _read_notes(text: bytes | None, attrs: bytes | None = None) -> tuple[dict[str, Any], str]:
    """The notes, and what is wrong with them. Parquet has the attrs apart."""
    rest = " Its numbers were loaded, but a report cannot state their methods."
    if text is None and attrs is None:
        return {}, (
            "has no settings or log. Releases before 0.4.0 and to_csv save none, and a CSV file "
            f"has them in the JSON file beside it.{rest}"
        )
    with suppress(ValueError, TypeError, AttributeError, KeyError, RecursionError):
        notes = json.loads("{}" if text is None else text)
        notes |= {"attrs": json.loads(attrs)} if attrs is not None else {}
        records = records_in(notes["attrs"])
        if max([notes.get("format", 0), *map(format_of, records)]) > FORMAT:
            return {}, f"has settings from a later release. To read them, upgrade skentropy.{rest}"
        if _fits(notes, _NOTES) and all(map(_is_whole, records)):
            return notes, ""
    return {}, f"has damaged settings, which were left out.{rest}"


def _fits(value: Any, form: Any) -> bool:
    if isinstance(form, dict):
        return isinstance(value, dict) and all(_fits(value[k], form[k]) for k in form if k in value)
    if isinstance(form, list):
        return isinstance(value, list) and all(_fits(item, form[0]) for item in value)
    return isinstance(value, form)


def _is_whole(record: dict[str, Any]) -> bool:
    given, log = record["settings"], record["log"]
    steps = [*given.get("steps", ()), *given.get("measures", ())]
    texts = {key: json.loads(log[key]) for key in _IN_TEXT if key in log}
    return all(each.keys() >= {"name", "parameters"} for each in steps) and _fits(texts, _IN_TEXT)


def _read_parquet(path: Path) -> tuple["pd.DataFrame", dict[str, Any], str]:
    with path.open("rb") as file:
        try:
            stored = require("pyarrow.parquet", "io").ParquetFile(file)
            table, metadata = stored.read().to_pandas(), stored.metadata.metadata or {}
        except (ValueError, OSError) as error:
            raise ValueError(f"{path} is damaged, or no Parquet file: {error}") from None
    return table, *_read_notes(metadata.get(writing.NOTES_KEY), metadata.get(writing.ATTRS_KEY))


def _read_csv(path: Path) -> tuple["pd.DataFrame", dict[str, Any], str]:
    import pandas as pd

    beside = writing.notes_beside(path)
    notes, lack = _read_notes(beside.read_bytes() if beside.is_file() else None)
    if notes and notes.get("crc32") != writing.checksum(path):
        notes = notes | {"rows": (), "is_changed": True}
        lack = (
            f"was changed after it was saved, so the settings in {beside.name} may not describe "
            "it. If it is another table, delete that file."
        )
    try:
        # As text first: only the notes, or a leading zero, tell the name 007 from a number.
        cells = pd.read_csv(path, dtype=object, keep_default_na=False, na_values=[""])
    except ValueError as error:
        raise ValueError(f"{path} is no table in UTF-8 with commas: {error}") from None
    if cells.shape[1] == 1 and any(mark in cells.columns[0] for mark in ";\t") and lack:
        raise ValueError(f"{path} was saved with semicolons or tabs. Save it with commas.")
    kinds = notes.get("columns", {})
    cells.columns = [*map(writing.from_text, cells.columns)]
    table = pd.DataFrame({name: _typed(cells[name], kinds.get(name)) for name in cells})
    if (index := notes.get("index")) and "is_changed" not in notes:
        table = table.set_index(list(table.columns[: len(index)])).rename_axis(index)
    return table, notes, lack


def _typed(cells: "pd.Series", kind: Any) -> Any:
    """A column as the notes describe it, or else as numbers if it can be."""
    import pandas as pd

    def text() -> Any:
        distinct = cells.dropna().unique()
        return cells.map(dict(zip(distinct, map(writing.from_text, distinct), strict=True)))

    # The notes may be damaged, or the cells edited.
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        if kind["dtype"] == "category":
            dtype = pd.CategoricalDtype(kind["categories"], kind["ordered"])
            codes = {str(name): code for code, name in enumerate(kind["categories"])}
            found = [codes[cell] if isinstance(cell, str) else -1 for cell in text()]
            return pd.Series(pd.Categorical.from_codes(found, dtype=dtype))
        if kind["dtype"] in ("bool", "boolean"):
            return cells.map(lambda cell: _TRUTH[cell.lower()], "ignore").astype(kind["dtype"])
        if kind["dtype"] in ("float64", "int64"):
            return cells.astype(kind["dtype"])
        # Which of these two holds text depends on the version of pandas.
        is_text = kind["dtype"] in ("object", "str")
        return text().infer_objects() if is_text else text().astype(kind["dtype"])
    if not cells.str.match(r"0\d", na=False).any():
        for dtype in ("int64", "float64"):
            with suppress(ValueError, OverflowError):
                return cells.astype(dtype)
    return text().infer_objects()

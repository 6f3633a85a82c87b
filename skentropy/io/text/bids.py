"""The JSON files in which BIDS describes a table of physiological signals."""

import json
from pathlib import Path
from typing import Any

from ..._columns.table import Table
from .._recording import ReadError
from .preamble import as_rate

_DEEPEST = 4  # folders: data set, subject, session and type of data


def sidecar_files(path: Path) -> list[Path]:
    """Return the JSON files that describe this table, the most general first."""
    stem, is_tsv, _ = path.name.rpartition(".tsv")
    if not is_tsv:
        return []
    *entities, suffix = stem.split("_")
    folders = path.absolute().parents[:_DEEPEST] if suffix in ("physio", "stim") else ()
    for depth, root in enumerate(folders):
        if (root / "dataset_description.json").is_file():
            # A file further up applies to all tables whose names hold each part of its name.
            return [
                file
                for folder in folders[depth::-1]
                for file in sorted(folder.glob(f"*{suffix}.json"), key=lambda f: len(f.name))
                if {*file.stem.split("_")} <= {*entities, suffix}
            ]
    own = path.with_name(f"{stem}.json")
    return [own] if own.is_file() else []


def read_sidecars(path: Path) -> dict[str, Any]:
    """Return the fields of the JSON files, if they name the table's columns or its rate."""
    fields: dict[str, Any] = {}
    for file in sidecar_files(path):
        try:
            content = json.loads(file.read_bytes())
        except ValueError as error:
            raise ReadError(f"{file.name}, which describes it, is damaged ({error})") from None
        fields |= content if isinstance(content, dict) else {}
    return fields if {"Columns", "SamplingFrequency"} & fields.keys() else {}


def describe_by_sidecar(table: Table, fields: dict[str, Any]) -> None:
    names, rate = fields.get("Columns"), fields.get("SamplingFrequency")
    if names is not None:
        if not isinstance(names, list) or len(names) != len(table.columns):
            raise ReadError(
                f"it has {len(table.columns)} column(s), but its JSON file names {names!r:.200}"
            )
        for column, name in zip(table.columns, names, strict=True):
            column.name = str(name)
    for column in table.columns:
        if isinstance(entry := fields.get(column.name), dict) and entry.get("Units") != "n/a":
            column.unit = str(entry.get("Units") or column.unit)
    if rate is not None:
        if not isinstance(rate, int | float) or not as_rate(rate):
            raise ReadError(f"its JSON file gives {rate!r:.60} as SamplingFrequency")
        table.state_rate(float(rate))

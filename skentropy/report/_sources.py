"""The report's section on what was read, left out and warned of."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from .._utils.words import counted
from ..stats.study import Study
from ._words import Grid, listed, percent

_MAX_ITEMS = 40
_MAX_LETTERS = 2000


class Sources(NamedTuple):
    summary: str
    classes: Grid | None
    layouts: Grid | None
    failed: list[str]
    warnings: list[str]


def describe_sources(
    log: dict[str, Any], study: Study, n_features: int, has_classes: bool
) -> Sources:
    holds = [counted(len(study.values), "row"), counted(n_features, "feature")]
    if study.channels is not None:
        holds[1] += f" in {counted(len(set(study.channels)), 'channel')}"
    origin = "" if study.unit == "row" else f" from {counted(len(study.subject_names), study.unit)}"
    sentences = [f"The table has {listed(holds)}{origin}."]
    if study.unit != "subject":
        sentences.append(f"No subjects were named, so each {study.unit} counts as one.")
    if study.is_paired():
        sentences.append(f"Every {study.unit} has every class.")
    layouts, failed = log.get("read") or [], log.get("failed") or []
    if layouts:
        n_failed = log.get("n_failed", len(failed))  # the lists may have been cut short
        n_read = log["n_recordings"] - n_failed
        sentences.append(f"{counted(n_read, 'recording')} {'was' if n_read == 1 else 'were'} read")
        sentences[-1] += f", and {n_failed:,} could not be used." if n_failed else "."
    if len(study.values) > log.get("n_rows", np.inf):
        sentences.append(
            "The table was joined from several. This section and the methods describe only the "
            "first, so check that they hold for the others."
        )
    if n_intervals := log.get("n_intervals"):
        share = percent(log["n_removed"] / n_intervals)
        sentences.append(
            f"Cleaning removed {log['n_removed']:,} of {n_intervals:,} intervals ({share})."
        )
    return Sources(
        " ".join(sentences),
        _classes(study) if has_classes else None,
        _layouts(layouts) if layouts else None,
        _first_few(failed),
        _first_few(log.get("warnings") or []),
    )


def _classes(study: Study) -> Grid:
    counts = zip(
        study.class_names, study.membership().sum(axis=1), np.bincount(study.classes), strict=True
    )
    rows = [[str(name), f"{n_subjects:,}", f"{n_rows:,}"] for name, n_subjects, n_rows in counts]
    width = 2 if study.unit == "row" else 3
    header = ["class", f"{study.unit}s", "rows"]
    return Grid(header[:width], [row[:width] for row in _with_rest(rows)])


def _layouts(layouts: list[dict[str, Any]]) -> Grid:
    rows = []
    for layout in layouts:
        left_out = [f"{name} ({reason})" for name, reason in (layout.get("left_out") or {}).items()]
        rates = [f"{rate:g} Hz" if rate else "none" for rate in layout.get("sampling_rates") or ()]
        units = [unit or "not stated" for unit in layout.get("units") or ()]
        distinct = (listed(Counter(each)) for each in (rates, units))
        used = listed(layout["used"], _MAX_ITEMS)
        rows.append(
            [str(layout["first"]), f"{layout['count']:,}", used, *distinct, listed(left_out)]
        )
    header = [
        "first recording",
        "recordings",
        "channels",
        "sampling rate",
        "unit",
        "columns left out",
    ]
    return Grid(header, _with_rest(rows))


def _with_rest(rows: list[list[str]]) -> list[list[str]]:
    rest = [f"and {len(rows) - _MAX_ITEMS:,} more", *[""] * (len(rows[0]) - 1)]
    return rows if len(rows) <= _MAX_ITEMS else [*rows[:_MAX_ITEMS], rest]


def _first_few(messages: list[str]) -> list[str]:
    cut = [text[:_MAX_LETTERS] + " ..." * (len(text) > _MAX_LETTERS) for text in messages]
    return [row[0] for row in _with_rest([[text] for text in cut])] if cut else []

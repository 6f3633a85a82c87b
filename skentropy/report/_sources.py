"""The report's section on what was read, left out and warned of."""

import json
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from .._history import History, Run
from .._utils.keys import get_column, has_column
from .._utils.words import counted
from ..stats.study import Study
from ._words import Grid, listed, percent

_MAX_ITEMS = 40
_MAX_LETTERS = 2000


class Sources(NamedTuple):
    summary: str
    classes: Grid | None
    dropped: Grid | None
    layouts: Grid | None
    failed: list[str]
    warnings: list[str]


def describe_sources(table: Any, history: History, study: Study, y: Any) -> Sources:
    holds = [counted(len(table), "row"), counted(len(study.features), "feature")]
    if signals := _count_signals(history, study):
        holds[1] += f" in {signals}"
    origin = "" if study.unit == "row" else f" from {counted(len(study.subject_names), study.unit)}"
    sentences = [f"The table has {listed(holds)}{origin}."]
    if study.unit != "subject":
        sentences.append(f"No subjects were named, so each {study.unit} counts as one.")
    if len(study.class_names) > 1 and study.membership().all():
        sentences.append(f"Every {study.unit} has every class.")
    if len(history.runs) > 1 or (history.runs and history.unknown.any()):
        sentences.append("It was joined from several tables.")
    # Runs that were merged side by side read the same recordings, which count once.
    runs = list({run.rows.tobytes(): run for run in history.runs}.values())
    logs = [run.log for run in runs]
    layouts, failed, warnings = (
        [each for log in logs for each in log.get(key) or ()]
        for key in ("read", "failed", "warnings")
    )

    def total(key: str) -> int:
        return sum(log.get(key, 0) for log in logs)

    if layouts:
        n_failed = total("n_failed") or len(failed)  # the lists may have been cut short
        n_read = total("n_recordings") - n_failed
        sentences.append(f"{counted(n_read, 'recording')} {'was' if n_read == 1 else 'were'} read")
        sentences[-1] += f", and {n_failed:,} could not be used." if n_failed else "."
    if n_intervals := total("n_intervals"):
        share = percent(total("n_removed") / n_intervals)
        sentences.append(
            f"Cleaning removed {total('n_removed'):,} of {n_intervals:,} intervals ({share})."
        )
    return Sources(
        " ".join([*sentences, _rows_left_out(table, runs)]).strip(),
        _classes(study) if y is not None else None,
        _dropped(table, runs, study, y),
        _layouts(layouts) if layouts else None,
        _first_few(failed),
        _first_few(warnings),
    )


def _count_signals(history: History, study: Study) -> str:
    counts: dict[str, int] = {}
    for place, level in enumerate(study.levels):
        names = np.array([key[place] for key in study.channels], object)
        is_pair = history.is_pair & (level == "channel")
        counts |= {level: len(set(names[~is_pair]))}
        counts |= {"channel pair": len(set(names[is_pair]))} if is_pair.any() else {}
    return listed(counted(count, noun) for noun, count in counts.items() if count)


def _recordings(table: Any, run: Run) -> Any:
    """The recording of each of the run's rows, as its log names it."""
    key = run.log.get("named_by")
    return (
        get_column(table, key).map(str).to_numpy(object)[run.rows] if has_column(table, key) else []
    )


def _rows_left_out(table: Any, runs: list[Run]) -> str:
    n_kept = sum(int(run.rows.sum()) for run in runs if "n_rows" in run.log)
    if (n_made := sum(run.log.get("n_rows", 0) for run in runs)) <= n_kept:
        return ""
    gone = []
    for run in runs:
        made, present = run.rows_by_recording(), set(_recordings(table, run))
        if present & made.keys():  # else they have other names now
            gone += [name for name, count in made.items() if count and name not in present]
    fate = "left out or averaged" if any(run.is_changed for run in runs) else "left out"
    noun = str(runs[0].log.get("named_by"))  # "file", "recording", or the sources' first key
    whole = f", with all of {counted(len(gone), noun)}: {listed(gone)}" if gone else ""
    return f"After extraction, {n_made - n_kept:,} of {n_made:,} rows were {fate}{whole}."


def _dropped(table: Any, runs: list[Run], study: Study, y: Any) -> Grid | None:
    """The log counts by recording, so one that has several classes is counted apart."""
    sums: dict[str, Any] = defaultdict(lambda: np.zeros(4, np.int64))
    for run in runs:
        classes = defaultdict(set)
        for name, number in set(
            zip(_recordings(table, run), study.classes[run.rows], strict=False)
        ):
            classes[name].add(str(study.class_names[number]))
        for name, keys in json.loads(run.log.get("without_rows", "{}")).items():
            if y is None or (isinstance(y, str) and y in keys):
                classes[name].add(str(keys.get(y, study.class_names[0])))
        for name, counts in json.loads(run.log.get("dropped", "{}")).items():
            found = classes[name] or {"recordings with no rows in the table"}
            sums[min(found) if len(found) == 1 else "recordings with several classes"] += counts
    rows = [[name, _share(*each[:2]), _share(*each[2:])] for name, each in sorted(sums.items())]
    header = ["class", "samples or intervals dropped", "windows left out for too little data"]
    return Grid(header, _with_rest(rows)) if rows else None


def _share(count: int, total: int) -> str:
    return f"{count:,} of {total:,} ({percent(count / total)})" if count else "none"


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

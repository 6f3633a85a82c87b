"""BIOPAC AcqKnowledge's text export, with its header.

The period and the number of channels come first, then a line for each channel's name and one for
its unit, then the labels (CH1...) and perhaps each channel's number of samples.
"""

import re

from ...._columns.table import Table
from ..cells import delimiter_in, split
from ..header import Header
from ..preamble import rate_of
from ..rows import read_rows
from ..source import Options, Source

_START = re.compile(r'(?im)^"?([\d.,e+-]+ ?\w+)/sample\b.*\n"?(\d{1,3}) channels?\b.*\n')


def read(source: Source, options: Options) -> list[Table]:
    if "/sample" not in source.text[:5000].lower() or not (
        start := _START.search(source.head[:5000])
    ):
        return []
    lines, rows = source.part(start.end()).take(2 * int(start[2]), skip_blank=False)
    names, units = ([line.strip(' \t,;"') for line in lines[i::2]] for i in (0, 1))
    (first, second), _ = rows.take(2)
    has_labels = bool(re.search(r"\bCH\d", first))
    delimiter = delimiter_in(first if has_labels or "," not in first else f"{first}{second}")
    labels = [label for label in split(first, delimiter) if label] if has_labels else []
    has_time = len([*filter(None, labels or split(first, delimiter))]) > len(names)
    if has_labels:
        rows = rows.take(1)[1]
        if _counts_samples(split(second, delimiter), rows):
            rows = rows.take(1)[1]
    time = [labels[0] if labels else ""] * has_time
    header = Header(time + names, [""] * has_time + units, aliases=labels)
    table = read_rows(rows, delimiter, header, options)
    if has_time:
        table.columns[0].role = "time"
    table.state_rate(rate_of(start[1]))
    return [table]


def _counts_samples(cells: list[str], rows: Source) -> bool:
    counts = [re.fullmatch(r"(\d{1,12})( samples)?", cell) for cell in cells if cell]
    if not counts or not all(counts):
        return False
    most = max(int(count[1]) for count in counts if count)
    n_rows = rows.count_line_ends(0, len(rows.text.rstrip(" \t\n,;")))
    # In a file that was cut the count is too high, but unlike the samples it is whole.
    is_unlike_samples = most > n_rows and re.search(r"\d\.\d", rows.take(3)[0][2])
    return (
        not cells[0]
        or "samples" in cells[-1] + cells[0]
        or most == n_rows
        or bool(is_unlike_samples)
    )

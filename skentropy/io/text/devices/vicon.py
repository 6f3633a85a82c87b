"""Vicon Nexus's CSV export.

Each section has a title, its rate, and rows of groups, names and units. The fastest, that of the
devices with EMG and forces, is the recording. Sections are found by their rates, so that titles
and columns may have been edited.
"""

import re
from itertools import takewhile

from ...._columns.table import Table
from ..cells import split, to_number
from ..header import Header, holds_units, qualified
from ..preamble import as_rate
from ..rows import read_rows
from ..source import Options, Source

_COUNTERS = {"Frame", "Sub Frame"}
_TITLE = re.compile(r'(?m)^"?(Devices|Trajectories)[",;\t ]*\n')
_ROW = re.compile(r'(?m)^[",;\t ]*-?\d[-+.\deE",;\t ]*$')
_WORD = re.compile(r'(?:^|[,;\t])[ "]*(?!NaN\b)[^\W\d]', re.MULTILINE)
_BEFORE_TITLE = re.compile(r'\n[",;\t ]*\n"?[^\W\d]')
# A lone number above a line with words, with the title if there is one.
_OPENING = re.compile(
    r'(?m)^(?:"?[^\W\d].*\n\s*)?"?(?P<rate>\d[\d.]*)(?: ?Hz)?[",;\t ]*\n'
    rf'(?=\s*.*?{_WORD.pattern}.*\n(?!\d+[",;\t ]*\n))'
)


def read(source: Source, options: Options) -> list[Table]:
    top = source.text[:1000]
    has_title = ("Devices" in top or "Trajectories" in top) and _TITLE.search(top)
    if not has_title and "Sub Frame" not in source.head:
        return []
    openings = list(_OPENING.finditer(source.text))
    if not openings:
        return []
    before, *sections = source.cut([0, *(opening.start() for opening in openings)])
    tables, unread = [], [before]
    for opening, section in zip(openings, sections, strict=True):
        section = section.part(len(opening[0]))
        if not (row := _ROW.search(section.text)):  # events, or nothing
            unread.append(section)
            continue
        title = _BEFORE_TITLE.search(section.text, row.start())
        end = title.start() + 1 if title else len(section.text)
        tables.append(_read_section(section.part(0, end), options))
        tables[-1].state_rate(as_rate(to_number(opening["rate"])))
        unread.append(section.part(end))
    if any(_ROW.search(part.text) for part in unread):
        return []  # a section has lost its rate, and may be the fastest
    return sorted(tables, key=lambda table: -(table.columns[0].rate or 0))


def _read_section(section: Source, options: Options) -> Table:
    lines = [*takewhile(_WORD.search, section.take(3)[0])]
    rows = section.take(len(lines))[1]
    delimiter = max("\t;,", key="".join(lines).count)
    above = [split(line, delimiter) for line in lines]
    has_units = len(above) == 3 or (len(above) == 2 and holds_units(above[1]))
    units = above.pop() if has_units else []
    groups, labels = [[], *above][-2:]
    header = Header(qualified(labels, groups), units, aliases=labels)
    table = read_rows(rows, delimiter, header, options)
    for column in table.columns:
        if column.alias in _COUNTERS:
            column.role = "counter"
    return table

"""Devices whose files the general rules cannot read in full. Each has a fixture in the tests.

A reader takes a text and the options, and returns its tables, the recording first, or none if the
text is not its device's. A labeller adds what a device's preamble says to the columns that the
general rules found.
"""

import json
import re
from datetime import datetime, timedelta
from itertools import takewhile

import numpy as np

from ..._clock import from_unix
from ..._columns.table import SIGNAL, Column, Table, join_blocks, moment_in
from .._recording import ReadError
from ..options import Options
from .cells import delimiter_in, kind_of, split, to_number
from .header import Header, holds_units, qualified, width_of_values
from .preamble import as_rate, rate_of, stated_start
from .rows import read_rows
from .source import Source

_BIOPAC_START = re.compile(r'(?im)^"?([\d.,e+-]+ ?\w+)/sample\b.*\n"?(\d{1,3}) channels?\b.*\n')


def _read_biopac(source: Source, options: Options) -> list[Table]:
    """BIOPAC AcqKnowledge's text export, with its header.

    The period and the number of channels come first, then a line for each channel's name and one
    for its unit, then the labels (CH1...) and perhaps each channel's number of samples.
    """
    if "/sample" not in source.text[:5000].lower() or not (
        start := _BIOPAC_START.search(source.head[:5000])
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


_E4_START = re.compile(
    r"1\d{9}([.,]\d*)?|1[.,]\d+[eE]\+0?9|\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?"
)
_E4_RATES = {2.0**power for power in range(9)}  # any other number may be the first sample


def _read_empatica(source: Source, options: Options) -> list[Table]:
    """The Empatica E4 wristband.

    Line 1 holds the start time, for each column. Line 2 holds the rate, except in IBI.csv, whose
    rows are the seconds since the start and the interval that ended then.
    """
    if not _E4_START.match(source.text[:50].lstrip('" ')):
        return []
    (first, second), rows = source.take(2)
    delimiter = options.delimiter or (";" if _E4_START.fullmatch(first) else delimiter_in(first))
    starts, rates = ([*filter(None, split(line, delimiter))] for line in (first, second))
    if starts[1:] == ["IBI"]:
        header = Header(["Time", "IBI"], ["s", "s"])
        table = read_rows(source.take(1)[1], delimiter, header, options)
        table.columns[0].zero = _empatica_start(starts[0])
        return [table]
    is_header = len(set(starts)) == len(set(rates)) == 1 and len(starts) == len(rates)
    if not (is_header and _E4_START.fullmatch(starts[0]) and to_number(rates[0]) in _E4_RATES):
        return []
    table = read_rows(rows, delimiter, Header(), options)
    for column in table.columns[: len(rates)]:
        column.role, column.rate = SIGNAL, to_number(rates[0])
    table.start = _empatica_start(starts[0])
    return [table]


def _empatica_start(cell: str) -> datetime | None:
    """In UTC, as a Unix time or as text."""
    seconds = to_number(cell)
    return from_unix(seconds) if seconds else moment_in(f"{cell}Z")


_LABCHART_START = re.compile(r'\n"?Interval="?[\t,;]')
_LABCHART_SETTINGS = re.compile(r'(?:"?[A-Za-z]+=.*\n\n*)*')
_LABCHART_VOLTS = {"V": 1.0, "mV": 1e-3, "\xb5V": 1e-6, "\u03bcV": 1e-6, "uV": 1e-6}


def _read_labchart(source: Source, options: Options) -> list[Table]:
    """ADInstruments LabChart's text export, with its block headers.

    Each block of the recording starts with lines such as ``Interval=`` and ``ChannelTitle=``. A row
    holds the date and the time if they were asked for, the channels, and perhaps a comment.
    """
    if "ChannelTitle=" not in source.head or not _LABCHART_START.search("\n" + source.head):
        return []
    starts = [match.start() for match in _LABCHART_START.finditer("\n" + source.text)]
    blocks = [_labchart_block(part, options) for part in source.cut(starts)]
    first, first_start = blocks[0]
    for table, start in blocks[1:]:
        for column, model in zip(table.columns, first.columns, strict=False):
            if column.values is None:
                continue
            if column.role == "time" and column.unit and start and first_start:
                column.origin += start - first_start
            elif (
                column.unit in _LABCHART_VOLTS and model.unit in _LABCHART_VOLTS
            ):  # the range was changed
                column.values = column.values * (
                    _LABCHART_VOLTS[column.unit] / _LABCHART_VOLTS[model.unit]
                )
                column.unit = model.unit
    tables = join_blocks([table for table, _ in blocks])
    if len(tables) > 1:
        options.warn(
            f"the block from line {tables[1].first_line} has other channels or another rate than "
            "the first, and is left out unless channels=NAME chooses its columns."
        )
    return tables


def _labchart_block(block: Source, options: Options) -> tuple[Table, float | None]:
    """Return the table and, if its time starts anew, the second of its start."""
    lines = match[0] if (match := _LABCHART_SETTINGS.match(block.text)) else ""
    delimiter = options.delimiter or delimiter_in(lines.partition("\n")[0][:11])
    settings = {
        key: cells for key, *cells in (split(line, delimiter) for line in lines.split("\n"))
    }
    titles = [title for title in settings.get("ChannelTitle=", []) if title]
    units = [range_.partition(" ")[2] for range_ in settings.get("Range=", [])]
    # The range is in volts, even where the values were converted to a unit with no name.
    for key in ("TopValue=", "UnitName="):
        for i, cell in enumerate(settings.get(key, [])[: len(units)]):
            if cell not in ("*", ""):
                units[i] = cell if key == "UnitName=" else ""

    rows = block.part(len(lines))
    cells = [cell for cell in split(rows.take(1)[0][0], delimiter) if cell]
    kinds = ["number" if kind == "missing" else kind for kind in map(kind_of, cells)]
    leading = [""] * (width_of_values(kinds) - len(titles))
    table = read_rows(rows, delimiter, Header(leading + titles, leading + units), options)
    rate = rate_of("".join(settings.get("Interval=", [])[:1]))
    table.state_rate(rate)
    for column in table.columns[: len(leading)]:
        steps = np.diff([] if column.values is None else column.values[:100])
        if column.is_clock or (len(steps) and steps.min() >= 0 and steps.max() > 0):
            column.role = "time"
            is_seconds = rate and not column.is_clock and 0.9 < steps.mean() * rate < 999
            column.unit = "s" if is_seconds else ""
        else:
            column.role = "marker"
    days = to_number("".join(settings.get("ExcelDateTime=", [])[:1]))
    if days and 0 < days < 1e5:  # of a spreadsheet's calendar
        table.start = datetime(1899, 12, 30) + timedelta(days)
    starts_anew = settings.get("TimeFormat=", [])[:1] == ["StartOfBlock"]
    return table, days * 86400 if days and starts_anew else None


def _read_polar(source: Source, options: Options) -> list[Table]:
    """Polar's .hrm files.

    The samples stand under [HRData]. ``Interval=238`` marks RR intervals in milliseconds, and 204 a
    file of lap times alone. Any other interval is the seconds between rows, whose first column is
    the heart rate.
    """
    if not source.text[:100].lstrip().lstrip('"').startswith("[Params]"):
        return []
    interval = re.search(r'(?m)^"?Interval=(\d{1,4})\b', source.head)
    data = re.search(r"\[HRData\].*\n?", source.text)
    if not interval or not data or int(interval[1]) in (0, 204):
        raise ReadError("it lacks the Interval= or the [HRData] of a Polar file with samples")
    end = source.text.find("\n[", data.end())
    rows = source.part(data.end(), end + 1 if end > 0 else None)
    is_beats = interval[1] == "238"
    header = Header(["RR"], ["ms"]) if is_beats else Header(["HR"], ["bpm"])
    header.aliases = ["[HRData]"]
    table = read_rows(rows, "\t", header, options)
    table.columns[0].role = SIGNAL
    table.state_rate(None if is_beats else 1 / int(interval[1]))
    table.start = stated_start(source.head[: data.start()])
    return [table]


_TRIGNO_HEADER = re.compile(
    r"(?m)^(?P<sensors>.*)\n(?:.*sensor mode.*\n)(?P<names>.*)\n(?P<rates>.*\d Hz.*)\n"
    r"(?P<periods>.*\d s\b.*\n)?"
)


def _read_trigno(source: Source, options: Options) -> list[Table]:
    """Delsys Trigno Discover's CSV export.

    Below a few settings stand rows of sensors, their modes, the channels, their rates and, in later
    versions, their periods. Each channel may have a time column. Markers may follow on the right.
    """
    application = re.match(r'\s*"?Application:.{0,5}Trigno Discover', source.head)
    if not application or not (lines := _TRIGNO_HEADER.search(source.head)):
        return []
    delimiter = options.delimiter or delimiter_in(application[0])
    sensors, names, rates, periods = (split(line, delimiter) for line in lines.groups(""))
    while names and not names[-1]:
        names.pop()
    header = Header(qualified(names, sensors), rates=[*map(rate_of, rates)])
    header.aliases = periods if lines["periods"] else rates
    header.names += [""] * (len(periods) - len(names))
    table = read_rows(source.part(lines.end()), delimiter, header, options)
    del table.columns[max(len(names), 1) :]
    return [table]


_VICON_COUNTERS = {"Frame", "Sub Frame"}
_VICON_TITLE = re.compile(r'(?m)^"?(Devices|Trajectories)[",;\t ]*\n')
_VICON_ROW = re.compile(r'(?m)^[",;\t ]*-?\d[-+.\deE",;\t ]*$')
_VICON_WORD = re.compile(r'(?:^|[,;\t])[ "]*(?!NaN\b)[^\W\d]', re.MULTILINE)
_VICON_BEFORE_TITLE = re.compile(r'\n[",;\t ]*\n"?[^\W\d]')
# A lone number above a line with words, with the title if there is one.
_VICON_OPENING = re.compile(
    r'(?m)^(?:"?[^\W\d].*\n\s*)?"?(?P<rate>\d[\d.]*)(?: ?Hz)?[",;\t ]*\n'
    rf'(?=\s*.*?{_VICON_WORD.pattern}.*\n(?!\d+[",;\t ]*\n))'
)


def _read_vicon(source: Source, options: Options) -> list[Table]:
    """Vicon Nexus's CSV export.

    Each section has a title, its rate, and rows of groups, names and units. The fastest, that of
    the devices with EMG and forces, is the recording. Sections are found by their rates, so that
    titles and columns may have been edited.
    """
    top = source.text[:1000]
    has_title = ("Devices" in top or "Trajectories" in top) and _VICON_TITLE.search(top)
    if not has_title and "Sub Frame" not in source.head:
        return []
    openings = list(_VICON_OPENING.finditer(source.text))
    if not openings:
        return []
    before, *sections = source.cut([0, *(opening.start() for opening in openings)])
    tables, unread = [], [before]
    for opening, section in zip(openings, sections, strict=True):
        section = section.part(len(opening[0]))
        if not (row := _VICON_ROW.search(section.text)):  # events, or nothing
            unread.append(section)
            continue
        title = _VICON_BEFORE_TITLE.search(section.text, row.start())
        end = title.start() + 1 if title else len(section.text)
        tables.append(_vicon_section(section.part(0, end), options))
        tables[-1].state_rate(as_rate(to_number(opening["rate"])))
        unread.append(section.part(end))
    if any(_VICON_ROW.search(part.text) for part in unread):
        return []  # a section has lost its rate, and may be the fastest
    return sorted(tables, key=lambda table: -(table.columns[0].rate or 0))


def _vicon_section(section: Source, options: Options) -> Table:
    lines = [*takewhile(_VICON_WORD.search, section.take(3)[0])]
    rows = section.take(len(lines))[1]
    delimiter = max("\t;,", key="".join(lines).count)
    above = [split(line, delimiter) for line in lines]
    has_units = len(above) == 3 or (len(above) == 2 and holds_units(above[1]))
    units = above.pop() if has_units else []
    groups, labels = [[], *above][-2:]
    header = Header(qualified(labels, groups), units, aliases=labels)
    table = read_rows(rows, delimiter, header, options)
    for column in table.columns:
        if column.alias in _VICON_COUNTERS:
            column.role = "counter"
    return table


def _label_actigraph(columns: list[Column], preamble: str) -> None:
    """ActiGraph's CSV export, whose columns often have no names."""
    if "Created By ActiGraph" not in preamble:
        return
    raw_rate = re.search(r" at (\d+ Hz)", preamble) if ") 00:00:00" in preamble else None
    for column in columns:
        column.rate = rate_of(raw_rate[1]) if raw_rate else None
        # Counts and steps may rest at zero, which makes them look like markers.
        if not column.name and column.values is not None and not column.is_clock:
            column.role = SIGNAL


_EMGWORKS_CHANNEL = re.compile(
    r"(?m)^Label: (.*?) Sampling frequency: (\S+) .* Unit: (\S*) Domain Unit"
)


def _label_emgworks(columns: list[Column], preamble: str) -> None:
    """Delsys EMGworks's CSV export, whose preamble has a line of settings for each channel."""
    stated = {name: (rate, unit) for name, rate, unit in _EMGWORKS_CHANNEL.findall(preamble)}
    has_times = any(column.name.startswith("X[") for column in columns)
    for column in columns:
        if column.name in stated:
            rate, column.unit = stated[column.name]
            if not has_times:
                column.rate = as_rate(to_number(rate))


_EMOTIV_LABELS = re.compile(r"\blabels: *([^,\n]*)")
# The stamps are split into seconds and the milliseconds within them, so neither is a clock.
_EMOTIV_STATUS = re.compile(r"(?i)(eeg\.)?(interpolated|raw_?cq)|[ce]q[._].*|time_stamp_m?s")


def _label_emotiv(columns: list[Column], preamble: str) -> None:
    """Emotiv's CSV export.

    The first line holds settings. TestBench names the columns there, EmotivPRO on the next line.
    """
    if not preamble.startswith("title:"):
        return
    if (labels := _EMOTIV_LABELS.search(preamble)) and len(names := labels[1].split()) == len(
        columns
    ):
        for column, name in zip(columns, names, strict=True):
            column.name = name
    for column in columns:
        if _EMOTIV_STATUS.fullmatch(column.name):
            column.role = "marker"


def _label_labview(columns: list[Column], preamble: str) -> None:
    """LabVIEW's measurement files (.lvm), whose preamble has a row of periods and one of units."""
    if not (start := re.search(r"(?m)^X_Value([\t,])", preamble)):
        return
    settings = {key: cells for key, *cells in (split(x, start[1]) for x in preamble.split("\n"))}
    periods = [cell for cell in settings.get("Delta_X", []) if cell]
    units = [cell for cell in settings.get("Y_Unit_Label", []) if cell]
    channels = [column for column in columns if column.name not in ("X_Value", "Comment")]
    if len(units) == len(channels):
        for column, unit in zip(channels, units, strict=True):
            column.unit = unit
    if {*settings.get("X_Dimension", [])} - {""} != {"Time"}:
        return
    for column in columns:
        if column.name == "X_Value":
            column.unit = "s"
    # A period of 1 is what LabVIEW writes when it knows none.
    for column, period in zip(channels, periods, strict=False):
        if (rate := rate_of(f"{period} s")) != 1:
            column.rate = rate


def _label_motion_capture(columns: list[Column], preamble: str) -> None:
    """Motion Analysis's marker files (.trc), and OpenSim's motions and storage (.mot, .sto).

    Their time is in seconds, and every column after it is a signal.
    """
    is_trc = preamble.lstrip('"').startswith("PathFileType")
    if not is_trc and "endheader" not in preamble:
        return
    names = [column.name.casefold() for column in columns]
    if "time" not in names:
        return
    time, *signals = columns[names.index("time") :]
    time.unit = "s"
    for column in signals:
        if column.values is not None and not np.isnan(column.values).all():
            column.role = SIGNAL


_OPENSIGNALS_DIGITAL_PIN = re.compile(r"[IO]\d|D[IO]")
_OPENSIGNALS_ANALOG_INPUT = re.compile(r"(A|CH)\d")


def _label_opensignals(columns: list[Column], preamble: str) -> None:
    """PLUX OpenSignals and BITalino.

    A comment holds JSON that names the columns of each device.
    """
    if len(names := _opensignals_names(preamble)) == len(columns):
        for column, name in zip(columns, names, strict=True):
            column.name = name
    # Elsewhere, O1 and O2 are electrodes.
    if columns[0].name.casefold() == "nseq":
        for column in columns:
            if _OPENSIGNALS_DIGITAL_PIN.fullmatch(column.name):
                column.role = "marker"
            elif _OPENSIGNALS_ANALOG_INPUT.fullmatch(column.name):
                column.role = SIGNAL


def _opensignals_names(preamble: str) -> list[str]:
    for match in re.finditer(r"^# *(\{.*\})\s*$", preamble, re.MULTILINE):
        try:
            return [str(name) for one in json.loads(match[1]).values() for name in one["column"]]
        except (ValueError, LookupError, TypeError):
            continue
    return []


READERS = [_read_biopac, _read_empatica, _read_labchart, _read_polar, _read_trigno, _read_vicon]
LABELLERS = [
    _label_actigraph,
    _label_emgworks,
    _label_emotiv,
    _label_labview,
    _label_motion_capture,
    _label_opensignals,
]

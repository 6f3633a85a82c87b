"""The command's arguments and help."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._version import __version__
from ..io.options import OPTION_NAMES
from ..measures.table import MEASURES
from ..windows.labelling import MIXED
from ..windows.placement import parse_span
from ._measures import measures_with, parse_measure, parse_value
from ._messages import FLAGS

_EXTRACT_EPILOG = """\
measures, and their parameters besides the shared tau, r_scale, nan_policy and undefined:
{measures}

A value is a number, a word, a list (1,2,5), a range (1..5 or 0.1..0.5..0.05) or a span (8-13).
Pairs of channels are written pairs=emg+mmg,emg+force, and a measure inside another
mse:measure=apen:measure.m=3. Gaps are skipped (nan_policy=omit).

examples:
  skentropy extract rr.txt
  skentropy extract holter/ -o features.csv --clean-rr drop --window 300 --jobs 2
  skentropy extract emg/ -o features.parquet --window 0.5s --step 0.25s \\
      --measure sampen:m=1..3:r=0.15,0.2 --measure fuzzyen:n=3
  skentropy extract emg/ --pattern "{{subject}}_{{task}}.csv" --bandpass 20-450 --layout wide

exit status: 0 all files done, 1 some failed, 2 could not start, 130 interrupted
"""


def parse_arguments(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = make_parser()
    given = sys.argv[1:] if arguments is None else list(arguments)
    options, unknown = parser.parse_known_args(given)
    if unknown:
        hint = _suggest_measure(unknown, given) if options.command == "extract" else ""
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    return options


def _suggest_measure(unknown: list[str], given: list[str]) -> str:
    """How to write `--m 3 --r 0.15`."""
    settings = {}
    for word, following in zip(given, [*given[1:], "VALUE"], strict=True):
        flag, _, value = word.partition("=")
        name = flag.lstrip("-").replace("-", "_")
        if word in unknown and word.startswith("-") and measures_with(name):
            settings[name] = value or following
    if not settings:
        return ""
    best = max(MEASURES, key=lambda measure: sum(measure in measures_with(key) for key in settings))
    spelling = ":".join([best, *(f"{name}={value}" for name, value in settings.items())])
    return f". A measure's parameters follow its name: --measure {spelling}"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skentropy",
        description="Entropy features of physiological signals, from files.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"skentropy {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_extract(commands)
    _add_surface(commands)
    commands.add_parser(
        "compile",
        help="compile everything now, for a container image or a cluster",
        description="Compile all numerical routines now, so that no later run waits for that. "
        "The environment variable NUMBA_CACHE_DIR says where to keep them.",
    )
    return parser


def _add_extract(commands: Any) -> None:
    parser = commands.add_parser(
        "extract",
        help="write a table of features, with a row for each file, channel and window",
        description="Write a table of features, with a row for each file, channel and window.\n"
        "With no options it gives SampEn(2, 0.2) of each whole signal.",
        epilog=_EXTRACT_EPILOG.format(measures="\n".join(map(_describe_measure, MEASURES))),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "paths",
        nargs="+",
        type=Path,
        metavar="FILE_OR_FOLDER",
        help="recordings, folders of them, or wildcards such as *.txt",
    )
    add(
        "-o",
        "--output",
        type=_path,
        default="-",
        metavar="FILE",
        help="the table to write, .csv or .parquet, with its settings and log; default: print CSV",
    )
    add(
        "--measure",
        action="append",
        type=_explained(parse_measure),
        metavar="NAME[:KEY=VALUE...]",
        help="a measure from the list below; repeat for several",
    )
    span = {"type": _explained(parse_span), "metavar": "LENGTH"}
    add(
        "--window",
        **span,
        help="the window's length, in samples (300) or time (2.5s); default: the whole signal",
    )
    add("--step", **span, help="from one window's start to the next; default: the window's length")
    add(
        "--keep-partial",
        type=float,
        metavar="SHARE",
        help="also keep a last window that the file fills to at least this share, such as 0.9",
    )
    add(
        "--min-coverage",
        type=float,
        metavar="SHARE",
        help="keep only windows that have data for this share of their time, such as 0.8",
    )
    add(
        "--pool-sd",
        action="store_true",
        help="take r as a share of each channel's SD over all files, not of each "
        "window's own SD, so that amplitude counts",
    )
    add("--scheduler", metavar="ADDRESS", help="spread the files over this Dask cluster")
    add(
        "--cache",
        type=_path,
        metavar="FOLDER",
        help="keep each file's result here for later runs; default: beside the output, until the "
        "run is complete",
    )
    add("-q", "--quiet", action="store_true", help="report only warnings and errors")
    add("-v", "--verbose", action="store_true", help="also give each file's own warnings")
    _add_columns(parser.add_argument_group("the table").add_argument)
    _add_report(parser.add_argument_group("the report").add_argument)
    _add_shared(parser)


def _add_report(add: Any) -> None:
    add(
        "--report",
        type=_path,
        metavar="FILE",
        help="also write a report with statistics and methods, as an .html page; best "
        "with --quality",
    )
    add(
        "--classes",
        metavar="FIELD",
        help="the field of --pattern that holds the classes, to compare them and to count what "
        "each lost; default: the labels",
    )
    several = {
        "action": "extend",
        "default": [],
        "type": lambda text: text.split(","),
        "metavar": "FIELD,...",
    }
    add(
        "--subjects",
        **several,
        help="the field of --pattern that names the subject, or several, such as group,number; "
        "default: each file is one subject",
    )
    add(
        "--covariates",
        **several,
        help="adjust the comparison for these fields or columns. Text is a category, so write a "
        "number in --pattern as {age:d}",
    )
    add(
        "--equal-windows",
        action="store_true",
        help="test the same number of windows from every subject",
    )
    add(
        "--subject-table",
        type=_path,
        metavar="FILE",
        help="a CSV file with a row for each subject and a column named like a field of "
        "--pattern. Its other columns can be --classes and --covariates",
    )


def _add_columns(add: Any) -> None:
    add(
        "--pattern",
        help='take columns from the names of files and folders, as with "{group}/S{subject}_*.csv"',
    )
    add(
        "--quality",
        action="store_true",
        help="add columns on signal quality: the recorder's step, and the shares of "
        "repeated, clipped and missing samples, and of the SD that is due to outliers",
    )
    add("--labels", choices=["annotations"], help="label each window from the file's annotations")
    add(
        "--mixed",
        choices=MIXED,
        default="drop",
        help="leave out a window that has several labels, give it the one that covers most of "
        "it, or take the mean of labels that are numbers; default: drop",
    )
    add(
        "--bands",
        type=_explained(_parse_bands),
        help="after all other steps, filter into bands and measure each, with the column band: "
        "eeg, or your own in hertz, as alpha=8-13,beta=13-30",
    )
    add(
        "--layout",
        choices=["long", "wide"],
        default="long",
        help="wide: a row for each window, with the channels side by side; default: long",
    )


def _add_steps(add: Any) -> None:
    setting = {"type": _explained(parse_value), "default": argparse.SUPPRESS}
    add(
        "--drop-artefacts",
        action="store_true",
        help="drop flat stretches, such as padding, and what the next flags name; best with "
        "--min-coverage",
    )
    add(
        "--flat",
        **setting,
        metavar="SECONDS",
        help="the shortest run of equal samples to drop, or none; default: 0.25",
    )
    add("--amplitude", **setting, metavar="LIMIT", help="drop samples beyond plus or minus this")
    add(
        "--clipped",
        action="store_true",
        default=argparse.SUPPRESS,
        help="drop samples that pile up at the signal's highest or lowest value",
    )
    add("--margin", **setting, metavar="SECONDS", help="also drop this much on each side")
    add(
        "--rr",
        action="store_true",
        help="the channels are RR intervals, whose sum is the time (implied by WFDB annotations, "
        "--clean-rr and names such as RR or IBI)",
    )
    add(
        "--clean-rr",
        choices=["drop", "gap"],
        help="take out intervals at abnormal beats, outside 0.3 to 2 s, or over 20 %% from the "
        "local median: drop them, or leave gaps",
    )
    add(
        "--rr-limits",
        **setting,
        metavar="LOW-HIGH",
        help="the shortest and longest interval that --clean-rr keeps, in seconds, or "
        "none; default: 0.3-2",
    )
    add(
        "--max-jump",
        **setting,
        metavar="SHARE",
        help="how far from the local median --clean-rr lets an interval lie, or none; default: 0.2",
    )
    add(
        "--normal",
        **setting,
        metavar="LABELS",
        help="the labels of normal beats, such as N,L,R; default: N",
    )
    add(
        "--quantize",
        type=_explained(parse_value),
        metavar="STEP",
        help="round the values as a coarser recorder would, to this step in the signal's "
        "unit, such as 1/128. With --rr, the beats' times are rounded",
    )
    add(
        "--detrend",
        choices=["linear", "smoothness"],
        help="remove a straight line, or a slow trend. For RR intervals the trend is "
        "found in time, as in Kubios HRV",
    )
    add(
        "--bandpass",
        type=_explained(_parse_band),
        metavar="LOW-HIGH",
        help="filter without phase shift, in hertz; 20- is a high-pass, and 0-40 a low-pass",
    )
    add(
        "--notch",
        type=_explained(parse_value),
        metavar="HZ",
        help="remove mains hum, such as 50 or 50,100",
    )
    add(
        "--causal",
        action="store_true",
        help="let --bandpass and --notch filter forwards only, as in live use",
    )
    add("--resample", type=float, metavar="HZ", help="change the sampling rate, with anti-aliasing")


def _path(text: str) -> Path:
    """The shells of Windows leave ~ to the program."""
    return Path(os.path.expanduser(text))  # noqa: PTH111, which leaves an unknown ~name as it is


def _parse_bands(text: str) -> Any:
    if "=" not in text:
        return text
    parts = (part.partition("=") for part in text.split(","))
    return {name: tuple(edge or 0 for edge in _parse_band(edges)) for name, _, edges in parts}


def _parse_band(text: str) -> tuple[float | None, float | None]:
    if not (edges := re.fullmatch(r"(\d*\.?\d+)?(?:-|,|:|\.\.)(\d*\.?\d+)?", text)):
        raise ValueError(f"{text!r} is no band. Write LOW-HIGH in hertz, as 20-450, 20- or 0-40.")
    low, high = (float(edge or 0) or None for edge in edges.groups())
    return low, high


def _add_surface(commands: Any) -> None:
    parser = commands.add_parser(
        "surface",
        help="draw one recording's entropy surface",
        description="Draw SampEn of one recording over m and r.",
        allow_abbrev=False,
    )
    add, grid = parser.add_argument, _explained(parse_value)
    add("path", type=Path, metavar="FILE", help="the recording")
    add(
        "-o",
        "--output",
        type=_path,
        required=True,
        metavar="IMAGE",
        help="the picture to write: .png, .svg or .pdf",
    )
    add("--m", type=grid, default=range(1, 11), help="template lengths; default: 1..10")
    add("--r", type=grid, help="tolerances, in standard deviations; default: 0.01..5..0.01")
    add("--tau", type=int, default=1, help="the delay between a template's samples; default: 1")
    add(
        "--resolution",
        type=grid,
        metavar="STEP",
        help="correct for the recorder's step: auto, or in the signal's unit, such as 1/128",
    )
    add(
        "--self-matches",
        action="store_true",
        help="let each template match itself too, which gives the surface a ridge",
    )
    add(
        "--kind",
        choices=["heatmap", "3d"],
        default="heatmap",
        help="the kind of picture; default: heatmap",
    )
    _add_shared(parser)


def _add_shared(parser: argparse.ArgumentParser) -> None:
    _add_steps(parser.add_argument_group("preprocessing, in this order").add_argument)
    parser.add_argument(
        "--r-scale",
        metavar="KIND",
        help="what r is a share of, wherever that is the SD by default: robust for an SD that a "
        "few wild values do not inflate",
    )
    parser.add_argument(
        "-j",
        "--jobs",
        type=int,
        default=1,
        metavar="N",
        help="how many cores to use, or -1 for all; default: 1",
    )
    group = parser.add_argument_group("reading files (most need none of these)")
    delimiters = {"tab": "\t", "\\t": "\t", "space": " "}
    switch = {"action": "store_true", "default": None}
    details: dict[str, dict[str, Any]] = {
        "channels": {
            "action": "append",
            "metavar": "NAME",
            "help": "a channel's name or position, a wildcard such as EEG*, or a type such as "
            "eeg; repeat for more",
        },
        "sampling_rate": {
            "type": float,
            "metavar": "HZ",
            "help": "the sampling rate, if the file does not state it",
        },
        "delimiter": {
            "type": lambda text: delimiters.get(text, text),
            "help": "the character between cells, or the word tab or space",
        },
        "decimal": {"metavar": "MARK", "help": "the decimal mark: a point or a comma"},
        "encoding": {"help": "the text's encoding, such as cp1250"},
        "header_line": {
            "type": int,
            "metavar": "LINE",
            "help": "the line that names the columns, counted from 1, or 0 if there is none",
        },
        "blank_lines": {
            "choices": ["skip", "gap"],
            "help": "what a blank line inside a single column means",
        },
        "time_axis": {
            "type": int,
            "choices": [0, 1],
            "help": "0 if each column is a channel, 1 if each row is",
        },
        "annotator": {
            "metavar": "EXTENSION",
            "help": "the extension of a WFDB record's beat annotations, such as atr",
        },
        "beat_times": {
            **switch,
            "help": "a rising column holds the times of beats: read the intervals between them",
        },
        "truncated": {**switch, "help": "read the intact part of a file that was cut short"},
        "variable": {
            "metavar": "NAME",
            "help": "the variable of a MATLAB file that holds the signals",
        },
        "sheet": {"metavar": "NAME", "help": "a workbook's sheet, by name or by position from 0"},
    }
    for name in OPTION_NAMES:
        group.add_argument(FLAGS[name], dest=name, **details[name])


def _describe_measure(name: str) -> str:
    shared = {"tau", "r_scale", "nan_policy", "undefined", "n_jobs", "verbose"}
    own = [parameter for parameter in vars(MEASURES[name].transformer()) if parameter not in shared]
    return f"  {name:11} {MEASURES[name].transformer.__name__:21} {', '.join(own)}".rstrip()


def _explained(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse hides the message of any error but its own."""

    def convert(text: str) -> Any:
        try:
            return parse(text)
        except (ValueError, TypeError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert

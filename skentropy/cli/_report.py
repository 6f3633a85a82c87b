"""`--report`: its flags, checked before the work, which may take long, and the page."""

import io
from argparse import Namespace
from typing import Any

from .._utils.capture import capture_warnings
from .._utils.extras import require
from .._utils.words import listed
from ..extract.sources import Source
from ..report import write_report
from ._messages import in_flags, tell
from ._output import check_destination


def check_report(options: Namespace, sources: list[Source]) -> Any:
    """Returns the columns of `--subject-table` for each file, or None."""
    wanted = [*filter(None, [options.classes]), *options.subjects, *options.covariates]
    if options.report:
        for module in ("jinja2", "matplotlib"):
            require(module, "report")
        check_destination(options.report, [source.content for source in sources])
        if options.report.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"the report must end in .html; got {options.report}.")
    elif options.subjects or options.covariates or options.subject_table or options.equal_windows:
        raise ValueError(
            "--subjects, --covariates, --subject-table and --equal-windows need --report."
        )
    keys = [source.keys for source in sources if not source.pattern_error]
    known = [*max(keys, key=len), *["label"] * bool(options.labels)]
    subjects = _read_subjects(options.subject_table, keys) if options.subject_table else None
    known += [] if subjects is None else list(subjects)
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError(
            f"the table will have no column {unknown[0]!r}, only {', '.join(known)}. Add it as a "
            "field of --pattern, or a column of --subject-table."
        )
    return None if subjects is None else subjects[[name for name in subjects if name in wanted]]


def _read_subjects(path: Any, keys: list[dict[str, Any]]) -> Any:
    """The table's other columns, with a row for each file."""
    import pandas as pd

    files = pd.DataFrame(keys).dropna()
    # As the pattern reads them, so that 007 stays 007.
    kinds = {name: "Int64" if files[name].dtype.kind == "i" else str for name in files}
    text = path.read_text("utf-8-sig", errors="replace")
    # Where the decimal mark is a comma, spreadsheets write semicolons.
    separator = max(",;\t", key=text.partition("\n")[0].count)
    decimal = "," if separator == ";" else "."
    subjects = pd.read_csv(
        io.StringIO(text), sep=separator, decimal=decimal, dtype=kinds, skipinitialspace=True
    ).dropna(how="all")
    if not (shared := [name for name in files if name in subjects]):
        raise ValueError(
            f"{path} has the columns {listed(list(subjects))}, and none is a field of --pattern."
        )
    if subjects.duplicated(shared).any():
        raise ValueError(f"{path} has two rows for the same {listed(shared)}. Keep one.")
    joined = files.merge(subjects, "left", on=shared, indicator=True)
    if lacking := list(joined["file"][joined.pop("_merge") == "left_only"]):
        raise ValueError(f"{path} has no row with the {listed(shared)} of {listed(lacking)}.")
    return joined.set_index("file")[[name for name in subjects if name not in shared]]


def report(table: Any, subjects: Any, options: Namespace) -> None:
    for name in () if subjects is None else subjects:
        table[name] = table["file"].map(subjects[name])
    with capture_warnings() as heard:
        write_report(
            table,
            options.report,
            options.classes,
            options.subjects or None,
            covariates=options.covariates or None,
            equal_windows=options.equal_windows,
        )
    for _, message in heard.messages():
        tell(f"warning: {in_flags(message)}")

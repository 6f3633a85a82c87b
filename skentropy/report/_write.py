"""`write_report`, which imports what it needs only when it is called."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._utils.extras import require
from .._utils.files import replacing

if TYPE_CHECKING:
    import pandas as pd


def write_report(
    table: "pd.DataFrame",
    path: str | os.PathLike[str],
    y: Any = None,
    groups: Any = None,
    *,
    covariates: Any = None,
    equal_windows: bool = False,
) -> Path:
    """Write one HTML page about a study, to read, print or send to a colleague.

    The page says what was read, left out and warned of. It shows the signals' quality and the
    features by class, with the results of :func:`~skentropy.stats.compare_groups`, and ends with a
    methods paragraph and its references. It needs no network. Writing it needs the extra
    ``report``. See :doc:`/reporting`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, best with ``quality=True``, or from
        :func:`~skentropy.load_table`. Any other table of features will do, but cannot say how it
        was made.
    path : path-like
        The file to write, such as ``"study.html"``. One that exists is replaced.
    y : str or array-like of shape (n_rows,), optional
        The class of each row, or the column that holds it. By default the column ``label``, if
        that holds classes. Without classes, or where they allow no test, the page says so and
        describes the features.
    groups : str, list of str or array-like of shape (n_rows,), optional
        The subject of each row, or the columns that hold it. By default each recording is a
        subject, or each row if the table names no recordings.
    covariates : str or list of str, optional
        Columns to adjust the comparison for, such as ``["age"]``, as in `compare_groups`.
    equal_windows : bool, default=False
        Test the same number of windows from every subject, as in `compare_groups`.

    Returns
    -------
    Path
        The file that was written.

    Notes
    -----
    The page draws the 24 features with the smallest p, and lists up to 2,000.
    """
    require("jinja2", "report")
    require("matplotlib", "report")
    from ._page import render_page

    path = Path(path).expanduser()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The report cannot be written: there is no folder {path.parent}.")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name the report's file, such as study.html.")
    page = render_page(
        table, y, groups, path.stem, covariates=covariates, equal_windows=equal_windows
    )
    with replacing(path) as partial:
        partial.write_text(page, "utf-8", errors="backslashreplace")  # for undecodable file names
    return path

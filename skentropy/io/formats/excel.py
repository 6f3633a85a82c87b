"""Excel workbooks, through openpyxl."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ..._utils.capture import capture_warnings
from ..._utils.extras import require
from .._recording import ReadError
from ..checks import BYTES_PER_VALUE, check_expansion
from ..contents import Contents
from ..options import Options
from ..text.tables import read_grid

_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*([eE][-+]?\d+)?\s*")
_LAST_ROW = 1_048_576  # of any sheet
_BYTES_PER_CHECK = 1_000_000  # as a check for each row would be slow


def read_workbook(path: Path, options: Options) -> Contents:
    openpyxl = require("openpyxl", "io")
    if not zipfile.is_zipfile(path):
        raise ReadError("it is truncated, locked with a password, or not an Excel workbook")
    with zipfile.ZipFile(path) as archive:  # which never unpacks more than a member states
        check_expansion((member.file_size for member in archive.infolist()), path)
    with path.open("rb") as file, capture_warnings():  # of styles that openpyxl would not save
        # A formula gives the value that Excel stored with it.
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheet = _choose_sheet(book.worksheets, options.sheet, path)
            rows = list(_rows(sheet, path))
    try:
        channels = read_grid(rows, options)
    except ReadError as error:
        raise ReadError(f"in the sheet {sheet.title!r}, {error}") from None
    return Contents(channels)


def _choose_sheet(sheets: list[Any], key: str | int | None, path: Path) -> Any:
    """The sheet asked for, or else the only visible one with numbers."""
    if key is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        filled = [s for s in visible if len(visible) == 1 or _holds_numbers(s, path)] or visible
        if len(filled) > 1:
            choices = " or ".join(f'sheet="{sheet.title}"' for sheet in filled)
            raise ReadError(f"it has several sheets: pass {choices}")
        return filled[0]
    titles = [sheet.title.strip().casefold() for sheet in sheets]
    if isinstance(key, str) and key.strip().casefold() in titles:
        return sheets[titles.index(key.strip().casefold())]
    if str(key).isdecimal() and int(key) < len(sheets):
        return sheets[int(key)]
    listing = ", ".join(f"{position} {sheet.title!r}" for position, sheet in enumerate(sheets))
    raise ReadError(f"it has no sheet {key!r}, only {listing}")


def _holds_numbers(sheet: Any, path: Path) -> bool:
    """Also numbers that were typed in as text."""
    return any(_NUMBER.fullmatch(str(cell)) for row in _rows(sheet, path) for cell in row)


def _rows(sheet: Any, path: Path) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table
    width = n_characters = checked = 0
    for n_rows, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if n_rows > _LAST_ROW:
            raise ReadError(f"it is damaged: the sheet {sheet.title!r} has more rows than Excel")
        # Empty cells and repeated texts take no room in the file, but do in the table.
        width = max(width, len(row))
        n_characters += sum(len(cell) for cell in row if isinstance(cell, str))
        if (size := BYTES_PER_VALUE * n_rows * width + n_characters) > checked + _BYTES_PER_CHECK:
            check_expansion([checked := size], path)
        yield tuple(row)

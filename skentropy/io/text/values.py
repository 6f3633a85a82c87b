"""Turn the cells of a column into numbers."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._columns.names import is_unit, names_marker
from ..._columns.stamps import clock_seconds
from ..._columns.table import Column
from .._recording import ReadError, Signal
from .cells import (
    MISSING,
    NUMBER,
    THOUSANDS,
    decimal_or_thousands,
    evident_decimal,
    kind_of,
    split_quantity,
)

_REMARK = r"(?<=\d)\s*(#|//|[\t;,]\s*[^\W\d]).*"


def fill(column: Column, cells: pd.Series, given: str | None, seen: str | None) -> None:
    """Put the numbers or the clock times of `cells` into `column`. Text leaves it unfilled."""
    filled = cells.dropna()
    sample = filled.iloc[:: len(filled) // 500 + 1].astype(str).str.strip().tolist()
    kinds = Counter(map(kind_of, sample))
    if kinds["text"] and _holds_comments(column.name, cells, filled, kinds["text"] / len(sample)):
        return
    if kinds["clock"] > max(kinds["number"], kinds["text"]):
        for number, cell in filled.tail(3).items():
            if kind_of(cell.strip()) == "text":
                raise ReadError(f"line {number} holds {cell[:40]!r} for a time: delete the line")
        column.is_clock = True
        column.values, column.origin = clock_seconds(cells)
    elif kinds["quantity"] > kinds["number"] + kinds["text"]:
        unit = Counter(q[1] for q in map(split_quantity, sample) if q).most_common(1)[0][0]
        texts = filled.to_numpy(object)
        if np.count_nonzero(texts[1:] != texts[:-1]) >= len(texts) // 4:  # else labels, as "10 s"
            bare = filled.str.strip().str.removesuffix(unit)
            column.values = _numbers(bare, given, seen).reindex(cells.index).to_numpy(np.float64)
            column.unit = unit
    elif kinds["number"] >= kinds["text"] + kinds["quantity"]:
        column.values = _numbers(filled, given, seen).reindex(cells.index).to_numpy(np.float64)
    else:
        column.labels = cells.array  # as they are, for few are ever looked at


def check_numbers(
    values: Signal, line_number: Callable[[int], int], given: str | None, seen: str | None
) -> None:
    """Refuse numbers that were parsed, but hardly mean what they seem to."""
    if not given and (row := _first_with_thousands(values)) is not None:
        raise decimal_or_thousands(line_number(row), f"{values[row]:.3f}".replace(".", seen or "."))
    # Some wristbands write the Unix time, the rate, and only then the samples.
    if len(values) > 2 and 1e9 < values[0] < 1e10 and not (np.abs(values[1:]) > 1e6).any():
        raise ReadError(
            f"line {line_number(0)} holds a time stamp, not a sample: pass header_line=N, the "
            "last line above the samples"
        )


def repeated_unit(cells: pd.Series) -> str:
    """Return the unit that a column holds in every row, for the column before it."""
    unit = cells.iloc[0]
    is_repeated = isinstance(unit, str) and is_unit(unit) and (cells.iloc[:1000] == unit).all()
    return unit if is_repeated and unit != "N" else ""


def _holds_comments(name: str, cells: pd.Series, filled: pd.Series, share_of_text: float) -> bool:
    """Tell remarks, some of which may be numbers, from a channel with a spoilt value."""
    is_scattered = 2 * len(filled) < cells.index.get_loc(filled.index[-1]) + 1
    return is_scattered and (share_of_text > 0.1 or names_marker(name))


def _numbers(cells: pd.Series, given: str | None, seen: str | None) -> pd.Series:
    """Convert the cells that pandas left as text: thousands, quoted commas, padded gaps."""
    cells = cells.astype(str).astype(object).str.strip()
    cells = cells[~cells.isin(MISSING)]
    mark = given or evident_decimal(cells) or seen
    if not mark:
        for number, cell in cells[cells.str.contains(",")].items():
            if kind_of(cell) == "number":
                raise decimal_or_thousands(number, cell)
    mark = mark or "."
    odd = cells[~cells.str.fullmatch(NUMBER[mark]).astype(bool)]
    bare = odd.str.replace(_REMARK, "", regex=True)
    for number, cell in odd[~bare.str.fullmatch(NUMBER[mark]).astype(bool)].items():
        raise ReadError(
            f"line {number} holds {cell[:40]!r} among numbers: correct it, write NaN for a gap, "
            f"or pass header_line={number} if the table only starts there"
        )
    cells.loc[bare.index] = bare
    plain = str.maketrans(mark, ".", THOUSANDS[mark])
    return cells.map(lambda cell: float(cell.translate(plain)))


def _first_with_thousands(values: Signal) -> int | None:
    """Find the 1.012 in a column such as 987, 1.012, 995, whose point hardly marks decimals."""
    if any(value % 1 > 0 and not 1 < abs(value) < 100 for value in values[:8].tolist()):
        return None  # most columns show it at once
    is_fraction = values > np.floor(values)
    fractions = np.abs(values[is_fraction])
    if not len(fractions) or not 1 < fractions.min() <= fractions.max() < 100:
        return None
    if not np.array_equal(fractions, fractions.round(3)):
        return None
    wholes = np.abs(values[values == np.floor(values)])
    is_suspect = len(wholes) and 100 <= np.median(wholes) <= wholes.max() < 1000
    return int(is_fraction.argmax()) if is_suspect else None

"""A table of numbers, whatever it came from."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from .._utils.types import Floats

if TYPE_CHECKING:
    from pandas.api.extensions import ExtensionArray

SIGNAL = "signal"


class TableError(ValueError):
    """The table cannot be read as asked. The message follows the file's name."""


@dataclass(eq=False)
class Column:
    name: str
    values: Floats | None = None  # None for text
    unit: str = ""
    is_clock: bool = False  # dates or times of day, in `values` as seconds since `origin`
    origin: float = 0.0
    fault: str | None = None  # why a column of numbers cannot be read
    rate: float | None = None  # as the file states it
    role: str | None = None  # if the device settles it: SIGNAL, or why it is none
    alias: str = ""  # another name that selects it
    labels: "ExtensionArray | np.ndarray | None" = None  # the cells of a column of text
    is_seconds_by_default: bool = False  # a time that is taken for seconds, whatever its name


@dataclass(eq=False)
class Table:
    columns: list[Column]
    first_line: int = 1
    block_starts: list[int] = field(default_factory=list)  # rows at which the recording resumed
    unit: str | None = None  # of the signals that state none themselves
    time: Column | None = None  # the one time column to follow, if the user chose it

    @property
    def n_rows(self) -> int:
        return max((len(c.values) for c in self.columns if c.values is not None), default=0)

    def name_of(self, column: Column) -> str:
        return column.name or f"column{self.columns.index(column)}"

    def state_rate(self, rate: float | None) -> None:
        """Give the rate to the columns that have none of their own."""
        for column in self.columns:
            column.rate = column.rate or rate

    def drop_rows(self, is_dropped: np.ndarray) -> None:
        if is_dropped.any():
            for column in self.columns:
                if column.values is not None:
                    column.values = column.values[~is_dropped[: len(column.values)]]
                if column.labels is not None:
                    kept = np.flatnonzero(~is_dropped[: len(column.labels)])
                    column.labels = column.labels[kept]
            self.block_starts = [row - int(is_dropped[:row].sum()) for row in self.block_starts]

    def is_continued_by(self, other: "Table") -> bool:
        """Tell whether both have the same columns, comments aside."""
        own, others = _without_comments(self), _without_comments(other)
        return len(own) == len(others) and all(
            a.name == b.name and b.unit in (a.unit, "") and b.rate in (a.rate, None)
            for a, b in zip(own, others, strict=True)
        )


def join_blocks(tables: list[Table]) -> list[Table]:
    """Join the tables that continue one another, in the order of their first blocks."""
    groups: list[list[Table]] = []
    for table in tables:
        if group := next((g for g in groups if g[0].is_continued_by(table)), None):
            group.append(table)
        else:
            groups.append([table])
    return [_joined(group) if len(group) > 1 else group[0] for group in groups]


def _joined(blocks: list[Table]) -> Table:
    columns = []
    for parts in zip(*(block.columns for block in blocks), strict=False):
        first = parts[0]
        values = [
            part.values + (part.origin - first.origin) for part in parts if part.values is not None
        ]
        fault = next((part.fault for part in parts if part.fault), None)
        is_whole = len(values) == len(parts)
        joined = replace(first, values=np.concatenate(values) if is_whole else None, fault=fault)
        labels = [part.labels for part in parts if part.labels is not None]
        joined.labels = np.concatenate(labels) if len(labels) == len(parts) else None
        columns.append(joined)
    starts = np.cumsum([block.n_rows for block in blocks[:-1]])
    return Table(columns, blocks[0].first_line, starts.tolist(), blocks[0].unit)


def _without_comments(table: Table) -> list[Column]:
    columns = table.columns[:]
    while columns and columns[-1].values is None and not (columns[-1].name or columns[-1].fault):
        columns.pop()
    return columns

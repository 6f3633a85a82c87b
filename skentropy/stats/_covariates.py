"""Covariates, such as age and sex, as columns of numbers."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.types import Floats
from .._utils.words import listed
from ._keys import read_key
from .study import DesignError, Study


class Covariates(NamedTuple):
    values: Floats  # a row for each of the table's; NaN where missing
    names: list[str]  # of each column. A category has a column for each value but the first
    cautions: list[str]

    def columns_by_name(self) -> dict[str, list[int]]:
        return {
            name: [k for k, each in enumerate(self.names) if each == name] for name in self.names
        }


def read_covariates(table: pd.DataFrame, given: Any) -> pd.DataFrame | None:
    if given is None or (isinstance(given, list | tuple) and not given):
        return None
    if isinstance(given, np.ndarray) and given.ndim == 2 and len(given) == len(table):
        given = pd.DataFrame(given, table.index)
    return read_key(table, given, "covariates", allow_missing=True).infer_objects()


def encode_covariates(given: pd.DataFrame | None, study: Study) -> Covariates:
    """`given` is from `read_covariates`."""
    blocks, names, cautions = [np.empty((len(study.rows), 0))], [], []
    for label, column in () if given is None else given.items():
        name = "the covariate" if label is None else f"the covariate {label!r}"
        if column.dtype.kind in "fiub":
            block = _as_standard_scores(column.to_numpy(np.float64, na_value=np.nan))
        else:
            block = _as_indicators(column, name, study)
            cautions.append(_numbers_as_text(column, name))
        cautions.append(describe_missing(block[:, 0], name, study))
        blocks.append(block)
        names += [name] * block.shape[1]
    return Covariates(np.hstack(blocks), names, list(filter(None, cautions)))


def describe_missing(values: Floats, name: str, study: Study) -> str:
    """A sentence about the subjects that have no value in any row. Too many are refused."""
    lacking = np.setdiff1d(study.subjects, study.subjects[~np.isnan(values)])
    count = f"{len(lacking):,} of {len(study.subject_names):,} {study.unit}s"
    problem = f"{name[0].upper()}{name[1:]} is missing for {count}"
    if len(study.subject_names) - len(lacking) < 2:
        raise DesignError(f"{problem}. Check that both tables spell the subjects alike.")
    names = listed([str(study.subject_names[subject]) for subject in lacking])
    return f"{problem}, which are left out: {names}." if len(lacking) else ""


def _as_standard_scores(numbers: Floats) -> Floats:
    """On one scale, so that no unit makes a covariate look negligible."""
    column = pd.Series(np.where(np.isinf(numbers), np.nan, numbers))
    return np.asarray((column - column.median()) / (column.std() or 1), np.float64)[:, None]


def _as_indicators(column: pd.Series, name: str, study: Study) -> Floats:
    codes, values = pd.factorize(column)
    # Most subjects would have a category to themselves, and so drop out of the comparison.
    if len(values) > max(2, len(study.subject_names) / 2):
        raise DesignError(
            f"{name[0].upper()}{name[1:]} does not hold numbers, and has too many values for a "
            f"category: {len(values):,}. If it is a quantity, convert it with pandas.to_numeric."
        )
    indicators = codes[:, None] == np.arange(1, max(2, len(values)))
    return np.where(codes[:, None] < 0, np.nan, indicators)


def _numbers_as_text(column: pd.Series, name: str) -> str:
    """The fields of a pattern are text, whether they hold an age or the number of a site."""
    values = column.dropna().unique()
    if column.dtype == "category" or len(values) < 3:  # two values fit alike either way
        return ""
    if pd.to_numeric(pd.Series(values), errors="coerce").isna().any():
        return ""
    return (
        f"{name[0].upper()}{name[1:]} holds numbers as text, so each value was taken for a "
        'category. Convert it with pandas.to_numeric or, if that is right, with astype("category").'
    )

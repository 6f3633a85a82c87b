"""Steps and measures from their saved settings, and the same extraction on other recordings."""

import importlib
from functools import partial
from typing import TYPE_CHECKING, Any

from sklearn.pipeline import FeatureUnion

from .._history import Run, read_history
from ..extract import extract_features
from ..io.options import OPTION_NAMES
from ._saved import table_or_file

if TYPE_CHECKING:
    import pandas as pd

# Saved under the names of the arguments of `extract_features`.
_AS_SAVED = ("keep_partial", "min_coverage", "layout", "mixed", "intervals", "quality", "pattern")
# Only public names from these can be rebuilt. Others, such as write_report, do more than compute.
_COMPUTING = tuple(f"skentropy.{name}." for name in ("measures", "preprocessing", "windows"))
_COMPUTING += ("skentropy.models.cached",)


class NotRebuiltError(ValueError):
    """Saved settings name what is not a step or a measure of this release."""


def extract_like(table: Any, sources: Any, **options: Any) -> "pd.DataFrame":
    """Extract features from other recordings with the settings that made a table.

    Settings are data: only skentropy's own steps and measures are rebuilt from them. If the table
    was made with a function or class of your own, give `measures` or `preprocess` again.

    Parameters
    ----------
    table : DataFrame or path-like
        A table of features, or a file for :func:`load_table`.
    sources : path, Recording, Raw or Epochs, or a list, dict or Series of them
        As for :func:`extract_features`.
    **options
        Arguments of :func:`extract_features`, which take the place of the saved ones, such as
        ``pattern=None`` or ``n_jobs=2``. Labels that were given for each recording are not reused.

    Returns
    -------
    DataFrame
        The features of `sources`. After ``pool_sd=True``, r is in the SDs of the first table's
        recordings, so that the two tables can be compared.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import SampEn, extract_features, extract_like
    >>> first, second = np.random.default_rng(0).normal(size=(2, 600))
    >>> table = extract_features({"ann": first}, SampEn(m=1), window=300)
    >>> extract_like(table, {"bob": second}).attrs["features"]
    ['sampen_m1_r0.2']
    """
    history = read_history(table_or_file(table))
    runs = [run for run in history.runs if run.settings.get("measures")]
    if not runs:
        raise ValueError(
            "table does not record how it was made. Use one from extract_features or load_table."
        )
    if history.caution() or any(run.features != runs[0].features for run in runs):
        raise ValueError(
            "table was joined from runs whose settings differ or are not known. Give only the rows "
            "and columns of one run."
        )
    saved = _arguments(runs[0])
    for argument, key in (("measures", "measures"), ("preprocess", "steps")):
        if argument not in options:
            try:
                saved[argument] = [rebuild(each) for each in runs[0].settings.get(key, ())]
            except NotRebuiltError as error:
                raise ValueError(f"{error} Give {argument}=... to extract_like.") from None
    return extract_features(sources, **saved | options)


def rebuild(value: Any) -> Any:
    """A step, a measure or one of their parameters, from what `describe` made of it."""
    if isinstance(value, list):
        return [rebuild(item) for item in value]
    if not isinstance(value, dict):
        return value
    if not value.keys() >= {"name", "parameters"}:
        # JSON has no infinity. For `undefined`, these words are choices.
        numbers = {key for key in value if key != "undefined" and value[key] in ("inf", "-inf")}
        return {
            key: float(item) if key in numbers else rebuild(item) for key, item in value.items()
        }
    name, parameters = str(value["name"]), rebuild(value["parameters"])
    # Before 0.4.0, a function in a measure was saved as its bare name.
    if isinstance(func := parameters.get("func"), str) or not (kind := _own(value)):
        raise NotRebuiltError(
            f"The table was made with {func if isinstance(func, str) else name}, which is no step "
            "or measure of this release of skentropy, and saved settings never run other code."
        )
    try:
        if isinstance(kind, type):
            return kind(**parameters)
        return partial(kind, **parameters) if parameters else kind
    except TypeError as error:
        raise NotRebuiltError(f"The table's settings for {name} do not fit it: {error}.") from None


def _own(described: dict[str, Any]) -> Any:
    """One of our classes or functions, or scikit-learn's union, which only joins them."""
    if (described.get("module"), described["name"]) == ("sklearn.pipeline", "FeatureUnion"):
        return FeatureUnion
    for public in map(importlib.import_module, ("skentropy", "skentropy.preprocessing")):
        if "module" not in described and described["name"] in public.__all__:
            found = getattr(public, described["name"])
            return found if getattr(found, "__module__", "").startswith(_COMPUTING) else None
    return None


def _arguments(run: Run) -> dict[str, Any]:
    given = run.settings
    lengths = {
        key: str(given[key]).removesuffix(" samples")
        for key in ("window", "step")
        if given.get(key)
    }
    return {
        "quality": bool(run.record.get("quality")),
        **{key: given[key] for key in _AS_SAVED if key in given},
        **lengths,
        "labels": "annotations" if given.get("labels") == "annotations" else None,
        "pool_sd": run.record.get("sd") or False,
        # No others: a file must not choose a cache, whose pickles would be loaded.
        **{key: value for key, value in given.get("reading", {}).items() if key in OPTION_NAMES},
    }

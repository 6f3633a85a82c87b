"""Compile every kernel ahead of time, by running each measure on small simulated signals."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np

from ._core.measure import Measure
from ._kernels.robust_sd import may_have_outliers
from ._kernels.runtime.compiler import find_cache_folder
from ._utils.capture import capture_warnings
from ._utils.parallel import Progress
from .io.text.rows import by_kernel
from .measures.escaping import escaping_vector_r_max
from .measures.fuzzy import FuzzyEntropy
from .measures.sample import SampEn, sample_entropy
from .measures.table import MEASURES
from .preprocessing import band_pass, resample
from .windows import entropy_over_time

__all__ = ["compile_kernels"]

# Values that may lead to another kernel, for any measure that has a parameter of that name.
_OTHER_VALUES = {"m": 4, "n": 1.5, "order": 2, "tau": 2}
# A measure takes other kernels for a window than for a long signal.
_SIZES = 300, 5000


def compile_kernels(*, verbose: int = 0) -> Path:
    """Compile all of the package's numerical routines now, so that no later call waits for that.

    Each routine is otherwise compiled when it is first needed. Run this when you build a container
    image, or once before a cluster job: see :doc:`/clusters`. What is compiled already is skipped.

    Parameters
    ----------
    verbose : int, default=0
        If positive, show a progress bar.

    Returns
    -------
    pathlib.Path
        The folder that keeps the compiled code.

    Raises
    ------
    OSError
        If no folder for the compiled code is writable.

    Examples
    --------
    >>> import skentropy
    >>> folder = skentropy.compile_kernels()  # doctest: +SKIP
    """
    if (folder := find_cache_folder()) is None:
        raise OSError(
            "There is no writable folder to keep the compiled code in. Set the environment "
            "variable NUMBA_CACHE_DIR to one."
        )
    jobs = list(_list_jobs())
    # The warnings would be about the simulated signals.
    with capture_warnings(), Progress(len(jobs), "Compiling", shown=verbose > 0) as progress:
        for job in jobs:
            job()
            progress.advance(1)
    return folder


def _list_jobs() -> Iterator[Callable[[], Any]]:
    generator = np.random.default_rng(0)
    batches = [np.ones((1, 2, _SIZES[0]))]  # flat signals take a way of their own
    for size in _SIZES:
        continuous = 0.8 + 0.05 * generator.normal(size=(1, 2, size))
        with_gaps = np.round(continuous * 128) / 128
        with_gaps[..., ::100] = np.nan
        batches += [continuous, with_gaps]
    for measure in MEASURES.values():
        yield partial(_run_variants, measure.transformer, batches)
    # Some kernels serve only a dense grid on a long signal with fine steps.
    fine = np.round(1000 * generator.laplace(size=30_000))
    yield partial(escaping_vector_r_max, fine, resolution=1)
    yield partial(sample_entropy, fine[:50])
    yield partial(may_have_outliers, fine[None], np.ones(1))  # for recordings of beats
    # Overlapping windows with one tolerance have kernels of their own.
    yield partial(entropy_over_time, fine[:3000], SampEn(r_scale="train"), 300, 1)
    for options in {}, {"n": 1.5}, {"membership": "bell"}:
        fuzzy = FuzzyEntropy(r_scale="train").set_params(**options)
        yield partial(entropy_over_time, fine[:3000], fuzzy, 300, 1)
    yield partial(by_kernel, b"1,2", (2, 1), ",", ".")  # the reader of large text files
    yield partial(band_pass, np.zeros(8), 1, None, 4, causal=True)
    yield partial(resample, np.zeros(8), 1, 2)


def _run_variants(transformer: type[Measure], batches: list[Any]) -> None:
    for parameters in _list_variants(transformer):
        for batch in batches:
            with suppress(ValueError):  # some values are refused unless another is changed too
                transformer(**parameters, nan_policy="omit").fit_transform(batch)


def _list_variants(transformer: Any) -> Iterator[dict[str, Any]]:
    """The defaults, and then one parameter changed at a time."""
    yield {}
    for field in dataclasses.fields(transformer):
        values = [not field.default] if field.type is bool else _list_choices(field.type)
        if field.name in _OTHER_VALUES:
            values.append(_OTHER_VALUES[field.name])
        for value in values:
            if value != field.default and field.name not in ("nan_policy", "undefined"):
                yield {field.name: value}


def _list_choices(annotation: Any) -> list[Any]:
    """The values of every `Literal` in a type."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [value for part in get_args(annotation) for value in _list_choices(part)]

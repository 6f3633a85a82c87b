"""Lempel-Ziv complexity."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import NanPolicy, Undefined
from .._core.planned import PlannedMeasure, evaluate
from .._kernels.measures.lempel_ziv import count_phrases
from .._utils.docstrings import documented
from .._utils.issues import Issue
from .._utils.types import Floats
from .._utils.validation import check_choice
from ..exceptions import ResolutionWarning
from ._samples import lower_medians, note_short_or_flat, tie_slack

_NONE_ABOVE = Issue(
    ResolutionWarning,
    "no sample above the median, so Lempel-Ziv complexity sees only zeros",
    "Leave out clipped signals. If the signal has only two values, swap them.",
)


@documented
def lempel_ziv(
    x: ArrayLike,
    *,
    normalize: bool = True,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Lempel-Ziv complexity: how many new patterns appear in the signal.

    Samples above the median become 1, and the others 0. That sequence is cut into phrases, each
    the shortest that cannot be copied from earlier in the sequence, and the phrases are counted.
    A gap or a break ends a phrase, and no copy crosses it. A flat signal is undefined.

    Parameters
    ----------
    {x}
    normalize : bool, default=True
        Multiply the count by ``log2(N) / N``, which gives about 1 for white noise. The result
        still depends a little on N.
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1]``

    References
    ----------
    Lempel and Ziv, "On the complexity of finite sequences", 1976.
    https://doi.org/10.1109/TIT.1976.1055501

    Examples
    --------
    >>> from skentropy import lempel_ziv
    >>> # The phrases are 0, 001, 10, 100, 1000 and 101.
    >>> lempel_ziv([0, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 0, 1], normalize=False)
    6.0
    """
    return evaluate(LempelZiv, locals())


class LempelZiv(PlannedMeasure):
    """Lempel-Ziv complexity as the feature ``lempel_ziv``.

    ``normalize=False`` adds ``_raw`` to the name. See :func:`lempel_ziv`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import LempelZiv
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> LempelZiv().fit_transform([noise, np.sin(np.arange(5000) / 20)]).round(1)
    array([[1.],
           [0.]])
    """

    _: KW_ONLY
    normalize: bool = True

    title = "Lempel-Ziv complexity"
    _command, _function_form = "lempelziv", staticmethod(lempel_ziv)

    def _plan(self) -> Plan:
        normalize = check_choice("normalize", self.normalize, (True, False))
        name = "lempel_ziv" if normalize else "lempel_ziv_raw"
        compute = partial(_features, normalize=normalize)
        return Plan(compute, 1, lambda: [name], lambda size: 2e-8 * size)


def _features(block: Block, normalize: bool) -> Floats:
    # No sample lies between the two middle ones, so the lower splits them as the median does.
    medians, n_phrases = lower_medians(block), np.empty(len(block.samples), np.int64)
    thresholds, is_undefined = medians + tie_slack(block, medians), note_short_or_flat(block, 2)
    count_phrases(block.samples, thresholds, n_phrases)
    block.note(_NONE_ABOVE, (block.extremes[1] <= thresholds) & ~is_undefined)
    size = np.where(is_undefined, np.nan, block.count_templates(1)[:, 0])
    return n_phrases * (np.log2(size) if normalize else size) / size

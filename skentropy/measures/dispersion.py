"""Dispersion entropy."""

import math
from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._core.block import Block
from .._core.engine import Plan
from .._core.parameters import Lengths, NanPolicy, Undefined
from .._core.planned import evaluate
from .._core.rounding import lies_on_mean
from .._kernels.measures.ordinal import spread_of_codes
from .._utils.docstrings import documented
from .._utils.types import Floats, Integers
from .._utils.validation import check_choice, check_integers
from ._patterns import PatternMeasure, coordinates, spread

_MAX_M = 62
_MAX_CLASSES = 10_000
_FEW_CLASSES = 32


@documented
def dispersion_entropy(
    x: ArrayLike,
    m: Lengths = 2,
    *,
    classes: Lengths = 6,
    fluctuation: bool = False,
    normalize: bool = True,
    tau: int = 1,
    nan_policy: NanPolicy = "raise",
    undefined: Undefined = "nan",
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Any:
    """Dispersion entropy: Shannon's entropy of templates whose samples are put in a few classes.

    The classes are equally likely under a normal distribution with the signal's mean and standard
    deviation. A sample that equals the mean, to within rounding, goes to the class above. A flat
    signal gives 0. The value is too low unless there are more templates than possible patterns.

    Parameters
    ----------
    {x}
    m : int or sequence of int, default=2
        Template length. The number of patterns must be below ``2**63``.
    classes : int or sequence of int, default=6
        Number of classes, at least 2. There are ``classes**m`` patterns.
    fluctuation : bool, default=False
        Take only the differences between a template's successive classes. There are then
        ``(2 * classes - 1)**(m - 1)`` patterns, and m must be at least 2.
    normalize : bool, default=True
        Divide by the logarithm of the number of patterns. Otherwise the result is in nats.
    {tau}
    {options}

    Returns
    -------
    float or ndarray of shape ``x.shape[:-1] + shape(m) + shape(classes)``

    References
    ----------
    Rostaghi and Azami, "Dispersion entropy: a measure for time-series analysis", 2016.
    https://doi.org/10.1109/LSP.2016.2542881

    Azami and Escudero, "Amplitude- and fluctuation-based dispersion entropy", 2018.
    https://doi.org/10.3390/e20030210

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import dispersion_entropy
    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> round(dispersion_entropy(noise), 1), round(dispersion_entropy(np.sort(noise)), 1)
    (1.0, 0.5)
    """
    return evaluate(DispersionEntropy, locals(), m, classes)


class DispersionEntropy(PatternMeasure):
    """Dispersion entropy as features: one for each m and number of classes.

    Features are named like ``dispen_m2_c6``, or ``fdispen`` for fluctuations. A delay adds
    ``_tau2``, and ``normalize=False`` adds ``_raw``. See :func:`dispersion_entropy`.

    {parameters}

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import DispersionEntropy
    >>> X = np.random.default_rng(0).normal(size=(10, 500))
    >>> DispersionEntropy(classes=[4, 6]).fit(X).get_feature_names_out().tolist()
    ['dispen_m2_c4', 'dispen_m2_c6']
    """

    m: Lengths = 2
    _: KW_ONLY
    classes: Lengths = 6
    fluctuation: bool = False
    normalize: bool = True

    _command, _function_form = "dispen", staticmethod(dispersion_entropy)

    def _plan(self) -> Plan:
        fluctuation = check_choice("fluctuation", self.fluctuation, (True, False))
        normalize = check_choice("normalize", self.normalize, (True, False))
        m = check_integers("m", self.m, _MAX_M, minimum=2 if fluctuation else 1)
        classes = check_integers("classes", self.classes, _MAX_CLASSES, minimum=2)
        if _count_patterns(int(m.max()), int(classes.max()), fluctuation) >= 2**63:
            raise ValueError(
                f"m={m.max()} with classes={classes.max()} has more patterns than the limit of "
                "2**63. Use a smaller m, or fewer classes."
            )
        name, suffix = "fdispen" if fluctuation else "dispen", self._suffix(normalize)
        return Plan(
            partial(_features, m=m, classes=classes, fluctuation=fluctuation, normalize=normalize),
            len(m) * len(classes),
            lambda: [f"{name}_m{length}_c{count}{suffix}" for length in m for count in classes],
            lambda size: 4e-9 * size * int(m.sum()) * len(classes),
            grid_size=len(m) * len(classes),
        )


def _count_patterns(m: int, n_classes: int, fluctuation: bool) -> int:
    return (2 * n_classes - 1) ** (m - 1) if fluctuation else n_classes**m


def _features(
    block: Block, m: Integers, classes: Integers, fluctuation: bool, normalize: bool
) -> Floats:
    scores = _standard_scores(block)
    features = np.empty((len(scores), len(m), len(classes)))
    for column, n_classes in enumerate(classes.tolist()):
        symbols = _classify(scores, n_classes)
        for row, length in enumerate(m.tolist()):
            n_patterns = _count_patterns(length, n_classes, fluctuation)
            codes = _codes(symbols, length, n_classes, fluctuation)
            entropy = spread(block, length, partial(spread_of_codes, codes, n_patterns)).shannon
            features[:, row, column] = (
                np.minimum(entropy / math.log(n_patterns), 1) if normalize else entropy
            )
    return features


def _standard_scores(block: Block) -> Floats:
    """Of `block.runs`; all equal in a flat signal."""
    samples, sd = block.samples, np.where(block.is_flat, np.inf, block.sd)
    if block.has_gaps:
        present = ~np.isnan(samples)
        mean = np.where(present, samples, 0).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
    else:
        mean = samples.mean(axis=1)
    deviations = block.runs - mean[:, None]
    deviations[lies_on_mean(block.samples, mean, block.sd, deviations)] = 0
    with np.errstate(invalid="ignore"):
        return deviations / sd[:, None]


def _classify(scores: Floats, n_classes: int) -> Integers:
    edges = ndtri(np.arange(1, n_classes) / n_classes)
    if n_classes > _FEW_CLASSES:
        return np.searchsorted(edges, scores, side="right")
    symbols = np.zeros(scores.shape, np.int8)
    for edge in edges:
        symbols += scores >= edge
    return symbols.astype(np.int64)


def _codes(symbols: Integers, m: int, n_classes: int, fluctuation: bool) -> Integers:
    """Each template's classes, or their differences, as the digits of one number."""
    digits, base = coordinates(symbols, m), n_classes
    if fluctuation:
        digits, base = coordinates(np.diff(symbols) + (n_classes - 1), m - 1), 2 * n_classes - 1
    codes = digits[0].copy()
    for digit in digits[1:]:
        codes *= base
        codes += digit
    return codes

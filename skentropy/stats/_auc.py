"""The area under the ROC curve between classes, with a 95 % interval."""

from itertools import combinations

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm, rankdata

from .._utils.types import Floats


def auc_with_interval(samples: list[Floats], is_paired: bool) -> tuple[float, float, float]:
    """For two classes, the chance that a value of the second exceeds one of the first.

    For more, the mean over all pairs of classes, each ordered so that its AUC is at least 0.5. The
    pairs' intervals all cover with a chance of 95 % (Bonferroni), so their mean does too.
    """
    pairs = list(combinations(samples, 2))
    z = norm.isf(0.025 / len(pairs))
    results = [_of_two(first, second, is_paired, z) for first, second in pairs]
    if len(pairs) == 1:
        return results[0]
    auc, low, high = np.transpose(results)
    folded = (
        np.maximum(auc, 1 - auc),
        np.maximum(low, 1 - high).clip(0.5),
        np.maximum(high, 1 - low),
    )
    return tuple(np.mean(folded, axis=1))


def _of_two(first: Floats, second: Floats, is_paired: bool, z: float) -> tuple[float, float, float]:
    """Newcombe's score interval (2006, method 5), which keeps a width at an AUC of 0 or 1.

    It assumes classes of similar spread, so it is widened where DeLong's variance is larger.
    """
    m, n = len(first), len(second)
    ranks = rankdata(np.concatenate([first, second]))
    # For each value, the share of its pairs in which the second class is higher.
    of_first = 1 - (ranks[:m] - rankdata(first)) / n
    of_second = (ranks[m:] - rankdata(second)) / m
    auc = float(of_second.mean())
    if is_paired:
        delong = (of_first + of_second).var(ddof=1) / n
    else:
        delong = of_first.var(ddof=1) / m + of_second.var(ddof=1) / n

    def newcombe(area: float) -> float:
        shape = (1 - area) / (2 - area) + area / (1 + area)
        return area * (1 - area) * (1 + ((m + n) / 2 - 1) * shape) / (m * n)

    widening = max(1, delong / newcombe(auc)) if 0 < auc < 1 else 1

    def excess(area: float) -> float:
        return (area - auc) ** 2 - z**2 * widening * newcombe(area)

    low = brentq(excess, 0, auc - 1e-12) if auc > 0 else 0.0
    high = brentq(excess, auc + 1e-12, 1) if auc < 1 else 1.0
    return auc, low, high

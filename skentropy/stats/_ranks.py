"""Rank tests, which are exact where small samples have ties. Each gives its effect size and p."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from .._utils.types import Floats, Integers
from ._permutation import fixed_shuffles, p_from_shuffles

ROUNDING = 1e-11  # of a feature's usual size: well above rounding, and far below any real change
_MOST_WORK = 1e6  # a few milliseconds: 22 against 22, or any study with few values off the mode
_MOST_CHANGES = 50  # SciPy's limit for the exact signed-rank test
_MOST_SHUFFLED = 30  # values; with more, the chi-squared distribution is close enough


def rounding_of(values: Floats) -> float:
    """How far values, and differences between them, may lie apart and still be equal."""
    sizes = np.abs(values[np.abs(values) > 0])
    return ROUNDING * float(np.median(sizes)) if len(sizes) else 0.0


def with_ties(values: Floats, rounding: float) -> Floats:
    """Make values equal that differ by rounding alone, as 0.3 - 0.2 and 0.2 - 0.1 do.

    Otherwise the unit would decide which are ties.
    """
    order = np.argsort(values, axis=None)
    ordered, tied = values.ravel()[order], np.empty(values.size)
    is_new = ~(np.diff(ordered, prepend=-np.inf) <= rounding)
    tied[order] = ordered[is_new][np.cumsum(is_new) - 1]
    return tied.reshape(values.shape)


def centred_ranks(samples: list[Floats], is_paired: bool, rounding: float) -> Floats:
    """What each test sums, for one class after another."""
    if not is_paired:
        ranks = stats.rankdata(np.concatenate(samples))
        return ranks - ranks.mean()
    if len(samples) > 2:
        return (stats.rankdata(samples, axis=0) - (len(samples) + 1) / 2).ravel()
    changes = samples[1] - samples[0]
    signed, has_changed = np.zeros(len(changes)), changes != 0
    signed[has_changed] = stats.rankdata(with_ties(np.abs(changes[has_changed]), rounding))
    signed *= np.sign(changes)
    return np.concatenate([-signed, signed])


def _mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    ranks, n = np.concatenate([first, second]), min(len(first), len(second))
    effect = 2 * second.sum() / (len(first) * len(second))
    levels, counts = np.unique(ranks, return_counts=True)
    n_others = len(ranks) - counts.max()
    if counts.max() == 1 or n_others * min(n, n_others) ** 2 * len(ranks) > _MOST_WORK:
        return effect, stats.mannwhitneyu(first, second).pvalue
    # Twice a rank is a whole number. ways[k, s]: the sets of k values off the mode that sum to s.
    doubled = np.rint(2 * ranks).astype(int) + len(ranks)
    mode = round(2 * levels[counts.argmax()]) + len(ranks)
    taken = np.arange(min(n, n_others) + 1)
    ways = np.zeros((len(taken), taken[-1] * doubled.max() + 1))
    ways[0, 0] = 1
    for rank in doubled[doubled != mode]:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    chances = ways * (stats.hypergeom.pmf(taken, len(ranks), n_others, n) / ways.sum(1))[:, None]
    sums = np.arange(ways.shape[1]) + (n - taken[:, None]) * mode
    return effect, _two_sided(
        chances, sums, (doubled[:n] if n == len(first) else doubled[-n:]).sum()
    )


def _wilcoxon(_: Floats, signed: Floats) -> tuple[float, float]:
    signed = signed[signed != 0]
    effect = signed.sum() / np.abs(signed).sum()
    if len(signed) > _MOST_CHANGES:
        return effect, stats.wilcoxon(signed).pvalue
    doubled = np.rint(2 * np.abs(signed)).astype(int)
    chances = np.zeros(doubled.sum() + 1)  # of each sum of the ranks that rise
    chances[0] = 1
    for rank in doubled:
        chances = (chances + np.roll(chances, rank)) / 2
    return effect, _two_sided(chances, np.arange(len(chances)), doubled[signed > 0].sum())


def _two_sided(chances: Floats, sums: Integers, observed: int) -> float:
    """Twice the smaller tail, as in SciPy."""
    return min(1.0, 2 * chances[sums <= observed].sum(), 2 * chances[sums >= observed].sum())


def _kruskal_wallis(*samples: Floats) -> tuple[float, float]:
    result, ranks = stats.kruskal(*samples), np.concatenate(samples)
    p = _shuffled(samples, False, result.pvalue) if len(set(ranks)) < len(ranks) else result.pvalue
    return result.statistic / (len(ranks) - 1), p


def _friedman(*samples: Floats) -> tuple[float, float]:
    result = stats.friedmanchisquare(*samples)
    has_ties = not np.diff(np.sort(samples, axis=0), axis=0).all()
    p = _shuffled(samples, True, result.pvalue) if has_ties else result.pvalue
    return result.statistic / (len(samples[0]) * (len(samples) - 1)), p


def _shuffled(samples: tuple[Floats, ...], is_paired: bool, approximate: float) -> float:
    sizes = tuple(map(len, samples))
    if sum(sizes) > _MOST_SHUFFLED:
        return approximate
    # In a fixed order, so that the order of the table's rows changes nothing.
    if is_paired:
        ranks = np.array(samples)[:, np.lexsort(samples)].ravel()
    else:
        ranks = np.concatenate([np.sort(sample) for sample in samples])
    classes = fixed_shuffles(sizes, is_paired)
    squares = [((classes == each) @ ranks) ** 2 / size for each, size in enumerate(sizes)]
    return p_from_shuffles(np.sum(squares, axis=0), approximate)


# By whether the classes are paired, and more than two. Each takes the classes' `centred_ranks`.
RANK_TESTS: dict[tuple[bool, bool], tuple[str, Callable[..., tuple[float, float]]]] = {
    (False, False): ("Mann-Whitney U", _mann_whitney),
    (True, False): ("Wilcoxon signed-rank", _wilcoxon),
    (False, True): ("Kruskal-Wallis", _kruskal_wallis),
    (True, True): ("Friedman", _friedman),
}

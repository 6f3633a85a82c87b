"""`compare_groups`."""

from typing import Any, Literal

import pandas as pd

from .._utils.validation import Seed
from .comparison import compare
from .study import give_warnings


def compare_groups(
    table: pd.DataFrame,
    y: Any,
    groups: Any = None,
    *,
    features: Any = None,
    covariates: Any = None,
    within: Any = None,
    pairwise: bool = False,
    adjust: Literal["fdr", "permutation"] = "fdr",
    equal_windows: bool = False,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Test each feature for a difference between classes, with the subject as the unit.

    Windows are first averaged within each subject and class. The test is unpaired if each subject
    is in one class, and paired if subjects have every class. Those who lack one are left out. A
    :class:`~skentropy.exceptions.StudyWarning` says if the classes differ in the quality of their
    signals, in their numbers of windows or in how they were measured. See :doc:`/evidence`.

    Parameters
    ----------
    table : DataFrame
        From :func:`~skentropy.extract_features`, or any table of features. The channels and
        bands of a long table are tested one by one.
    y : str or array-like of shape (n_rows,)
        The class of each row, or the column that holds it. A Series is matched by its index.
        Classes are sorted; a Categorical keeps its own order.
    groups : str, list of str or array-like of shape (n_rows,), optional
        The subject of each row, or the columns that hold it. By default each recording is a
        subject, or each row if the table names no recordings. A warning says if the table shows
        that several of those belong to one subject.
    features : list of str, optional
        The columns to test; by default all features.
    covariates : str, list of str, Series or DataFrame, optional
        What to adjust for, such as ``["age", "sex"]``: numbers, or categories given as text or a
        Categorical. The test is then a linear model of the subjects' means, with HC3 standard
        errors. A subject who lacks a covariate is left out. With paired classes, the model is of
        each subject's change, and only covariates that change too have a part in it.
    within : str or array-like of shape (n_rows,), optional
        The time or condition of each row, to test whether the change over it differs between the
        classes. Times are ordered as classes are. With two, each subject's change is tested like
        any feature. With more, the test is the interaction of a mixed ANOVA with Greenhouse and
        Geisser's correction, and Box's where a smaller class has the larger spread. A subject who
        lacks a time is left out, and covariates are averaged over the times.
    pairwise : bool, default=False
        Test each pair of classes. The index gains the levels ``first`` and ``second``.
    adjust : {"fdr", "permutation"}, default="fdr"
        "fdr" limits the share of false findings, by Benjamini and Hochberg's method. "permutation"
        limits the chance of any, by the largest statistic over all rows in 10,000 shuffles of the
        subjects' classes (Westfall and Young). That suits features that resemble each other, as on
        a grid of m and r. With `pairwise`, each pair is shuffled alone and the chances are added.
    equal_windows : bool, default=False
        Use only the first windows of each subject and class, as many as the shortest has.
    random_state : int, Generator, RandomState or None, default=0
        For the shuffles of ``adjust="permutation"``.

    Returns
    -------
    DataFrame
        A row for each feature, or for each channel and feature, with these columns:

        ``n_<class>``, ``median_<class>``
            The number of subjects that were used, and their median. With `within`, this and the
            AUC are of the change from the first time to the last.
        ``auc``, ``auc_low``, ``auc_high``
            The chance that a subject's value in the second class exceeds one in the first, and its
            95 % interval. For more classes, the mean over all pairs of classes, each pair ordered
            so that its AUC is at least 0.5.
        ``effect_size``
            For two classes the rank-biserial correlation, positive if the second is higher. For
            more, epsilon squared if unpaired and Kendall's W if paired. For a mixed ANOVA, partial
            eta squared.
        ``test``, ``p``
            Mann-Whitney U or Kruskal-Wallis if unpaired; Wilcoxon signed-rank or Friedman if
            paired; or the linear model or mixed ANOVA. `p` is two-sided. In small samples with
            ties it comes from all orders of the values, or from 10,000 of them.
        ``p_adjusted``
            Adjusted over all rows.
        ``note``
            Why a result is NaN, or how many rows and subjects were left out. Otherwise empty.
        ``difference``, ``difference_low``, ``difference_high``
            With `covariates`: the mean of the second of two classes minus that of the first, at
            equal covariates, and its 95 % interval. Medians, AUC and a rank test's effect size are
            not adjusted.
        ``change``
            With `within`: which time was subtracted from which.

    References
    ----------
    Benjamini and Hochberg, "Controlling the false discovery rate: a practical and powerful approach
    to multiple testing", 1995. doi:10.1111/j.2517-6161.1995.tb02031.x

    Newcombe, "Confidence intervals for an effect size measure based on the Mann-Whitney statistic.
    Part 2: asymptotic methods and evaluation", 2006. doi:10.1002/sim.2324

    DeLong, DeLong and Clarke-Pearson, "Comparing the areas under two or more correlated receiver
    operating characteristic curves: a nonparametric approach", 1988. doi:10.2307/2531595

    MacKinnon and White, "Some heteroskedasticity-consistent covariance matrix estimators with
    improved finite sample properties", 1985. doi:10.1016/0304-4076(85)90158-7

    Examples
    --------
    >>> import pandas as pd
    >>> from skentropy.stats import compare_groups
    >>> table = pd.DataFrame({"sampen": [1.9, 2.1, 2.0, 2.2, 1.2, 1.5, 1.4, 1.6]})
    >>> result = compare_groups(table, ["healthy"] * 4 + ["ill"] * 4)
    >>> result[["median_healthy", "median_ill", "auc", "test", "p"]].round(3)
             median_healthy  median_ill  auc            test      p
    feature
    sampen             2.05        1.45  0.0  Mann-Whitney U  0.029
    """
    comparison = compare(
        table,
        y,
        groups,
        features=features,
        covariates=covariates,
        within=within,
        pairwise=pairwise,
        adjust=adjust,
        equal_windows=equal_windows,
        random_state=random_state,
    )
    give_warnings([*comparison.cautions, comparison.quality_caution])
    return comparison.result

"""Whether each feature differs between classes, with all that a reader should be told about it."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import helmert
from scipy.stats import false_discovery_control

from .._feature_table import quality_columns
from .._utils.types import Floats, Integers, Mask
from .._utils.validation import Seed, check_choice, draw_seed
from .._utils.words import listed
from ._auc import auc_with_interval
from ._covariates import Covariates, encode_covariates, read_covariates
from ._keys import as_one_column, read_key
from ._linear import make_model
from ._permutation import TIE, Scores, largest_statistics
from ._ranks import RANK_TESTS, centred_ranks, rounding_of, with_ties
from ._windows import describe_unequal_rates, describe_unequal_windows, first_windows
from .quality import describe_differences, kind_of, with_quality
from .study import DesignError, Study, as_table, read_study

SIGNIFICANCE = 0.05
_RESULTS = ["auc", "auc_low", "auc_high", "effect_size", "test", "p", "p_adjusted", "note"]
_DIFFERENCE = ["difference", "difference_low", "difference_high"]
# More than a study usually loses. Two cohorts that are each numbered from 1 look like this.
_MOST_LEFT_OUT = 0.25


class Comparison(NamedTuple):
    result: pd.DataFrame
    study: Study
    samples: dict[Any, list[Floats]]  # for each row of the result, what each class was tested on
    rank_test: str  # whose effect size the result gives, with covariates too
    cautions: list[str]
    quality: "Comparison | None" = None
    quality_caution: str = ""

    @property
    def differing(self) -> list[Any]:
        """The rows in which the classes differ, the clearest first."""
        ranked = self.result.sort_values("p", kind="stable")
        return list(ranked.index[ranked["p_adjusted"] < SIGNIFICANCE])


@dataclass(frozen=True)
class _Design:
    study: Study
    is_paired: bool
    times: Integers  # of each row; all 0 without `within`
    n_times: int
    covariates: Covariates
    equal_windows: bool
    contrasts: list[list[int]]  # the classes of each test: all of them, or each pair

    @property
    def is_linear(self) -> bool:
        return bool(self.covariates.names) or self.n_times > 2

    def subjects_of(self, classes: list[int]) -> Mask:
        """Whose values (columns) these classes (rows) may exchange in a shuffle."""
        has = self.study.membership()[classes]
        return has & has.all(axis=0) if self.is_paired else has


class _Tested(NamedTuple):
    row: dict[str, Any]
    samples: list[Floats]
    is_used: Mask  # (class, subject)
    covariates: Floats  # (class, subject, covariate), the same for a channel's features
    scores: Floats | None = None  # (used value, contrast of times), to shuffle


def compare(
    table: Any,
    y: Any,
    groups: Any = None,
    *,
    features: Any = None,
    covariates: Any = None,
    within: Any = None,
    pairwise: bool = False,
    adjust: str = "fdr",
    equal_windows: bool = False,
    random_state: Seed = 0,
) -> Comparison:
    """As `compare_groups`, but it returns its warnings, and the comparison of quality."""
    if y is None:
        raise TypeError("compare_groups needs y: the class of each row, or its column.")
    check_choice("pairwise", pairwise, (False, True))
    check_choice("equal_windows", equal_windows, (False, True))
    check_choice("adjust", adjust, ("fdr", "permutation"))
    table = as_table(table)
    known = read_covariates(table, covariates)
    moments = None if within is None else read_key(table, within, "within")
    study = read_study(table, y, groups, features, [known, moments])
    study.require_features()
    study.require_two_of_each()
    cautions = [*study.cautions(), _check_pairing(study)]
    times, time_names = _number_times(moments, study)
    every_class = list(range(len(study.class_names)))
    design = _Design(
        study,
        study.is_paired(),
        times,
        len(time_names),
        encode_covariates(known, study),
        equal_windows,
        list(map(list, combinations(every_class, 2))) if pairwise else [every_class],
    )
    _check_model(design)
    cautions += design.covariates.cautions
    places = [f"in the class {name!r}" for name in study.class_names]
    cautions.append(describe_unequal_rates(study, table, places))
    if not equal_windows:
        cautions.append(describe_unequal_windows(study, study.classes, places))
    seed = draw_seed(random_state) if adjust == "permutation" else None
    comparison = _run(design, seed, pairwise)._replace(cautions=list(filter(None, cautions)))
    if within is not None:
        comparison.result["change"] = f"{time_names[-1]} minus {time_names[0]}"
    if (of_quality := with_quality(table)) is None:
        return comparison
    plain = replace(
        design,
        study=read_study(of_quality, y, groups, quality_columns(of_quality), [moments]),
        covariates=encode_covariates(None, study),
        contrasts=[every_class],
    )
    # Of several times the first and the last will do, which a rank test can compare in any design.
    quality = _run(replace(plain, times=_first_and_last(design), n_times=min(design.n_times, 2)))
    # A column that is tested or adjusted for is no news to the user.
    named = [*study.features, *([] if known is None else known)]
    seen = {kind_of(name) for name in quality.study.features if name in named}
    news = [key for key in quality.differing if kind_of(key) not in seen]
    caution = describe_differences(quality.result.loc[news], table.columns)
    return comparison._replace(quality=quality, quality_caution=caution)


def _first_and_last(design: _Design) -> Integers:
    last = design.n_times - 1
    return np.select([design.times == 0, design.times == last], [0, 1], -1)


def _check_pairing(study: Study) -> str:
    """Refuse a mixture of paired and unpaired classes. A warning, if many subjects lack a class."""
    has = study.membership()
    n_classes = has.sum(axis=0)
    is_lacking = n_classes < len(has)
    if n_classes.max() == 1 or (study.is_paired() and is_lacking.mean() <= _MOST_LEFT_OUT):
        return ""
    shared_names = (
        "If different people share a name or number, give groups that tell them apart, such as "
        '["group", "subject"].'
    )
    if study.is_paired():
        names = [str(study.subject_names[subject]) for subject in np.flatnonzero(is_lacking)]
        return (
            f"The classes were taken as paired, but {len(names):,} of {len(is_lacking):,} "
            f"{study.unit}s lack a class, and are left out where it is compared: {listed(names)}. "
            + shared_names
        )

    def describe(subject: Any) -> str:
        classes = [repr(study.class_names[index]) for index in np.flatnonzero(has[:, subject])]
        return f"{study.unit} {study.subject_names[subject]!r} has only {' and '.join(classes)}"

    n_several = np.count_nonzero(n_classes > 1)
    raise DesignError(
        f"The comparison is neither paired nor unpaired: {n_several:,} of {len(n_classes):,} "
        f"{study.unit}s are in several classes, but {describe(n_classes.argmin())}. For groups "
        "that are each measured at several times, give the group as y and the time as within. "
        "Otherwise keep one class of each subject, or the subjects that have every class. "
        + shared_names
    )


def _number_times(moments: pd.DataFrame | None, study: Study) -> tuple[Integers, list[Any]]:
    if moments is None:
        return np.zeros(len(study.rows), np.int64), [None]
    times, names = pd.factorize(as_one_column(moments), sort=True)
    if len(names) < 2:
        raise DesignError(f"within needs at least two times, but has only {names.tolist()[0]!r}.")
    if pd.Series(times).groupby([study.classes, study.subjects]).nunique().max() < len(names):
        raise DesignError(
            f"No {study.unit} has every value of within ({listed(list(map(str, names)))}) in one "
            "class, so there is no change to compare. Give groups, the subject of each row, and "
            "keep the times that the subjects share."
        )
    return times, names.tolist()


def _check_model(design: _Design) -> None:
    """Refuse a linear model that no feature could have."""
    study, (classes, *other_pairs) = design.study, design.contrasts
    if not design.is_linear or other_pairs:  # a pair that cannot be tested gets a note
        return
    if design.is_paired and len(classes) > 2:
        raise DesignError(
            "With covariates, or with over two times, paired classes are compared two at a time. "
            "Give pairwise=True."
        )
    known = np.moveaxis(study.means_of(design.covariates.values), 0, -1)
    is_used = design.subjects_of(classes) & _is_complete(known, design.is_paired)
    if (counts := is_used.sum(axis=1)).min() < 2:
        raise DesignError(
            f"Fewer than two {study.unit}s of the class {study.class_names[counts.argmin()]!r} "
            "have every covariate. Fill in the missing values, or leave that covariate out."
        )
    suspects = design.covariates.columns_by_name()
    suspects["the covariates together"] = list(range(known.shape[-1]))
    for name, columns in suspects.items():
        if make_model(known[..., columns], is_used, design.is_paired).is_determined():
            raise DesignError(
                f"The class can be told exactly from {name}, so no test can separate their "
                "effects. Leave out a covariate that the class determines, or add subjects in "
                "whom the two do not go together."
            )


def _is_complete(values: Floats, is_paired: bool) -> Mask:
    """Which subjects of which classes have all values along the last axis."""
    is_known = np.asarray(~np.isnan(values).any(axis=-1))
    return is_known & is_known.all(axis=0) if is_paired else is_known


def _run(design: _Design, seed: int | None = None, pairwise: bool = False) -> Comparison:
    """With a seed, p is adjusted by permutation."""
    study = design.study
    by_feature = study.results_by_feature(lambda part: _test_channel(design, part))
    tests = [each for of_feature in by_feature.values() for each in of_feature]
    index = study.index_of(by_feature)
    if pairwise:
        pairs = [[study.class_names[each] for each in pair] for pair in design.contrasts]
        both = pd.DataFrame(pairs, columns=["first", "second"])
        index = pd.MultiIndex.from_frame(index.to_frame(index=False).merge(both, how="cross"))
    columns = [f"{kind}_{name}" for kind in ("n", "median") for name in study.class_names]
    columns += _RESULTS + (_DIFFERENCE if design.covariates.names else [])
    result = pd.DataFrame([each.row for each in tests], index, columns)
    if seed is None:
        result["p_adjusted"] = adjusted_for_false_discoveries(result["p"])
    else:  # the two tests may differ a little, and an adjustment should never lower p
        result["p_adjusted"] = np.maximum(result["p"], _permuted(design, by_feature, seed))
    samples = {key: each.samples for key, each in zip(index, tests, strict=True)}
    rank_test = RANK_TESTS[design.is_paired, len(design.contrasts[0]) > 2][0]
    return Comparison(result, study, samples, rank_test, [])


def adjusted_for_false_discoveries(p: pd.Series) -> Floats:
    """By Benjamini and Hochberg's method, over the rows that were tested."""
    adjusted = p.to_numpy(np.float64, copy=True)
    if (is_tested := ~np.isnan(adjusted)).any():
        adjusted[is_tested] = false_discovery_control(adjusted[is_tested])
    return adjusted


def _test_channel(design: _Design, part: Study) -> list[list[_Tested]]:
    """For each feature, the test of each contrast."""
    times, values = design.times[part.rows], part.values
    if design.equal_windows:
        values = first_windows(values, part.classes, part.subjects, times)
    means = np.stack([part.means_of(values, times == time) for time in range(design.n_times)], -1)
    covariates = np.moveaxis(part.means_of(design.covariates.values[part.rows]), 0, -1)
    of_contrasts = []
    for classes in design.contrasts:
        notes = part.describe_undefined(np.isin(part.classes, classes))
        known, n_subjects = covariates[classes], design.study.membership()[classes].any(0).sum()
        features = zip(means[:, classes], map(rounding_of, values.T), strict=True)
        of_contrasts.append([_test(design, classes, known, *feature) for feature in features])
        for tested, undefined in zip(of_contrasts[-1], notes, strict=True):
            if tested.scores is not None:
                n_left_out = n_subjects - tested.is_used.any(axis=0).sum()
                remarks = [undefined, part.describe_left_out(n_left_out, n_subjects, undefined)]
                if design.is_paired and design.covariates.names:
                    remarks.append(_describe_unchanging(design.covariates, known))
                tested.row["note"] = "; ".join(filter(None, remarks))
    return list(map(list, zip(*of_contrasts, strict=True)))


def _describe_unchanging(covariates: Covariates, known: Floats) -> str:
    changes = (np.abs(known[1] - known[0]) > 0).any(axis=0)
    names = [name for name, at in covariates.columns_by_name().items() if not changes[at].any()]
    return f"pairing already allows for {' and '.join(names)}" if names else ""


def _test(
    design: _Design, classes: list[int], covariates: Floats, means: Floats, rounding: float
) -> _Tested:
    """One row of the result. `means` has the shape (class, subject, time)."""
    study, is_paired = design.study, design.is_paired
    is_used = _is_complete(means, is_paired) & _is_complete(covariates, is_paired)
    values = means[..., -1] - means[..., 0] if design.n_times > 1 else means[..., 0]
    values = with_ties(values, rounding)
    samples = [of_class[used] for of_class, used in zip(values, is_used, strict=True)]
    name, rank_test = RANK_TESTS[is_paired, len(classes) > 2]
    if design.is_linear:
        name = "mixed ANOVA" if design.n_times > 2 else "linear model"
    row: dict[str, Any] = {"test": name}
    for number, sample in zip(classes, samples, strict=True):
        row[f"n_{study.class_names[number]}"] = len(sample)
        row[f"median_{study.class_names[number]}"] = np.median(sample) if len(sample) else np.nan
    tested = _Tested(row, samples, is_used, covariates)
    if min(map(len, samples)) < 2:
        row["note"] = f"defined for fewer than two {study.unit}s in a class"
    elif np.ptp(np.concatenate(samples)) == 0:
        row["note"] = "constant"
    elif is_paired and not np.ptp(samples, axis=0).any():
        row["note"] = f"constant within each {study.unit}"
    if "note" in row:
        return tested
    row["auc"], row["auc_low"], row["auc_high"] = auc_with_interval(samples, is_paired)
    ranks = centred_ranks(samples, is_paired, rounding)
    row["effect_size"], p = rank_test(*np.split(ranks, np.cumsum(is_used.sum(axis=1))[:-1]))
    if not design.is_linear:
        row["p"] = p
        return tested._replace(scores=ranks[:, None])
    outcome = means @ helmert(design.n_times).T if design.n_times > 2 else values[..., None]
    of_model, scores = make_model(covariates, is_used, is_paired).test(outcome)
    row |= of_model
    return tested._replace(scores=scores)


def _permuted(design: _Design, by_feature: dict[Any, list[_Tested]], seed: int) -> Floats:
    """For each row, the chance that some row reaches its statistic where no class differs."""
    by_channel: dict[Any, list[list[_Tested]]] = {}
    for key, tests in by_feature.items():
        by_channel.setdefault(key[:-1] if design.study.levels else (), []).append(tests)
    observed, largest = [], []
    for number, classes in enumerate(design.contrasts):
        has = design.subjects_of(classes)
        channels = [
            _scores(design, has, [tests[number] for tests in of_channel])
            for of_channel in by_channel.values()
        ]
        sizes = tuple(has.sum(axis=1).tolist())
        statistics, maxima = largest_statistics(channels, sizes, design.is_paired, seed)
        observed.append(np.concatenate(statistics))
        largest.append(np.sort(maxima))
    reached = np.transpose(observed).ravel() * (1 - TIE)
    return np.minimum(1, sum(1 - each.searchsorted(reached) / len(each) for each in largest))


def _scores(design: _Design, has: Mask, tests: list[_Tested]) -> Scores:
    values = np.zeros((len(tests), max(1, design.n_times - 1), has.sum()))
    variances = np.zeros((len(tests), has.sum()))
    for number, tested in enumerate(tests):
        if tested.scores is not None:
            places, squares = tested.is_used[has], (tested.scores**2).sum(axis=1)
            values[number][:, places] = tested.scores.T
            # Each residual stands for its own variance, as in the model. Ranks share theirs.
            variances[number, places] = squares if design.is_linear else squares.mean()
    known = tests[0].covariates
    known = known - known.mean(axis=0) if design.is_paired else known
    return Scores(values, variances, np.nan_to_num(known[has]))  # 0 is a usual value

"""Linear models of the subjects' means: classes with covariates, and classes by time."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._utils.types import Floats, Integers, Mask

NEGLIGIBLE = 1e-9  # of a column with an SD of about 1, what is left by rounding


def basis_of(columns: Floats) -> Floats:
    """Orthonormal columns that span these, which may repeat each other or be zero."""
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, sizes > NEGLIGIBLE])


def residuals(values: Floats, basis: Floats) -> Floats:
    return values - basis @ (basis.T @ values)


class Model(NamedTuple):
    """It has a row for each subject. For two paired classes, that is the subject's change."""

    is_used: Mask  # (class, subject)
    is_paired: bool
    covariates: Floats  # an orthonormal basis
    classes: Floats  # a column for each class after the first, less what the covariates explain

    def is_determined(self) -> bool:
        """Whether the covariates tell some class exactly, which leaves nothing to test."""
        return basis_of(self.classes).shape[1] < self.classes.shape[1]

    def test(self, values: Floats) -> tuple[dict[str, Any], Floats | None]:
        """Columns of the result and, if there is a test, each value's residual without classes.

        `values` has the shape (class, subject, contrast of times).
        """
        if self.is_determined():
            return {"note": "the covariates tell the class of these subjects exactly"}, None
        outcome = _rows_of(values, self.is_used, self.is_paired)
        of_classes, unexplained = basis_of(self.classes), residuals(outcome, self.covariates)
        errors = residuals(unexplained, of_classes)
        n_free = len(outcome) - self.covariates.shape[1] - of_classes.shape[1]
        if n_free < 1:
            return {"note": "too few subjects for these covariates"}, None
        if np.abs(errors).max() <= NEGLIGIBLE * np.abs(outcome).max():
            return {"note": "the model leaves no variation to test against"}, None
        leverages = (self.covariates**2).sum(axis=1) + (of_classes**2).sum(axis=1)
        if outcome.shape[1] > 1:
            classes = np.zeros(len(errors), int) if self.is_paired else self.is_used.nonzero()[0]
            unequal = _allow_for_spreads(of_classes, errors, leverages, classes)
            row = _greenhouse_geisser(of_classes.T @ unexplained, errors, n_free, *unequal)
        else:
            row = _hc3(self.classes, unexplained[:, 0], errors[:, 0], leverages, n_free)
        scores = np.vstack([-unexplained, unexplained]) if self.is_paired else unexplained
        return row, scores if "p" in row else None


def make_model(covariates: Floats, is_used: Mask, is_paired: bool) -> Model:
    """`covariates` has the shape (class, subject, covariate)."""
    known = _rows_of(covariates, is_used, is_paired)
    ones = np.ones((len(known), 1))
    if is_paired:
        basis, classes = basis_of(known), ones
    else:
        basis, classes = (
            basis_of(np.c_[ones, known]),
            np.eye(len(is_used))[is_used.nonzero()[0], 1:],
        )
    return Model(is_used, is_paired, basis, residuals(classes, basis))


def _rows_of(values: Floats, is_used: Mask, is_paired: bool) -> Floats:
    return (values[1] - values[0])[is_used[0]] if is_paired else values[is_used]


def _hc3(
    classes: Floats, outcome: Floats, errors: Floats, leverages: Floats, n_free: int
) -> dict[str, Any]:
    """Wald's test, with a variance that holds where the classes differ in spread."""
    weights = np.linalg.pinv(classes)
    # The model fits the only subject of a category exactly, so its error is unknown.
    is_alone = leverages > 1 - NEGLIGIBLE
    if np.abs(weights[:, is_alone]).max(initial=0) > NEGLIGIBLE:
        return {"note": "one subject alone tells the class from the covariates"}
    spread = weights[:, ~is_alone] * (errors[~is_alone] / (1 - leverages[~is_alone]))
    differences, covariance = weights @ outcome, spread @ spread.T
    if np.linalg.matrix_rank(covariance) < len(differences):
        return {"note": "constant in several classes"}
    ratio = differences @ np.linalg.solve(covariance, differences) / len(differences)
    row = {"p": special.fdtrc(len(differences), n_free, ratio)}
    if len(differences) > 1:
        return row
    centre, margin = differences[0], special.stdtrit(n_free, 0.975) * np.sqrt(covariance[0, 0])
    limits = {"difference_low": centre - margin, "difference_high": centre + margin}
    return row | {"difference": centre} | limits


def _allow_for_spreads(
    of_classes: Floats, errors: Floats, leverages: Floats, classes: Integers
) -> tuple[float, float]:
    """By what factor the classes' own spreads raise chance effects, and their degrees of freedom.

    Pooled errors understate chance where the smaller class has the larger spread, as it has with
    fewer windows. This is Box's approximation. The factor is 1 for classes of equal size.
    """
    freedom = np.bincount(classes, 1 - leverages)
    squares = np.bincount(classes, (errors**2).sum(axis=1))
    pooled = squares.sum() / freedom.sum()
    spreads = np.divide(squares, freedom, out=np.full(len(squares), pooled), where=freedom > 1e-6)
    parts = np.bincount(classes, (of_classes**2).sum(axis=1)) * spreads / of_classes.shape[1]
    return parts.sum() / pooled, parts.sum() ** 2 / np.sum(parts**2 / np.maximum(freedom, 1))


def _greenhouse_geisser(
    effects: Floats, errors: Floats, n_free: float, inflation: float, n_free_apart: float
) -> dict[str, Any]:
    """The interaction of a mixed ANOVA. The columns are orthonormal contrasts of the times."""
    explained, scatter = np.sum(effects**2), errors.T @ errors
    ratio = explained / len(effects) / (np.trace(scatter) / n_free)
    if inflation > 1 + NEGLIGIBLE:
        ratio, n_free = ratio / inflation, min(n_free, n_free_apart)
    n_contrasts = np.trace(scatter) ** 2 / np.sum(scatter**2)  # their number, times epsilon
    p = special.fdtrc(len(effects) * n_contrasts, n_free * n_contrasts, ratio)
    return {"effect_size": explained / (explained + np.trace(scatter)), "p": p}

"""Gaussian autoregressive models: fitting, simulating, and the entropy that they imply."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import ndtr, ndtri

from .._utils.types import Floats

Rule = tuple[Floats, Floats]  # points of shape (n_points, n_dimensions), and their weights

_MAX_POINTS = 1 << 18
_SAMPEN_PRECISION = 1e-9
_APEN_PRECISION = 1e-5


class Model(NamedTuple):
    """`x[n] = sum(phi[k] * x[n - 1 - k]) + w[n]`, scaled to unit variance."""

    phi: Floats
    first_correlations: Floats  # at lags 0 to the order

    @classmethod
    def from_coefficients(cls, phi: Floats) -> "Model":
        if len(phi) and np.abs(np.roots([1, *-phi])).max() >= 1 - 1e-12:
            raise ValueError(
                f"phi={phi.tolist()} is not a stationary process. Mind the sign: "
                "x[n] = phi[0] x[n-1] + phi[1] x[n-2] + ... + w[n]."
            )
        order = len(phi)
        yule_walker = np.eye(order + 1)
        for lag, index in np.ndindex(order + 1, order):
            yule_walker[lag, abs(lag - index - 1)] -= phi[index]
        covariances = np.linalg.solve(yule_walker, np.eye(order + 1)[0])
        return cls(phi, covariances / covariances[0])

    @classmethod
    def fit(cls, covariances: Floats, n_samples: int, *, choose_order: bool) -> "Model":
        """Solve the Yule-Walker equations by Levinson's recursion, which yields every order."""
        correlations = covariances / covariances[0]
        phi = best = np.empty(0)
        noise, best_aic = 1.0, 0.0
        for order in range(1, len(correlations)):
            reflection = (correlations[order] - phi @ correlations[order - 1 : 0 : -1]) / noise
            noise *= 1 - reflection**2
            if noise < 1e-10:  # no noise is left to explain
                break
            phi = np.append(phi - reflection * phi[::-1], reflection)
            aic = n_samples * np.log(noise) + 2 * order
            if aic < best_aic or not choose_order:
                best, best_aic = phi, aic
        return cls(best, correlations[: len(best) + 1])

    def correlation_matrix(self, size: int, tau: int) -> Floats:
        """Of `size` samples that are `tau` apart."""
        order, n_lags = len(self.phi), (size - 1) * tau + 1
        correlations = np.zeros(max(n_lags, order + 1))
        correlations[: order + 1] = self.first_correlations
        for lag in range(order + 1, n_lags):
            correlations[lag] = self.phi[::-1] @ correlations[lag - order : lag]
        return toeplitz(correlations[:n_lags:tau])

    def simulate(self, n_series: int, size: int, generator: np.random.Generator) -> Floats:
        """Series that are stationary from their first sample."""
        from scipy.signal import lfilter

        order, denominator = len(self.phi), np.append(1, -self.phi)
        noise = generator.standard_normal((n_series, size))
        if order:
            start = noise[:, :order] @ np.linalg.cholesky(self.correlation_matrix(order, 1)).T
            noise *= np.sqrt(denominator @ self.first_correlations)
            # What the filter turns into `start`. Without the zero, SciPy would loop in Python.
            noise[:, :order] = lfilter(denominator, [1, 0], start)
        return np.asarray(lfilter([1], denominator, noise))

    def sample_entropy(self, m: int, r: float, tau: int) -> float:
        """`ln P(m) - ln P(m + 1)`: two templates differ by a Gaussian of twice the covariance."""
        factor: Any = np.linalg.cholesky(2 * self.correlation_matrix(m + 1, tau))

        def estimate(n_nodes: int) -> float:
            rule = _cube_rule(m, n_nodes)
            return float(_log_ratio(factor, np.zeros((1, m + 1)), r, rule)[0])

        return _refine(estimate, m, 8, _SAMPEN_PRECISION) or estimate(0)

    def lake_sample_entropy(self, r: float) -> float:
        """The limit for small r, which holds only if m is at least the order."""
        noise = np.append(1, -self.phi) @ self.first_correlations
        return float(np.log(np.sqrt(np.pi * noise) / r))

    def approximate_entropy(self, m: int, r: float, tau: int) -> float:
        """The same ratio for the box around one template, averaged over all templates."""
        factor: Any = np.linalg.cholesky(self.correlation_matrix(m + 1, tau))

        def estimate(n_nodes: int) -> float:
            normals, weights = _normal_rule(m + 1, n_nodes)
            rule = _cube_rule(m, n_nodes) if n_nodes else _sobol_rule(m, 1 << 8)
            return float(weights @ _log_ratio(factor, normals @ factor.T, r, rule))

        return _refine(estimate, 2 * m + 1, 3, _APEN_PRECISION) or estimate(0)


def _refine(
    estimate: Callable[[int], float], n_dimensions: int, n_nodes: int, precision: float
) -> float | None:
    """Double the nodes per dimension until two estimates agree, or no more are affordable.

    None if there are too many dimensions for even two.
    """
    if (2 * n_nodes) ** n_dimensions > _MAX_POINTS:
        return None
    value = estimate(n_nodes)
    while (n_nodes := 2 * n_nodes) ** n_dimensions <= _MAX_POINTS and n_nodes <= 512:
        value, previous = estimate(n_nodes), value
        if abs(value - previous) < precision:
            break
    return value


def _log_ratio(factor: Floats, centres: Floats, r: float, rule: Rule) -> Floats:
    """`ln P(box) - ln P(box in one more dimension)` for boxes of half-width r about `centres`.

    Genz's separation of variables: with the Cholesky factor, each coordinate is a normal variable
    given those before, and the integral over the box becomes one over the unit cube.
    """
    points, weights = rule
    size = len(factor)
    normals = np.zeros((size, len(centres), len(points)))
    mass = np.ones((len(centres), len(points)))
    for axis in range(size):
        offset = centres[:, axis, None]
        if axis:
            offset = offset - np.tensordot(factor[axis, :axis], normals[:axis], 1)
        # Mirrored into the lower tail, where the distribution function keeps its digits.
        low = ndtr((-np.abs(offset) - r) / factor[axis, axis])
        width = ndtr((-np.abs(offset) + r) / factor[axis, axis]) - low
        shorter, mass = mass, mass * width
        if axis < size - 1:
            mirrored = offset > 0
            share = np.where(mirrored, 1 - points[:, axis], points[:, axis])
            normals[axis] = ndtri(np.clip(low + share * width, 1e-300, 1 - 1e-16))
            normals[axis] *= np.where(mirrored, -1, 1)
    return np.log(np.maximum(shorter @ weights, 1e-300) / np.maximum(mass @ weights, 1e-300))


def _product(nodes: Floats, weights: Floats, n_dimensions: int) -> Rule:
    index = np.indices((len(nodes),) * n_dimensions).reshape(n_dimensions, -1).T
    return nodes[index], weights[index].prod(axis=1)


@cache
def _sobol_rule(n_dimensions: int, n_points: int) -> Rule:
    from scipy.stats.qmc import Sobol

    points = Sobol(n_dimensions, scramble=False).random(n_points) + 0.5 / n_points
    return points, np.full(n_points, 1 / n_points)


@cache
def _cube_rule(n_dimensions: int, n_nodes: int) -> Rule:
    """Gauss-Legendre on the unit cube; with no nodes, Sobol points."""
    if not n_nodes:
        return _sobol_rule(n_dimensions, 1 << 15)
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    return _product((nodes + 1) / 2, weights / 2, n_dimensions)


@cache
def _normal_rule(n_dimensions: int, n_nodes: int) -> Rule:
    """Gauss-Hermite for an even function of a standard normal; with no nodes, Sobol points."""
    if not n_nodes:
        points, weights = _sobol_rule(n_dimensions, 1 << 11)
        normals = ndtri(points)
        whitener = np.linalg.cholesky(normals.T @ normals / len(normals))
        return np.linalg.solve(whitener, normals.T).T, weights
    nodes, weights = np.polynomial.hermite_e.hermegauss(n_nodes)
    points, weights = _product(nodes, weights / weights.sum(), n_dimensions)
    # The second half mirrors the first. With an odd number, the origin lies between them.
    n_mirrored, n_kept = len(points) // 2, (len(points) + 1) // 2
    weights[:n_mirrored] *= 2
    return points[:n_kept], weights[:n_kept]

"""The entropies of an autoregressive process, from its coefficients."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.inputs import as_numbers
from .._core.parameters import Lengths, Radii, check_r
from .._core.planned import shaped
from .._utils.validation import check_choice, check_integer, check_integers
from .autoregressive import Model

MAX_M = 20


def theoretical_sample_entropy(
    phi: ArrayLike,
    m: Lengths = 2,
    r: Radii = 0.2,
    *,
    tau: int = 1,
    method: Literal["exact", "lake"] = "exact",
) -> Any:
    """Sample entropy of an infinitely long Gaussian autoregressive process.

    Parameters
    ----------
    phi : array-like of shape (order,)
        Coefficients of ``x[n] = phi[0] x[n-1] + phi[1] x[n-2] + ... + w[n]``; none for white
        noise. Aktaruzzaman and Sassi write ``a = -phi``.
    m : int or sequence of int
        Template length, at most 20.
    r : float or sequence of float
        Tolerance, in standard deviations of the process.
    tau : int, default=1
        Delay between the samples of a template.
    method : {"exact", "lake"}, default="exact"
        Integrate the probability of a match, or use Lake's limit for small r. That limit ignores
        m, and fails for m below the order and for strongly correlated signals.

    Returns
    -------
    float or ndarray of shape ``shape(m) + shape(r)``

    Examples
    --------
    >>> from skentropy import theoretical_sample_entropy
    >>> theoretical_sample_entropy([1, -0.5], m=[1, 2]).round(6)
    array([1.89652 , 1.761718])
    """
    if check_choice("method", method, ("exact", "lake")) == "exact":
        return _of_process(Model.sample_entropy, phi, m, r, tau)
    if tau != 1:
        raise ValueError('Lake\'s form is for tau=1. Use method="exact".')
    return _of_process(lambda model, m, r, tau: model.lake_sample_entropy(r), phi, m, r, tau)


def theoretical_approximate_entropy(
    phi: ArrayLike, m: Lengths = 2, r: Radii = 0.2, *, tau: int = 1
) -> Any:
    """Approximate entropy of an infinitely long Gaussian autoregressive process.

    Parameters
    ----------
    phi : array-like of shape (order,)
        Coefficients, as in :func:`theoretical_sample_entropy`.
    m : int or sequence of int
        Template length, at most 20.
    r : float or sequence of float
        Tolerance, in standard deviations of the process.
    tau : int, default=1
        Delay between the samples of a template.

    Returns
    -------
    float or ndarray of shape ``shape(m) + shape(r)``

    Examples
    --------
    >>> from skentropy import theoretical_approximate_entropy
    >>> round(theoretical_approximate_entropy([], m=1), 3)
    2.335
    """
    return _of_process(Model.approximate_entropy, phi, m, r, tau)


def _of_process(
    entropy: Callable[[Model, int, float, int], float], phi: ArrayLike, m: Any, r: Any, tau: int
) -> Any:
    coefficients = np.atleast_1d(as_numbers(phi, "phi")).astype(np.float64)
    if coefficients.ndim > 1 or not np.isfinite(coefficients).all():
        raise ValueError(f"phi must be a flat sequence of finite coefficients; got {phi!r}.")
    lengths, radii = check_integers("m", m, MAX_M), check_r(r, allow_zero=False)
    model, tau = Model.from_coefficients(coefficients), check_integer("tau", tau)
    values = [
        entropy(model, length, radius, tau) for length in lengths.tolist() for radius in radii
    ]
    return shaped(np.array(values), (), (m, r), 1)

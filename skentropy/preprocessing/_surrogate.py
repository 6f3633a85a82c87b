"""Surrogate signals, which keep some properties of a signal and randomise the rest."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._utils.types import Floats
from .._utils.validation import Seed, as_generator, check_choice, check_integer
from ._forms import as_complete_signals

# NeuroKit2's surrogates take one signal at a time, lack phase randomisation, and stop iterating at
# an absolute tolerance, which makes them depend on the signal's units.

# Rows are worked on in blocks of about this many samples, which stay in the processor's cache.
_BLOCK_SAMPLES = 2**15


def surrogate(
    x: ArrayLike,
    method: Literal["shuffle", "phase", "iaaft"] = "shuffle",
    *,
    max_iter: int = 1000,
    random_state: Seed = None,
) -> Floats:
    """Draw one surrogate for each signal along the last axis.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals without gaps. Each gets its own random numbers, so
        ``np.broadcast_to(x, (k, len(x)))`` gives k surrogates of one signal.
    method : {"shuffle", "phase", "iaaft"}, default="shuffle"
        "shuffle" keeps the values and loses their order. "phase" keeps the mean and the amplitude
        spectrum and draws new Fourier phases. "iaaft", the iterated amplitude-adjusted Fourier
        transform of Schreiber and Schmitz, keeps the values exactly and the spectrum closely.
    max_iter : int, default=1000
        The most iterations of "iaaft". They stop sooner once the surrogate no longer changes.
    random_state : int, Generator, RandomState or None, default=None
        An integer makes the result repeatable.

    Returns
    -------
    surrogates : ndarray of shape (..., n_times)
        A new float64 array.

    Notes
    -----
    "phase" and "iaaft" treat a signal as periodic. A trend, or a step between its two ends, leaks
    into the surrogate as high-frequency power.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.preprocessing import surrogate
    >>> x = np.random.default_rng(0).normal(size=(3, 200)).cumsum(axis=-1)
    >>> np.array_equal(np.sort(surrogate(x, "iaaft", random_state=0)), np.sort(x))
    True
    >>> np.allclose(abs(np.fft.rfft(surrogate(x, "phase"))), abs(np.fft.rfft(x)))
    True
    """
    check_choice("method", method, ("shuffle", "phase", "iaaft"))
    check_integer("max_iter", max_iter)
    signals = as_complete_signals(x, "x")
    rng = as_generator(random_state)

    rows = signals.reshape(-1, signals.shape[-1])
    result = np.empty(rows.shape)
    step = max(1, _BLOCK_SAMPLES // rows.shape[1])
    for start in range(0, len(rows), step):
        block = np.ascontiguousarray(rows[start : start + step])
        if method == "shuffle":
            result[start : start + step] = rng.permuted(block, axis=1)
        elif method == "phase":
            result[start : start + step] = _randomise_phases(block, rng)
        else:
            result[start : start + step] = _iaaft(block, max_iter, rng)
    return result.reshape(signals.shape)


def _randomise_phases(rows: Floats, rng: np.random.Generator) -> Floats:
    n_times = rows.shape[1]
    # Taking off a sample, not the rounded mean, keeps a flat signal exactly flat.
    offset = rows[:, :1]
    spectrum = np.fft.rfft(rows - offset)
    rotation = np.exp(2j * np.pi * rng.random(spectrum.shape))
    # The terms at zero and at the Nyquist frequency are real: the second can only change sign.
    rotation[:, 0] = 1
    if n_times % 2 == 0:
        rotation[:, -1] = np.copysign(1, rotation[:, -1].real)
    return np.fft.irfft(spectrum * rotation, n_times) + offset


def _iaaft(rows: Floats, max_iter: int, rng: np.random.Generator) -> Floats:
    """Impose the spectrum and then the values in turn, from a shuffled start."""
    values = np.sort(rows)
    amplitudes = np.abs(np.fft.rfft(rows))
    result = rng.permuted(rows, axis=1)
    active = np.arange(len(rows))
    for _ in range(max_iter):
        before = result[active]
        spectrum = np.fft.rfft(before)
        # Quantised signals have terms that are exactly zero, which have no phase: take it as 0.
        spectrum[spectrum == 0] = 1
        spectrum *= amplitudes[active] / np.abs(spectrum)
        order = np.argsort(np.fft.irfft(spectrum, rows.shape[1]))
        after = np.empty_like(before)
        np.put_along_axis(after, order, values[active], axis=1)
        result[active] = after
        active = active[(after != before).any(axis=1)]
        if active.size == 0:
            break
    return result

"""Docstrings: the descriptions of parameters that many share, and the papers that one cites."""

import inspect
import re
import textwrap
from typing import Any, TypeVar

Documented = TypeVar("Documented")

_SECTION = re.compile(r"^References\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", re.MULTILINE | re.DOTALL)
_SHARED = {
    "x": """\
x : array-like of shape (..., n_times)
    Signals along the last axis, or a list of signals of any lengths.""",
    "m": """\
m : int or sequence of int
    Template length (embedding dimension), in samples.""",
    "r": """\
r : float or sequence of float
    Tolerance: the largest difference between two samples that still match. It is in standard
    deviations of the signal, unless `r_scale` sets another unit.""",
    "tau": """\
tau : int, default=1
    Delay between the samples of a template; 1 takes successive samples.""",
    "r_scale": """\
r_scale : {"sd", "robust", "absolute"}, default="sd"
    The unit of `r`: each signal's own standard deviation (SD), its SD without the samples that lie
    over 4 SDs out, or the signal's units. Use "robust" for RR intervals, where one missed beat can
    multiply the SD.""",
    "fitted_r_scale": """\
r_scale : {"sd", "robust", "absolute", "train"}, default="sd"
    The unit of `r`: each signal's own standard deviation (SD), its SD without the samples that lie
    over 4 SDs out, the signal's units, or the SD of all the channel's samples in `fit`. Use
    "robust" for RR intervals, where one missed beat can multiply the SD.""",
    "convention": """\
convention : {"richman", "ncm"}, default="richman"
    "richman" compares the same ``N - m*tau`` templates at both lengths. "ncm" is
    ``ln C(m) - ln C(m+1)`` with all the templates of each length, as Kubios HRV computes it.""",
    "resolution": """\
resolution : float or "auto", optional
    Correct for the step between the signal's values, so that results from different recorders
    can be compared. Give it in the signal's unit, such as ``1 / 128`` for RR intervals in seconds
    from a 128 Hz recorder. "auto" finds each signal's step, and changes nothing where there is
    none. r must be above zero. See :doc:`/recorders`.""",
    "random_state": """\
random_state : int, Generator or RandomState, optional
    An integer makes a signal's result repeatable, in any batch and with any `n_jobs`.""",
    "fuzzy_r": """\
r : float or sequence of float
    Width of the similarity function; above zero.""",
    "membership": """\
n : float, default=2
    Steepness of the exponential and bell similarity functions; above zero.
membership : {"exponential", "gaussian", "triangular", "trapezoidal", "bell"}
    How alike templates are at distance d. "exponential", the default, is ``exp(-d**n / r)``;
    "gaussian" ``exp(-d**2 / (2 * r**2))``; and "bell" ``1 / (1 + (d / r)**(2 * n))``.
    "triangular" falls in a straight line from 1 at d = 0 to 0 at d = r, and "trapezoidal" from
    1 at d = r to 0 at d = 2 r.""",
    "sample_or_fuzzy": """\
kind : {"sample", "fuzzy"}, default="sample"
    "sample" counts the templates that match. "fuzzy" subtracts each template's mean, and adds up
    how similar they are.
n : float, default=2
    Steepness of the similarity, for the fuzzy kind.
membership : {"exponential", "gaussian", "triangular", "trapezoidal", "bell"}
    Shape of the similarity function, as in :func:`fuzzy_entropy`; by default "exponential".""",
    "multivariate_m": """\
m : int or sequence of int
    Template length, in every channel. A sequence is a grid, not a length for each channel.""",
    "multiscale": """\
scales : int or sequence of int, default=10
    The scale factors: how many samples are averaged in a block. An integer means all from 1 to it.
method : {"coarse", "composite", "refined"}, default="coarse"
    "coarse" coarse-grains the signal once, from its first sample. The others do so from each of
    the first `scale` samples, which gives `scale` series of equal length. "composite" averages
    their entropies. "refined" (refined composite) pools their matches or patterns first, so it is
    undefined less often; it exists for sample, fuzzy, permutation, dispersion and bubble entropy.
kind : {"sample", "fuzzy"} or transformer, default="sample"
    The entropy at each scale. Giving a transformer here is the same as giving it as `measure`.
n : float, default=2
    Steepness of the similarity, for fuzzy entropy.
measure : transformer, optional
    Any measure of one channel, such as ``PermutationEntropy(m=4)``, or
    ``MultivariateSampEn()`` of all channels, in place of `m`, `r`, `kind` and `n`.
    `resolution`, `tau` and the options after it may be set here or on that transformer.
complexity_index : bool, default=False
    After the scales, add their sum. It is undefined if the entropy at any scale is.""",
    "permutation": """\
m : int or sequence of int, default=3
    Template length, from 2 to 20.
weights : {"variance", "amplitude"}, optional
    The weight of each template; by default 1. "variance" is the variance of its samples.
    "amplitude" is half their mean absolute value and half that of their successive
    differences, so it depends on the signal's offset.
normalize : bool, default=True
    Divide by ``ln(m!)``, the largest possible value. Otherwise the result is in nats.""",
    "dispersion": """\
m : int or sequence of int, default=2
    Template length. The number of patterns must be below ``2**63``.
classes : int or sequence of int, default=6
    Number of classes, at least 2. There are ``classes**m`` patterns.
fluctuation : bool, default=False
    Take only the differences between a template's successive classes. There are then
    ``(2 * classes - 1)**(m - 1)`` patterns, and m must be at least 2.
normalize : bool, default=True
    Divide by the logarithm of the number of patterns. Otherwise the result is in nats.""",
    "bubble_m": """\
m : int or sequence of int, default=10
    Template length, at least 2.""",
    "spectrum": """\
method : {"periodogram", "welch"}, default="periodogram"
    The periodogram of a signal with gaps or breaks is the sum of its pieces', at the
    frequencies of the longest. Short pieces blur peaks, which raises the entropy. Welch's
    spectrum is free of that: it averages the segments that fit between the gaps.
nperseg : int, default=256
    Samples in each of Welch's segments, which overlap by half under a Hann window.
band : pair of float, or sequence of pairs, optional
    Take only the frequencies from low to high, both included, in Hz.
sampling_rate : float, optional
    In Hz; needed for `band`, unless the signals are recordings that state it.
normalize : bool, default=True
    Divide by the logarithm of the number of frequencies. Otherwise the result is in nats.""",
    "levels": """\
levels : int, optional
    Round the samples to this many levels, evenly spaced from the signal's minimum to its
    maximum (4095 is Shi's 12 bits), and divide by ``ln(levels)``. By default take the
    distinct values as they are and divide by the logarithm of their number; for a signal
    that is not quantised that is always 1. Values that differ only by rounding count as equal.
bias_correction : bool, default=False
    Add Miller and Madow's ``(K - 1) / (2 N)`` nats, for K values seen in N samples. The
    result can then exceed 1.""",
    "min_matches": """\
min_matches : int, default=5
    Where fewer pairs match at length m + 1, raise the tolerance to the smallest at which this
    many do, so that even 12 beats get a value. 0 keeps r as it is.""",
    "distribution": """\
bins : int or sequence of int, default=512
    Number of bins, from 2 to 65,536. Bins finer than a quantised signal's step stay empty,
    so compare only signals of one resolution.
normalize : bool, default=True
    Divide by ``ln(bins)``, for a value from 0 to 1. Otherwise it is in nats.""",
    "range_r": """\
r : float or sequence of float
    Tolerance, from 0 to 1. It has no unit.""",
    "apen_max_method": """\
method : {"search", "chon"}, default="search"
    Search the grid, or estimate r by Chon's formula, which exists for m = 2 to 7.""",
    "size": """\
size : int, str or timedelta, default=300
    Samples in a window, or a time such as "250ms", "2s", "5min" or "1h".
step : int, str or timedelta, optional
    From one window's start to the next; by default `size`.""",
    "clock": """\
sampling_rate : float, optional
    In Hz, for signals that do not know their rate.
intervals : bool, default=False
    The signals are RR intervals in seconds or milliseconds, whose sum is the time. Not needed
    if the channel is named RR or IBI, or has beat times.""",
    "kept_windows": """\
keep_partial : float, optional
    Also keep a last window that the recording fills to at least this share. With 0.9, a
    recording of 299.7 s gives one window of "5min".
min_coverage : float, optional
    Keep only the windows that have data for this share of their time, such as 0.8. NaN, breaks
    and removed beats are no data. Without it, a window under 0.5 gives a warning.""",
    "channels_seen": """\
n_channels_ : int
    Number of channels seen in `fit`.
channel_names_ : list of str or None
    Their names, if `X` held recordings or was a DataFrame of signals.""",
    "options": """\
nan_policy : {"raise", "propagate", "omit"}, default="raise"
    How to treat NaN in a signal. "raise" raises an error, "propagate" makes that signal's result
    NaN, and "omit" treats it as a gap: no template includes it or spans it.
undefined : {"nan", "bound", "raise"}, default="nan"
    What to do if the result is undefined, as for a signal that is too short or has no matches.
    "nan" gives NaN, and "bound" Richman and Moorman's upper bound (or NaN if the measure has
    none); both warn. "raise" raises an error.
n_jobs : int, optional
    Number of workers, as in scikit-learn. Results do not depend on it.
verbose : int or bool, default=0
    Show a progress bar.""",
    "attributes": """\
Attributes
----------
n_channels_ : int
    Number of channels seen in `fit`.
channel_names_ : list of str or None
    Their names, if `X` was a DataFrame of signals.
channel_sd_ : ndarray of shape (n_channels,)
    Their standard deviations. Only with ``r_scale="train"``.
n_features_in_ : int
    Number of columns. Only if `X` was a 2-D array or a DataFrame.""",
}


def documented(item: Documented) -> Documented:
    """Replace each line `{name}` of the docstring with that shared description."""
    if item.__doc__:
        item.__doc__ = re.sub(
            r"^( *)\{(\w+)\}$",
            lambda line: textwrap.indent(_SHARED.get(line[2], line[0].lstrip()), line[1]),
            item.__doc__,
            flags=re.MULTILINE,
        )
    return item


def papers_of(function: Any) -> list[str]:
    section = _SECTION.search(inspect.cleandoc(function.__doc__ or "")) if function else None
    entries = re.split(r"\n\n|^\.\. \[\w+\]", section[1], flags=re.MULTILINE) if section else []
    papers = [" ".join(entry.split()) for entry in entries if entry.strip()]
    return [_without_remark(paper) for paper in papers]


def _without_remark(paper: str) -> str:
    """A remark after the year is for the manual's reader. A DOI stays."""
    short = re.sub(r'(", \d{4})[.,] .*', r"\1.", paper)
    doi = re.search(r"10\.\d{4,}/[^\s`]*[^\s`.]", paper)
    return f"{short} doi:{doi[0]}" if doi and short != paper else short

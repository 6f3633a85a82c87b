"""Docstrings: the descriptions of parameters that many share, and the papers that one cites."""

import inspect
import re
import textwrap
from collections.abc import Iterable
from typing import Any, TypeVar

Documented = TypeVar("Documented")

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
    "sample_or_fuzzy": """\
kind : {"sample", "fuzzy"}, default="sample"
    "sample" counts the templates that match. "fuzzy" subtracts each template's mean, and adds up
    how similar they are.
n : float, default=2
    Steepness of the similarity, for the fuzzy kind.
membership : {"exponential", "gaussian", "triangular", "trapezoidal", "bell"}
    Shape of the similarity function, as in :func:`fuzzy_entropy`; by default "exponential".""",
    "min_matches": """\
min_matches : int, default=5
    Where fewer pairs match at length m + 1, raise the tolerance to the smallest at which this
    many do, so that even 12 beats get a value. 0 keeps r as it is.""",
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
    "pairs": """\
pairs : sequence of pairs of int or str, optional
    The channels to compare, by position or name; by default all pairs. A single channel is
    compared with itself, with a warning.""",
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


def documented(item: Documented, **more: str) -> Documented:
    """Replace each line `{name}` of the docstring with that shared description."""
    if item.__doc__:
        texts = _SHARED | more
        item.__doc__ = re.sub(
            r"^( *)\{(\w+)\}$",
            lambda line: textwrap.indent(texts.get(line[2], line[0].lstrip()), line[1]),
            item.__doc__,
            flags=re.MULTILINE,
        )
    return item


def parameters_like(function: Any, names: Iterable[str]) -> str:
    """A transformer's sections "Parameters" and "Attributes", in the words of its function."""
    entries = re.findall(r"^(\w+)( : .*(?:\n .*)*)", _section(function, "Parameters"), re.MULTILINE)
    known = {name: name + text for name, text in entries}
    known |= {"r_scale": _SHARED["fitted_r_scale"], "pairs": _SHARED["pairs"]}
    described = [known[name] for name in names if name in known]
    return "\n".join(["Parameters", "----------", *described, "", _SHARED["attributes"]])


def _section(item: Any, title: str) -> str:
    pattern = rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)"
    text = inspect.cleandoc(item.__doc__ or "") if item else ""
    return found[1] if (found := re.search(pattern, text, re.MULTILINE | re.DOTALL)) else ""


def papers_of(function: Any) -> list[str]:
    entries = re.split(r"\n\n|^\.\. \[\w+\]", _section(function, "References"), flags=re.MULTILINE)
    papers = [" ".join(entry.split()) for entry in entries if entry.strip()]
    return [_without_remark(paper) for paper in papers]


def _without_remark(paper: str) -> str:
    """A remark after the year is for the manual's reader. A DOI stays."""
    short = re.sub(r'(", \d{4})[.,] .*', r"\1.", paper)
    doi = re.search(r"10\.\d{4,}/[^\s`]*[^\s`.]", paper)
    return f"{short} doi:{doi[0]}" if doi and short != paper else short

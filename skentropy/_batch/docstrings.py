"""Descriptions of the shared parameters, written once."""

import re
import textwrap
from typing import TypeVar

Documented = TypeVar("Documented")

_SHARED = {
    "x": """\
x : array-like of shape (..., n_times)
    Signals along the last axis, or a list of signals of any lengths.""",
    "m": """\
m : int or sequence of int
    Template length.""",
    "r": """\
r : float or sequence of float
    Tolerance, in the unit that `r_scale` sets.""",
    "tau": """\
tau : int, default=1
    Delay between the samples of a template.""",
    "r_scale": """\
r_scale : {"sd", "absolute"}, default="sd"
    The unit of `r`: each signal's own standard deviation, or the signal's units.""",
    "fitted_r_scale": """\
r_scale : {"sd", "absolute", "train"}, default="sd"
    The unit of `r`: each signal's own standard deviation, the signal's units, or the standard
    deviation of all the channel's samples in `fit`.""",
    "convention": """\
convention : {"richman", "ncm"}, default="richman"
    "richman" compares the same ``N - m*tau`` templates at both lengths. "ncm" is
    ``ln C(m) - ln C(m+1)`` with all the templates of each length, as Kubios HRV computes it.""",
    "random_state": """\
random_state : int, Generator or RandomState, optional
    With an integer, a signal's result depends on neither its batch nor `n_jobs`.""",
    "options": """\
nan_policy : {"raise", "propagate", "omit"}, default="raise"
    What NaN does: raise an error, make that signal's result NaN, or mark a gap that no template
    touches or crosses.
undefined : {"nan", "bound", "raise"}, default="nan"
    What a signal that is too short or has no matches gives: NaN with a warning, Richman and
    Moorman's upper bound (where one exists, else NaN) with a warning, or an error.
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
            lambda line: textwrap.indent(_SHARED[line[2]], line[1]),
            item.__doc__,
            flags=re.MULTILINE,
        )
    return item

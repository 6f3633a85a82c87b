"""Statistics on a table of features, in which the subject is the unit and never the window."""

from ._analyses import compare_analyses
from ._correlation import correlate
from ._feature_sets import compare_feature_sets
from ._groups import compare_groups
from ._repeatability import repeatability
from ._subjects import standardize_by_subject, subject_means
from ._surrogates import surrogate_test

__all__ = [
    "compare_analyses",
    "compare_feature_sets",
    "compare_groups",
    "correlate",
    "repeatability",
    "standardize_by_subject",
    "subject_means",
    "surrogate_test",
]

"""Whether cleaning removed so many RR intervals that the user must be told."""

from typing import NamedTuple

from .._utils.issues import Issue
from ._row_warnings import Emptied, Verdict

# Of 101 Holter records, healthy and with heart failure, none loses over 44 % of its intervals with
# its beat labels. Without them, none loses over 20 % to limits and jumps.
_MAX_REMOVED = 0.5
_MAX_BY_VALUE = 0.25
_MIN_REMOVED = 5  # in a short series, one or two ectopic beats are already a large share

_RULES_AND_REMEDIES = (
    (
        "the beat labels",
        'Check that normal= lists every label of a normal beat, as in normal=["N", "L", "R"].',
    ),
    (
        "the limits",
        "Check the unit. For infants, exercise or animals, give limits=(shortest, longest) in "
        "seconds.",
    ),
    (
        "the rule for jumps",
        "Check the beats for artefacts. If the rhythm is irregular by nature, as in atrial "
        "fibrillation, use max_jump=None.",
    ),
)


class Removals(NamedTuple):
    """Counts of intervals. Each counts under the first rule that removes it."""

    missing: int
    by_label: int
    by_limits: int
    by_jump: int


def judge_removals(removals: Removals, n_kept: int) -> Verdict:
    """Intervals that were missing before cleaning do not count."""
    by_rule = removals[1:]
    n_removed, n_by_value = sum(by_rule), removals.by_limits + removals.by_jump
    n_given = n_kept + n_removed
    rule, remedy = _RULES_AND_REMEDIES[by_rule.index(max(by_rule))]
    if n_removed and not n_kept:
        return Emptied("Every interval was removed from", f"Most were lost to {rule}. {remedy}")
    is_many = n_removed > _MAX_REMOVED * n_given or n_by_value > _MAX_BY_VALUE * n_given
    if not is_many or n_removed < _MIN_REMOVED:
        return None
    return Issue(
        UserWarning,
        f"lost many intervals in cleaning, most of them to {rule}",
        f"Cleaning removed {n_removed:,} of {n_given:,} ({100 * n_removed / n_given:.0f} %), so "
        f"the rest may not represent the recording. {remedy}",
    )

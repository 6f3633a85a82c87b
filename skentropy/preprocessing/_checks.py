"""Moved to `_forms`."""

from ._forms import at_known_rate as at_known_rate

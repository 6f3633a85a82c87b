"""Every measure, for the tests of what they all share."""

import pytest

import skentropy as se
from skentropy.measures.table import MEASURES

FUNCTIONS = dict(MEASURES.values())
# The shared tests give every measure one channel.
one_channel = pytest.mark.filterwarnings("ignore:X has one channel, of which")
_QUICK_AND_REPEATABLE = {
    se.ParametricSampEn: {"n_simulations": 10, "random_state": 0},
    se.MultiscaleEntropy: {"scales": 2},
    se.CrossSampEn: {"pairs": [(0, 0)]},
}


def make(measure, **options):
    return measure(**_QUICK_AND_REPEATABLE.get(measure, {}) | options)

"""Real heart-beat, muscle and brain recordings, and simulated muscle and test signals."""

from ._af import fetch_af
from ._biceps import make_biceps_emg
from ._chf import fetch_chf
from ._emg_mmg import make_emg_mmg
from ._hand_movements import fetch_hand_movements
from ._mental_arithmetic import fetch_mental_arithmetic
from ._signals import make_test_signal

__all__ = [
    "fetch_af",
    "fetch_chf",
    "fetch_hand_movements",
    "fetch_mental_arithmetic",
    "make_biceps_emg",
    "make_emg_mmg",
    "make_test_signal",
]

"""Real heart-beat recordings from PhysioNet, and simulated muscle and test signals."""

from ._biceps import make_biceps_emg
from ._chf import fetch_chf
from ._emg_mmg import make_emg_mmg
from ._signals import make_test_signal

__all__ = ["fetch_chf", "make_biceps_emg", "make_emg_mmg", "make_test_signal"]

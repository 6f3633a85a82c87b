"""Real heart-beat recordings from PhysioNet, and simulated muscle and test signals."""

from skentropy.datasets._biceps import make_biceps_emg
from skentropy.datasets._chf import fetch_chf
from skentropy.datasets._emg_mmg import make_emg_mmg
from skentropy.datasets._signals import make_test_signal

__all__ = ["fetch_chf", "make_biceps_emg", "make_emg_mmg", "make_test_signal"]

"""Exact, fast entropy features of physiological signals, for scikit-learn."""

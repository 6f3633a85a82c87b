"""Small tools that know nothing of signals: types, checks, warnings, workers and files."""

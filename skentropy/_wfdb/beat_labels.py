"""WFDB's labels of beats. Its other labels mark noise, rhythm changes, waves and comments."""

BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ?!")

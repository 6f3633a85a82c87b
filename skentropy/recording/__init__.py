"""What travels from a reader through preprocessing to windows: signals, names, time and labels."""

from .container import Recording, annotation_table, tracks_of, with_tracks
from .track import Signal, Track

__all__ = ["Recording", "Signal", "Track", "annotation_table", "tracks_of", "with_tracks"]

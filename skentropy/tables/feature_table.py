"""Which columns of a table are features, which describe quality, and which name the recording."""

from typing import Any

POSITIONS = ("window", "start", "stop", "start_s", "stop_s", "n_missing")
QUALITY = ("quality_step", "quality_repeated", "quality_clipped", "quality_missing")

# "time" is from `entropy_over_time`. pandas makes the last name when it reads its own index back.
_NEVER_FEATURES = {*POSITIONS, "time", "file", "recording", "channel", "label", "Unnamed: 0"}


def feature_columns(table: Any) -> list[Any]:
    """Those that `attrs` lists, or else the numeric ones that describe neither row nor quality."""
    if listed := [name for name in table.attrs.get("features", ()) if name in table.columns]:
        return listed
    others = {*_NEVER_FEATURES, *_leading_columns(table), *quality_columns(table)}
    return [
        name for name, dtype in table.dtypes.items() if dtype.kind in "fiu" and name not in others
    ]


def quality_columns(table: Any) -> list[str]:
    """A wide table has the channel's name in front of each."""
    return [name for name in table.columns if str(name).endswith(QUALITY)]


def recording_columns(table: Any) -> list[Any]:
    """The columns that together say which recording a row comes from."""
    leading = [name for name in _leading_columns(table) if name not in ("channel", "Unnamed: 0")]
    return [name for name in ("file", "recording") if name in table.columns][:1] or leading


def _leading_columns(table: Any) -> list[Any]:
    """`extract_features` puts a recording's keys and the pattern's fields before the positions."""
    names = list(table.columns)
    return names[: min(map(names.index, POSITIONS))] if set(POSITIONS) <= set(names) else []

"""A record's beats: parsed from WFDB files once, and cached by those files' content."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._utils.files import replacing
from .._wfdb import read_header, read_marks

# Raise it whenever the fields of `Beats`, or how they are derived, change.
FORMAT_VERSION = 1

# Headers say "Age: 55  Sex: M  NYHA class: III", or only "32 M".
_AGE = re.compile(r"(?:Age:\s*|^\s*)(\d+(?:\.\d+)?)", re.MULTILINE)
_SEX = re.compile(r"(?:Sex:\s*|^\s*[\d.]+\s+)([MF])\b", re.MULTILINE)


class Beats(NamedTuple):
    """What is kept of one record."""

    ticks: NDArray[np.int32]  # (n_beats - 1,) samples from each beat to the next
    is_normal: NDArray[np.bool_]  # (n_beats,)
    sampling_rate: float
    age: float
    sex: str


def cache_path(annotations: Path, cache_folder: Path) -> Path:
    """Name a record's cache after its files' content, so that changed files are parsed again."""
    digest = hashlib.sha256()
    for path in (annotations, annotations.with_suffix(".hea")):
        digest.update(path.read_bytes())
    return cache_folder / f"{annotations.stem}-{digest.hexdigest()[:32]}.npz"


def read_cache(path: Path) -> Beats | None:
    """Return the cached beats, or None if they are absent, damaged or in another format."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            if stored["format_version"] != FORMAT_VERSION:
                return None
            return Beats(*(stored[field][()] for field in Beats._fields))
    except Exception:  # Damage surfaces as almost any error of zipfile, zlib or NumPy.
        return None


def write_cache(path: Path, beats: Beats) -> None:
    """Store the beats in one step, so that no other process can see half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez_compressed(file, format_version=FORMAT_VERSION, **beats._asdict())


def parse_beats(annotations: Path) -> Beats:
    """Read an annotation file and the header beside it."""
    try:
        header, marks = read_header(annotations.with_suffix(".hea")), read_marks(annotations)
        if marks.is_beat.sum() < 2:
            raise ValueError("it holds no beats")
        if not (rate := marks.rate or header.rate):
            raise ValueError("neither states a sampling rate")
    except ValueError as error:
        raise ValueError(
            f"Cannot read {annotations} with its header ({error}). Get both files again."
        ) from error
    comments = "\n".join(header.comments)
    age, sex = _AGE.search(comments), _SEX.search(comments)
    return Beats(
        ticks=np.diff(marks.ticks[marks.is_beat]).astype(np.int32),
        is_normal=marks.labels[marks.is_beat] == "N",
        sampling_rate=rate,
        age=float(age[1]) if age else np.nan,
        sex=sex[1] if sex else "unknown",
    )

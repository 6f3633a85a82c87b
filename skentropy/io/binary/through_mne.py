"""BrainVision, EEGLAB and FIF files, through MNE."""

import gzip
import re
import warnings
from collections.abc import Iterator
from configparser import NoOptionError
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

from ..._utils.extras import require
from ..._utils.issues import warn
from ...exceptions import ReadWarning
from ...recording import Track, annotation_table
from ...recording.foreign import read_raw
from .._channels import Channel, Contents
from .._folders import beside, find_file, holds_suffix
from .._limits import BYTES_PER_VALUE, check_expansion
from .._recording import ReadError, Signal
from ..options import Options
from .mat_checks import check_mat_file
from .mat_variables import read_variables

_NAMED_FILE = re.compile(rb"^\s*(?:Data|Marker)File\s*=(.+)", re.MULTILINE | re.IGNORECASE)
_N_CHANNELS = re.compile(rb"(?i)NumberOfChannels\s*=\s*(\d+)")
_BYTES_PER_CHANNEL = 2000  # of MNE's description of it
# Most of MNE's warnings are about names and electrode positions. These tell of a loss.
_CUT_SHORT, _LOSS = "Invalid tag", re.compile(r"no annotations|Omitted \d+ annotation")
_BIDS_SPLIT = re.compile(r"(.*_split-)(\d+)(_.*)")
_TAIL = 1 << 20  # bytes: room for the directory that may end a FIF file
_EPOCHS = (
    "it holds no continuous recording: if it holds epochs, read them with mne.{}, and pass them "
    "to io.split_epochs"
)


def read_brainvision(path: Path, options: Options) -> Contents:
    mne = require("mne", "mne")
    files = brainvision_files(path)
    check_expansion(
        (_BYTES_PER_CHANNEL * int(n) for n in _N_CHANNELS.findall(path.read_bytes())), path
    )
    try:
        raw = _open(mne.io.read_raw_brainvision, path)
    except NoOptionError as error:
        remedy = ", which MNE needs before version 1.13" if error.option == "markerfile" else ""
        raise ReadError(f"it states no {error.option}{remedy}") from None
    marks = raw.annotations
    if restarts := {text for text in marks.description if text.startswith("New Segment")}:
        marks.rename(dict.fromkeys(restarts, "boundary"), verbose="error")
    return _contents(raw, [path, *files])


def brainvision_files(path: Path) -> list[Path]:
    """The files that a header names, and those named like it, as after all were renamed."""
    names = []
    for value in _NAMED_FILE.findall(path.read_bytes()):
        names += [value.strip().decode(code, "replace") for code in ("utf-8", "cp1252")]
    names = [PureWindowsPath(name.replace("$b", path.stem)).name for name in dict.fromkeys(names)]
    named = [find_file(path.with_name(name)) for name in names if name]
    return list(filter(None, [*named, beside(path, ".eeg"), beside(path, ".vmrk")]))


def read_eeglab(path: Path, options: Options) -> Contents:
    mne = require("mne", "mne")
    require("pymatreader", "mne")
    check_mat_file(path)
    try:
        raw = _open(mne.io.read_raw_eeglab, path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
        raise ReadError(_EPOCHS.format("read_epochs_eeglab")) from None
    return _contents(raw, [path, *eeglab_files(path)])


def eeglab_files(path: Path) -> list[Path]:
    """The file of samples, if they are kept apart. Its name is looked up only if it must be."""
    if samples := beside(path, ".fdt"):
        return [samples]
    if holds_suffix(path.parent, ".fdt"):
        with suppress(Exception):  # of any type, for damage that reading will report
            variables = read_variables(path)
            if isinstance(names := variables.get("EEG.data", variables.get("data")), list):
                return list(filter(None, [find_file(path.parent / names[0])]))
    return []


def read_fif(path: Path, options: Options) -> Contents:
    mne = require("mne", "mne")
    files = [path, *fif_files(path)]
    if path.suffix.lower() == ".gz":
        check_expansion((size for file in files for size in _unpacked_sizes(file)), *files)
    try:
        raw = _open(mne.io.read_raw_fif, path)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
        raise ReadError(_EPOCHS.format("read_epochs")) from None
    return _contents(raw, files)


def fif_files(path: Path) -> list[Path]:
    """The files that continue a long recording: raw-1.fif after raw.fif, or BIDS's split-02."""
    files: list[Path] = []
    stem, suffix = path.stem, path.suffix
    while True:
        if split := _BIDS_SPLIT.fullmatch(stem):
            name = f"{split[1]}{int(split[2]) + len(files) + 1:0{len(split[2])}}{split[3]}"
        else:
            name = f"{stem}-{len(files) + 1}"
        if not _continues(files[-1] if files else path, following := path.with_name(name + suffix)):
            return files
        files.append(following)


def _continues(path: Path, following: Path) -> bool:
    """A file that is continued names the next near its end. A name alone could be a second run."""
    if not following.is_file():
        return False
    if path.suffix.lower() == ".gz":  # no second run is named raw.fif-1.gz
        return True
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL, 0))
        return following.name.encode("latin-1", "replace") in file.read()


def _unpacked_sizes(path: Path) -> Iterator[int]:
    with gzip.open(path) as file:
        yield from map(len, iter(partial(file.read, 1 << 20), b""))


def _open(reader: Any, path: Path) -> Any:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            raw = reader(path, verbose="warning")
        except FileNotFoundError as error:
            raise ReadError(f"one of its files is missing ({error})") from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if message.startswith(_CUT_SHORT):
            raise ReadError(
                "it is truncated: crop it with MNE, and pass that to Recording.from_mne"
            )
        if _LOSS.search(message):
            warn(f"{path}: one of its files may be missing or cut short. {message}", ReadWarning)
    return raw


def _contents(raw: Any, files: list[Path]) -> Contents:
    check_expansion([BYTES_PER_VALUE * int(raw.n_times) * len(raw.ch_names)], *set(files))
    tracks, ignored, marks = read_raw(raw)
    by_name = {track.name: track for track in tracks}
    channels = [
        Channel(
            name,
            partial(_samples, raw, position, by_name.get(name)),
            tracks[0].rate,
            left_out=ignored.get(name),
            unit=by_name[name].unit if name in by_name else None,
            clock=lambda _: (tracks[0].times, tracks[0].breaks),
            kind=by_name[name].kind if name in by_name else None,
        )
        for position, name in enumerate(raw.ch_names)
    ]
    return Contents(channels, annotation_table(*marks))


def _samples(raw: Any, position: int, track: Track | None) -> Signal:
    return track.samples if track else raw.get_data(picks=[position], verbose="error")[0]

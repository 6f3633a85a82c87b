"""BrainVision, EEGLAB and FIF files, through MNE."""

import gzip
import re
from collections.abc import Iterator
from configparser import NoOptionError
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ..._utils.capture import capture_warnings
from ..._utils.extras import require
from ...recording import annotation_table
from ...recording.foreign import read_raw, signals_of_info, start_of_raw
from .._recording import ReadError, Signal
from ..checks import BYTES_PER_VALUE, check_expansion
from ..contents import Channel, Contents
from ..folders import beside, find_file, holds_suffix
from ..options import Options
from .matlab import check_mat_file, read_variables

_NAMED_FILE = re.compile(rb"^\s*(?:Data|Marker)File\s*=(.+)", re.MULTILINE | re.IGNORECASE)
_N_CHANNELS = re.compile(rb"(?i)NumberOfChannels\s*=\s*(\d+)")
_N_SAMPLES = re.compile(rb"(?im)^DataPoints\s*=\s*(\d+)")
_BITS = re.compile(rb"(?ims)^DataFormat\s*=\s*BINARY.*?^BinaryFormat\s*=\s*\w+_(16|32)")
_VECTORIZED = re.compile(rb"(?im)^DataOrientation\s*=\s*VECTORIZED")
_BYTES_PER_CHANNEL = 2000  # of MNE's description of it
# Most of MNE's warnings are about names and electrode positions. These tell of a loss.
_CUT_SHORT, _LOSS = "Invalid tag", re.compile(r"no annotations|Omitted \d+ annotation")
_BIDS_SPLIT = re.compile(r"(.*_split-)(\d+)(_.*)")
_TAIL = 1 << 20  # bytes: room for the directory that may end a FIF file
# Reading one channel takes a pass over the whole file, so several are read in each pass.
_GROUP_BYTES = 200_000_000
_EPOCHS = (
    "it holds no continuous recording: if it holds epochs, read them with mne.{}, and pass them "
    "to io.split_epochs"
)


def read_brainvision(path: Path, options: Options) -> Contents:
    mne = require("mne", "mne")
    files, header = brainvision_files(path), path.read_bytes()
    check_expansion((_BYTES_PER_CHANNEL * int(n) for n in _N_CHANNELS.findall(header)), path)
    try:
        raw = _open(mne.io.read_raw_brainvision, path, options)
    except NoOptionError as error:
        remedy = ", which MNE needs before version 1.13" if error.option == "markerfile" else ""
        raise ReadError(f"it states no {error.option}{remedy}") from None
    _check_brainvision_length(header, raw, options.truncated)
    marks = raw.annotations
    if restarts := {text for text in marks.description if text.startswith("New Segment")}:
        marks.rename(dict.fromkeys(restarts, "boundary"), verbose="error")
    return _contents(raw, [path, *files])


def _check_brainvision_length(header: bytes, raw: Any, truncated: bool) -> None:
    """MNE takes the number of samples from the size of their file, whatever the header states."""
    is_cut = False
    if stated := _N_SAMPLES.search(header):
        is_cut = raw.n_times < int(stated[1])
    elif bits := _BITS.search(header):
        bytes_per_time = len(raw.ch_names) * int(bits[1]) // 8
        is_cut = Path(raw.filenames[0]).stat().st_size % bytes_per_time > 0
    if is_cut and _VECTORIZED.search(header):
        raise ReadError("its samples are truncated, and stored one channel after another")
    if is_cut and not truncated:
        raise ReadError("its samples are truncated: pass truncated=True to read what is whole")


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
        raw = _open(mne.io.read_raw_eeglab, path, options)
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
        raw = _open(mne.io.read_raw_fif, path, options)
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


def _open(reader: Any, path: Path, options: Options) -> Any:
    with capture_warnings(Warning) as heard:
        try:
            raw = reader(path, verbose="warning")
        except FileNotFoundError as error:
            raise ReadError(f"one of its files is missing ({error})") from None
    for _, message in heard.messages():
        if message.startswith(_CUT_SHORT):
            raise ReadError(
                "it is truncated: crop it with MNE, and pass that to Recording.from_mne"
            )
        if _LOSS.search(message):
            options.warn(f"one of its files may be missing or cut short. {message}")
    return raw


def _contents(raw: Any, files: list[Path]) -> Contents:
    n_bytes = BYTES_PER_VALUE * int(raw.n_times)  # of each channel
    check_expansion([n_bytes * len(raw.ch_names)], *set(files))
    units, ignored = signals_of_info(raw.info)
    # All channels share their clock, so only one need be read for it.
    first = raw.ch_names[min(units)]
    raw.info["bads"] = [name for name in raw.ch_names if name != first]
    (track,), _, marks = read_raw(raw)
    rate, times, breaks = float(raw.info["sfreq"]), track.times, track.breaks
    # MNE fills the pauses of a recorder with zeros, which have no time and are left out.
    recorded = slice(len(track.samples)) if times is None else np.rint(times * rate).astype(np.intp)
    start = start_of_raw(raw, track)
    if start is not None and files[0].suffix.lower() == ".vhdr":
        start = start.replace(tzinfo=None)  # the recorder's own clock, which MNE calls UTC
    per_group = _GROUP_BYTES // max(n_bytes, 1) + 1

    @lru_cache(maxsize=1)
    def group(number: int) -> Signal:
        picks = np.arange(len(raw.ch_names))[number * per_group :][:per_group]
        return raw.get_data(picks=picks, verbose="error")

    def samples(position: int) -> Signal:
        return group(position // per_group)[position % per_group, recorded].copy()

    channels = [
        Channel(
            name,
            partial(samples, position),
            rate,
            left_out=ignored.get(name),
            unit=units.get(position),
            clock=lambda _: (times, breaks),
            kind=kind,
            start_time=start,
        )
        for position, (name, kind) in enumerate(
            zip(raw.ch_names, raw.get_channel_types(), strict=True)
        )
    ]
    return Contents(channels, annotation_table(*marks))

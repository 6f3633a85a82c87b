"""Opening a file of any format, so that its channels can be loaded together or one at a time."""

import errno
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._clock import rates_agree
from .._columns.table import TableError
from ..exceptions import ReadWarning
from ..recording import Recording, Track, with_tracks
from ..recording.channels import ChannelError, ChannelName, choose_channels
from ._recording import ReadError
from .checks import check_breaks
from .contents import Channel, Contents
from .options import Options
from .registry import identify


class Selection(NamedTuple):
    """The chosen channels of a file, none of them loaded yet."""

    empty: Recording  # with the annotations, and the columns that were left out
    loaders: list[Callable[[], Track]]

    def load(self) -> Recording:
        return with_tracks(self.empty, [load() for load in self.loaders])


def open_recording(path: Path, options: Options) -> Selection:
    with _naming_file(path):
        format, source = identify(path, options.encoding)
        found = select(format.read(source, options), options.channels, options.sampling_rate)
    # Channels nearly always share their breaks, so a look at the first spares a warning for each.
    first, *others = (partial(_load, load, path) for load in found.loaders)
    return found._replace(loaders=[lambda: check_breaks(first(), options), *others])


def select(
    contents: Contents, wanted: Sequence[str | int] | None, sampling_rate: float | None
) -> Selection:
    """The `wanted` channels, or by default all that are signals."""
    offered = contents.channels
    names = _distinct_names(offered)
    if wanted is None:
        chosen = [i for i, channel in enumerate(offered) if not channel.left_out]
    else:
        known = [
            ChannelName(name, (each.name, *each.aliases), each.kind, not each.left_out)
            for name, each in zip(names, offered, strict=True)
        ]
        chosen = choose_channels(known, wanted)
    ignored = {
        names[i]: channel.left_out or "not asked for"
        for i, channel in enumerate(offered)
        if i not in chosen
    }
    if not chosen:
        reasons = "".join(f"{name!r}: {reason}; " for name, reason in ignored.items())
        raise ReadError(f"it holds no signal ({reasons}pass channels=NAME to read one anyway)")
    first, marks = offered[chosen[0]], contents.annotations
    empty = Recording(
        (), (), (), ignored, first.beat_labels, annotations=marks, start_time=first.start_time
    )
    return Selection(empty, [partial(_track, offered[i], names[i], sampling_rate) for i in chosen])


def _track(channel: Channel, name: str, sampling_rate: float | None) -> Track:
    samples = np.require(channel.load(), np.float64, ["C", "W", "E"])
    facts = name, samples, _rate(channel, name, sampling_rate), channel.unit or None
    if channel.clock:
        return Track(*facts, *channel.clock(samples), kind=channel.kind)
    return Track(*facts, kind=channel.kind)


def _distinct_names(offered: list[Channel]) -> list[str]:
    """Name unnamed channels by their position, and add it to names that occur twice."""
    names = [channel.name or f"column{i}" for i, channel in enumerate(offered)]
    if len({*names}) == len(names):
        return names
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}#{i}" for i, name in enumerate(names)]


def _rate(channel: Channel, name: str, given: float | None) -> float | None:
    if channel.is_intervals:
        return None
    if channel.rate and given and not rates_agree(channel.rate, given):
        raise ReadError(
            f"it states {channel.rate:g} Hz for {name!r}, against sampling_rate={given:g}"
        )
    rate = channel.rate or given
    return float(rate) if rate else None


def _load(load: Callable[[], Track], path: Path) -> Track:
    with _naming_file(path):
        return load()


@contextmanager
def _naming_file(path: Path) -> Iterator[None]:
    try:
        yield
    except (ReadError, ChannelError, TableError) as error:
        raise _error_in(path, str(error)) from None
    except (ImportError, MemoryError, ReadWarning):
        raise
    except Exception as error:
        if not os.path.lexists(path):  # Windows calls a name with * or ? an invalid argument
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path)) from None
        path.open("rb").close()  # a file that cannot be opened is no damaged one
        # The parsers that we call meet damaged input with exceptions of every type.
        problem = "it is truncated, damaged or not in a supported format"
        raise _error_in(path, f"{problem} ({type(error).__name__}: {error})") from error


def _error_in(path: Path, problem: str) -> ReadError:
    error = ReadError(f"{path}: {problem}")
    error.place, error.problem = str(path), problem
    return error

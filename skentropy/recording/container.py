"""The `Recording` itself."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._clock import Positions, StartTime
from .foreign import read_raw, start_of_raw
from .frames import read_frame
from .timeline import Timeline
from .track import NO_BREAKS, Signal, Track

if TYPE_CHECKING:
    import pandas as pd


_PER_CHANNEL = ("channels", "signals", "sampling_rates", "units", "times", "breaks")


class _Found(tuple[Positions, ...]):
    """Breaks that follow from the times, and so are found anew when those are replaced."""


class _Annotations:
    """Makes the DataFrame on first use, as that takes longer than measuring a short recording.

    Until then the recording holds None, or the arguments of `annotation_table`.
    """

    def __get__(self, recording: Any, _: type | None = None) -> Any:
        if recording is None:
            return None  # the field's default
        held = vars(recording).get("annotations")
        if held is None:
            held = vars(recording)["annotations"] = _no_annotations().copy(deep=False)
        elif isinstance(held, tuple):
            held = vars(recording)["annotations"] = annotation_table(*held)
        return held

    def __set__(self, recording: Any, table: Any) -> None:
        vars(recording)["annotations"] = table


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """The signals of one recording, with their names, clock and annotations.

    A *break* is time that passed with no samples: lost packets, a dropout between beats, a pause
    between blocks. Nothing is inserted into `signals` for it. Every function that is given the
    recording, and not just its signals, honours the breaks: no template or filter crosses one, and
    windows in seconds follow the clock.

    Attributes
    ----------
    signals : tuple of ndarray of shape (n_times,)
        A float64 array for each channel, with NaN for gaps. Lengths may differ.
    channels : tuple of str
        The name of each signal.
    sampling_rates : tuple of float or None
        The rate of each signal in hertz. None for beat-to-beat intervals, and where it is unknown.
    ignored : dict of str to str
        For each other column of the file, why it was not taken for a signal.
    beat_labels : ndarray of str of shape (n_times + 1,) or None
        For WFDB annotations, the label of each beat: interval i lies between beats i and i + 1.
    units : tuple of str or None
        The unit of each signal, where it is stated.
    times : tuple of ndarray of shape (n_times,) or None
        For each signal with no steady rate, or with breaks, each sample's time in seconds on the
        recording's own clock. An interval's is that of the beat that ends it. None for the other
        signals, whose first sample is at 0.
    annotations : DataFrame
        The columns ``onset`` and ``duration``, in seconds on the same clock, and ``label``.
    breaks : tuple of ndarray of int
        For each signal, the position of each sample that follows a break. By default they are
        found from `times`.
    start_time : datetime, time or None
        When the first sample was taken or the first beat fell, if the file says so. It is a
        ``datetime.time`` if the date is missing or was anonymised, and None for a placeholder such
        as midnight on 1 January. It has a time zone only if the file has one. Unix times, FIF and
        AcqKnowledge files and MNE's objects give UTC.

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy import Recording
    >>> Recording((np.zeros(500),), ("EMG",), (1000.0,), {"t": "time"})
    Recording
      used:
        EMG: 500 samples at 1000 Hz
      left out:
        t: time
    """

    signals: tuple[Signal, ...]
    channels: tuple[str, ...]
    sampling_rates: tuple[float | None, ...]
    ignored: dict[str, str] = field(default_factory=dict)
    beat_labels: NDArray[np.str_] | None = None
    units: tuple[str | None, ...] = ()
    times: tuple[Signal | None, ...] = ()
    annotations: "pd.DataFrame" = _Annotations()
    breaks: tuple[Positions, ...] = ()
    start_time: StartTime | None = None
    # Set by `with_tracks` alone, so that `replace` never pairs them with other samples.
    _timelines: tuple[Timeline | None, ...] = field(default=(), init=False)
    _kinds: tuple[str | None, ...] = field(default=(), init=False)
    _hidden_flats: tuple[Signal | None, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        unstated = (None,) * len(self.signals)
        vars(self).update(
            units=self.units or unstated,
            times=self.times or unstated,
        )
        if not isinstance(self.start_time, StartTime | None):
            raise TypeError(
                f"start_time must be a datetime, a time or None; got {self.start_time!r}."
            )
        if (table := vars(self).get("annotations")) is not None:
            _check_annotations(table)
        if not self.breaks or isinstance(self.breaks, _Found):
            vars(self)["breaks"] = _Found([NO_BREAKS] * len(self.signals))
            if any(times is not None for times in self.times):
                found = (track.with_breaks_from_times() for track in tracks_of(self))
                vars(self)["breaks"] = _Found(track.breaks for track in found)

    @classmethod
    def from_frame(
        cls, frame: Any, *, time: Hashable | None = None, sampling_rate: float | None = None
    ) -> "Recording":
        """Make a recording of a DataFrame with time down its rows and a channel in each column.

        Its columns follow the :doc:`rules for tables </text_files>`, and those that are no signals
        are listed in `ignored`. A jump in time or in a counter is a break. At a steady rate with no
        break, the first row is at time 0, whatever its time stamp. For several subjects in one
        table, see :func:`.io.split_frame`. Unlike in a file, gaps at the end of a column stay, and
        a time that is missing in some rows, or starts anew, is refused.

        Parameters
        ----------
        frame : DataFrame
            Of pandas or polars. Its rows are put in the order of their times.
        time : str, optional
            The column or index level that holds the time: dates, durations, Unix times, or numbers
            in seconds unless the name gives another unit, as ``time_ms`` does. By default, one that
            holds dates or durations or is named like a time, or else an index of floats.
        sampling_rate : float, optional
            In hertz. It must agree with the times, if there are any.

        Returns
        -------
        Recording

        Examples
        --------
        >>> import pandas as pd
        >>> from skentropy import Recording
        >>> Recording.from_frame(pd.DataFrame({"time_ms": [0, 2, 4, 10, 12], "EMG": range(5)}))
        Recording
          used:
            EMG: 5 samples at 500 Hz, 1 break
          left out:
            time_ms: time
        """
        tracks, ignored, start = read_frame(frame, time, sampling_rate)
        return with_tracks(cls((), (), (), ignored, start_time=start), tracks)

    @classmethod
    def from_mne(cls, raw: Any) -> "Recording":
        """Make a recording of an MNE ``Raw``, with its names, rate, units and annotations.

        Stimulus channels and those marked bad are listed in `ignored`. The boundaries between
        concatenated pieces are breaks, and so are the pauses that MNE fills with zeros
        (``BAD_ACQ_SKIP``). For ``Epochs``, see :func:`.io.split_epochs`.

        Parameters
        ----------
        raw : mne.io.Raw
            Its first sample is at time 0.

        Returns
        -------
        Recording
        """
        tracks, ignored, marks = read_raw(raw)
        empty = cls((), (), (), ignored, start_time=start_of_raw(raw, tracks[0]))
        return with_tracks(empty, tracks, annotations=annotation_table(*marks))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"annotations": self.annotations}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # a pickle may lack the later fields

    def __repr__(self) -> str:
        lines = ["Recording", "  used:"]
        for index, (name, signal, rate) in enumerate(
            zip(self.channels, self.signals, self.sampling_rates, strict=True)
        ):
            speed = f" at {rate:.7g} Hz" if rate else ""
            n_missing = np.count_nonzero(np.isnan(signal))
            gaps = f", {n_missing} missing" if n_missing else ""
            n_breaks = len(self.breaks[index]) if index < len(self.breaks) else 0
            breaks = f", {n_breaks} break{'s' * (n_breaks > 1)}" if n_breaks else ""
            lines.append(f"    {name}: {len(signal)} samples{speed}{gaps}{breaks}")
        if self.start_time is not None:
            lines.append(f"  start time: {self.start_time}")
        if len(self.annotations):
            lines.append(f"  annotations: {len(self.annotations)}")
        if self.ignored:
            lines.append("  left out:")
            lines += [f"    {name}: {reason}" for name, reason in self.ignored.items()]
        return "\n".join(lines)


def tracks_of(recording: Recording) -> list[Track]:
    """Each channel on its own, checked."""
    fields = [getattr(recording, name) for name in _PER_CHANNEL]
    n_signals = len(recording.signals)
    for name, entries in zip(_PER_CHANNEL, fields, strict=True):
        if not hasattr(entries, "__len__") or len(entries) != n_signals:
            raise ValueError(
                f"The recording has {n_signals} signals, and {name} must have an entry for each; "
                f"got {entries!r:.80}."
            )
    unknown = (None,) * n_signals
    carried = recording._timelines, recording._kinds, recording._hidden_flats
    return list(map(_checked_track, *fields, *(each or unknown for each in carried)))


def with_tracks(recording: Recording, tracks: Iterable[Track], **changes: Any) -> Recording:
    """The recording with other channels, and the same annotations."""
    tracks = list(tracks)
    return with_fields(
        recording,
        signals=tuple([track.samples for track in tracks]),
        channels=tuple([track.name for track in tracks]),
        sampling_rates=tuple([track.rate for track in tracks]),
        units=tuple([track.unit for track in tracks]),
        times=tuple([track.times for track in tracks]),
        breaks=tuple([track.breaks for track in tracks]),
        _timelines=tuple([track.timeline for track in tracks]),
        _kinds=tuple([track.kind for track in tracks]),
        _hidden_flats=tuple([track.hidden_flats for track in tracks]),
        **changes,
    )


def with_fields(recording: Recording, **changes: Any) -> Recording:
    """Like `replace`, for changes that are known to fit: it checks nothing, and keeps the rest."""
    changed = object.__new__(type(recording))
    vars(changed).update(vars(recording), **changes)
    return changed


def states_breaks(recording: Recording) -> bool:
    """Whether its breaks were given, and not just found from its times."""
    return not isinstance(recording.breaks, _Found)


def annotation_table(
    onset: ArrayLike = (), duration: ArrayLike = (), label: Iterable[object] = ()
) -> "pd.DataFrame":
    """Annotations as `Recording` holds them, in the order of their onsets."""
    import pandas as pd

    onsets = np.asarray(onset, np.float64)
    order = onsets.argsort(kind="stable")
    return pd.DataFrame(
        {
            "onset": onsets[order],
            "duration": np.asarray(duration, np.float64)[order],
            "label": np.array([str(text) for text in label], object)[order],
        }
    )


@cache
def _no_annotations() -> "pd.DataFrame":
    """Copying a DataFrame is quicker than making one."""
    return annotation_table()


def _check_annotations(table: Any) -> None:
    if not all(name in getattr(table, "columns", ()) for name in ("onset", "duration", "label")):
        raise TypeError(
            "annotations must be a DataFrame with the columns onset, duration and label; got "
            f"{getattr(table, 'columns', type(table).__name__)}."
        )
    for name in ("onset", "duration") if len(table) else ():
        _as_seconds(table[name], f"The annotations' {name}s")


def _as_seconds(values: Any, name: str) -> Signal:
    """NumPy would turn dates and durations into counts of their own unit."""
    if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
        raise TypeError(
            f"{name} must be numbers of seconds; got {values.dtype}. Subtract the start from "
            "dates, and divide by pandas.Timedelta(seconds=1)."
        )
    return np.asarray(values, np.float64)


def _checked_track(
    name: str,
    samples: Any,
    rate: float | None,
    unit: str | None,
    times: Any,
    breaks: Any,
    timeline: Timeline | None,
    kind: str | None,
    hidden_flats: Signal | None,
) -> Track:
    samples = np.asarray(samples, np.float64)
    if rate is not None and not 0 < rate < np.inf:
        raise ValueError(f"The sampling rate of {name} must be positive or None; got {rate!r}.")
    if times is not None:
        times = _as_seconds(times, f"The times of {name}")
        if times.shape != samples.shape:
            raise ValueError(
                f"{name} has {samples.size} samples but {times.size} times. Give one for each."
            )
        if not np.isfinite(times).all() or (times[1:] < times[:-1]).any():
            raise ValueError(f"The times of {name} must be finite, and never fall.")
    breaks = np.asarray(breaks, np.int64) if len(breaks) else NO_BREAKS
    if len(breaks) and (np.diff(breaks, prepend=0, append=len(samples)) < 1).any():
        raise ValueError(f"The breaks of {name} must be rising positions inside the signal.")
    return Track(name, samples, rate, unit, times, breaks, timeline, kind, hidden_flats)

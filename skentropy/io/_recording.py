"""What reading a file gives: a recording, or an error."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float64]


class ReadError(ValueError):
    """A file is damaged, holds no signal, or can be read in more than one way.

    The message names the file, the cause and, if there is one, the option that settles it.

    Examples
    --------
    >>> from skentropy.io import ReadError, read_recording
    >>> import tempfile, pathlib
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rr.txt")
    ...     path.touch()
    ...     try:
    ...         read_recording(path)
    ...     except ReadError as error:
    ...         print(pathlib.Path(str(error)).name)
    rr.txt: the file is empty
    """


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """The signals of one file, and an account of the columns that were left out.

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

    Examples
    --------
    >>> import numpy as np
    >>> from skentropy.io import Recording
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

    def __repr__(self) -> str:
        lines = ["Recording", "  used:"]
        for name, signal, rate in zip(
            self.channels, self.signals, self.sampling_rates, strict=True
        ):
            speed = f" at {rate:.7g} Hz" if rate else ""
            n_missing = np.count_nonzero(np.isnan(signal))
            gaps = f", {n_missing} missing" if n_missing else ""
            lines.append(f"    {name}: {len(signal)} samples{speed}{gaps}")
        if self.ignored:
            lines.append("  left out:")
            lines += [f"    {name}: {reason}" for name, reason in self.ignored.items()]
        return "\n".join(lines)

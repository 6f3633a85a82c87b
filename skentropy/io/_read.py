"""Read a file of any format into a recording."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from ._recording import Recording
from .options import check_options
from .reader import open_recording


def read_recording(
    path: str | os.PathLike[str],
    *,
    channels: str | int | Iterable[str | int] | None = None,
    sampling_rate: float | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    blank_lines: Literal["skip", "gap"] | None = None,
    time_axis: Literal[0, 1] | None = None,
    annotator: str | None = None,
    beat_times: bool = False,
    truncated: bool = False,
    variable: str | None = None,
    sheet: str | int | None = None,
) -> Recording:
    r"""Read the signals of a file, with their names, units, clock and annotations.

    It reads delimited text (also gzipped, as in BIDS), ``.npy``, EDF, BDF, WFDB, XDF, C3D, WAV,
    BrainVision, EEGLAB, FIF, AcqKnowledge, MATLAB, Excel, Parquet and Garmin's FIT. See
    :doc:`/files` for the formats, and :doc:`/text_files` for the rules for tables.

    Most files need no option. A file that can be read in two ways is refused, and the message names
    the option that settles it. Options that do not apply to a file's format have no effect.

    Parameters
    ----------
    path : path-like
        The file. A WFDB header gives the record's signals. If the record has none, it gives the
        intervals between its annotated beats, as one channel, "RR", in seconds.
    channels : str, int or sequence of them, optional
        The channels to read, by name (in any case, with or without a unit in brackets) or by
        position among all the file's columns, from 0. A wildcard such as ``"EEG*"``, or one of
        MNE's channel types such as ``"eeg"``, takes every signal that fits. By default, all but
        time, counter, marker, text and empty columns.
    sampling_rate : float, optional
        The rate in hertz, if the file states none. A file keeps its own rate, and one that is over
        2 % off is an error, or for WFDB annotations a warning. It replaces a rate that was only
        estimated from jittered stamps, or from a time with no unit.
    delimiter : str, optional
        The character between the cells of a text file. A space stands for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark of a text file. The other mark may then separate thousands. In a workbook
        it applies only to numbers that were typed as text.
    encoding : str, optional
        The encoding of a text file. By default UTF-8, UTF-16 or UTF-32, or else Windows-1252.
    header_line : int, optional
        The line of a text file that names the columns, from 1 as in an editor, or 0 for none. It
        switches off the rules for devices and for several tables.
    blank_lines : {"skip", "gap"}, optional
        Whether a blank line in a text file with one column is skipped, or is a missing sample.
    time_axis : {0, 1}, optional
        0 if each column of an array or text table is a channel, 1 if each row is.
    annotator : str, optional
        Read a WFDB record's annotation file with this extension, such as "atr".
    beat_times : bool, default=False
        Treat a rising column as the times of beats, and read the intervals between them. Whole
        numbers count samples if there is a rate. Each row is a beat, unless a WFDB label denies it.
    truncated : bool, default=False
        Read the intact part of a file that was cut short, as by a flat battery. It applies to text,
        EDF, BDF, WFDB signals, XDF, C3D, WAV, FIT and BrainVision.
    variable : str, optional
        The variable of a MATLAB file that holds the signals, such as "emg" or "data.emg".
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 0.

    Returns
    -------
    Recording
        The signals, their names and rates, and the columns that were left out.

    Raises
    ------
    ReadError
        If the content is damaged, ambiguous or in another format, or lacks the channels asked for.
    OSError
        If the file cannot be opened.
    ModuleNotFoundError
        If the format needs an extra that is not installed. The message has the command.

    Notes
    -----
    **WFDB.** A long interval is a sample, and no break. Changes of rhythm become annotations, also
    those in the ``.atr`` file beside the one that is read.

    **EDF.** Pauses are gaps, or breaks if together they last over 100 times as long as the data.

    **XDF.** Each numeric stream keeps its rate, and streams of markers become annotations. Jitter
    is smoothed away, and a loss that is longer than the jitter is a break. If the stamps show a
    rate that is over 2 % off, it is used with a warning. An irregular stream keeps its `times`.

    **WAV.** Integers become fractions of full scale. The RF64 form needs SciPy 1.14.

    **FIT.** There is a break where the beats fall over 5 s behind the watch's clock, or a strap
    stored none for 4 s. Laps become annotations.

    **MATLAB.** Signals may lie in structs and cells. Variables named like ``labels``, ``units``,
    ``time``, ``fs`` or ``fs_emg`` describe them.

    **Excel.** Formulas give their stored values, or else gaps. Times are read to the millisecond.

    **AcqKnowledge, BrainVision, EEGLAB, FIF.** Markers become annotations, and a break precedes
    each new segment. MNE gives EEG in volts. A BrainVision header without a marker file needs MNE
    1.13, and a cut between two samples shows only if the header counts them or a marker follows.

    **Text.** Each number becomes the nearest float. Gaps at the end shorten a channel. A pause of
    unknown length counts as one lost sample, and the loss of a counter's whole cycle is not seen.
    Nor is a cut inside the last number, unless numbers have a fixed width. A column with a
    sensor's unit or a name such as ``force`` is a signal even if it rises as a clock does. Signals
    that share a column are told apart only by words, or by a column named like ``channel``. BIDS's
    ``StartTime`` is not used.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skentropy.io import read_recording
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "emg.csv")
    ...     _ = path.write_text("Time (s);EMG\n0,000;1,5\n0,001;-2,25\n0,002;0,5\n")
    ...     recording = read_recording(path)
    >>> recording
    Recording
      used:
        EMG: 3 samples at 1000 Hz
      left out:
        Time (s): time
    >>> recording.signals[0]
    array([ 1.5 , -2.25,  0.5 ])
    """
    options = check_options(**{name: value for name, value in locals().items() if name != "path"})
    return open_recording(Path(path), replace(options, file_name=str(Path(path)))).load()

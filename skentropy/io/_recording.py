"""What reading a file gives: a recording, or an error."""

from ..recording import Recording, Signal

__all__ = ["ReadError", "Recording", "Signal"]  # stored recordings name this module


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

    # The message's two parts, for those who name the file in their own way.
    place: str = ""
    problem: str = ""

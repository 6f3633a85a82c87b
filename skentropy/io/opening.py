"""Opening a file of any format, so that its channels can be loaded together or one at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .._columns.table import TableError
from ..exceptions import ReadWarning
from ..recording import Track
from ..recording.channels import ChannelError
from ._channels import Selection, select
from ._recording import ReadError
from .options import Options
from .registry import identify


def open_recording(path: Path, options: Options) -> Selection:
    with _naming_file(path):
        format, source = identify(path, options.encoding)
        found = select(format.read(source, options), options.channels, options.sampling_rate)
    return found._replace(loaders=[partial(_load, load, path) for load in found.loaders])


def _load(load: Callable[[], Track], path: Path) -> Track:
    with _naming_file(path):
        return load()


@contextmanager
def _naming_file(path: Path) -> Iterator[None]:
    try:
        yield
    except (ReadError, ChannelError, TableError) as error:
        raise ReadError(f"{path}: {error}") from None
    except (ImportError, MemoryError, ReadWarning):
        raise
    except Exception as error:
        path.open("rb").close()  # a file that cannot be opened is no damaged one
        # The parsers that we call meet damaged input with exceptions of every type.
        raise ReadError(
            f"{path}: it is truncated, damaged or not in a supported format "
            f"({type(error).__name__}: {error})"
        ) from error

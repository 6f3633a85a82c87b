"""Checked downloads from PhysioNet."""

import hashlib
import re
from pathlib import Path

from .._extras import require

BASE_URL = "https://physionet.org/files/"
VERSION = "1.0.0"
_CHECKSUMS = "SHA256SUMS.txt"
_RETRIES = 3


def ensure_files(
    database: str, names: list[str], folder: Path, *, download: bool, verbose: bool
) -> None:
    """See that `folder` holds these files of a database, each with its published checksum."""
    checksums = _read_checksums(folder / _CHECKSUMS)
    needed = [name for name in names if not _is_intact(folder / name, checksums.get(name))]
    if not needed:
        return
    if not download:
        raise FileNotFoundError(
            f"{folder / needed[0]} is missing or damaged. Pass download_if_missing=True, "
            "or give your own copy of the databases as source."
        )

    # The list in hand may itself be what is damaged or out of date.
    (folder / _CHECKSUMS).unlink(missing_ok=True)
    _download(database, _CHECKSUMS, None, folder)
    checksums = _read_checksums(folder / _CHECKSUMS)
    if unlisted := [name for name in needed if name not in checksums]:
        raise OSError(
            f"The {_CHECKSUMS} received for {database} does not list {unlisted[0]}. A proxy or a "
            "login page may be in the way. Try again, or give your own copy as source."
        )
    progress = require("tqdm", "datasets").tqdm
    for name in progress(needed, desc=f"Downloading {database}", unit="file", disable=not verbose):
        _download(database, name, checksums[name], folder)


def _read_checksums(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    text = path.read_text(encoding="ascii", errors="replace")
    return {name: digest for digest, name in re.findall(r"([0-9a-f]{64}) [ *]?(\S+)", text)}


def _is_intact(path: Path, checksum: str | None) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum


def _download(database: str, name: str, checksum: str | None, folder: Path) -> None:
    """Fetch one file. pooch gives it its name only once it is whole and checked."""
    pooch = require("pooch", "datasets")
    address = f"{BASE_URL}{database}/{VERSION}/"
    store = pooch.create(folder, address, registry={name: checksum}, retry_if_failed=_RETRIES)
    # pooch logs a line for every file, which would tear the progress bar.
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        store.fetch(name)
    except (OSError, ValueError) as error:
        raise OSError(
            f"Could not download {address}{name}: {error}\nTry again, which keeps the finished "
            "files, or give your own copy of the databases as source."
        ) from error
    finally:
        logger.setLevel(level)

"""Checked downloads, each of which arrives whole or not at all."""

import hashlib
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._utils.extras import require
from .._utils.files import replacing

BASE_URL = "https://physionet.org/files/"
VERSION = "1.0.0"
_CHECKSUMS = "SHA256SUMS.txt"
_RETRIES = 3  # after 1, 2 and 3 s: enough for a busy server, and soon over without a network


def ensure_files(
    address: str, checksums: Mapping[str, str], folder: Path, *, download: bool, verbose: bool
) -> None:
    """See that `folder` holds each of these files, with its checksum."""
    if not (needed := _lacking(list(checksums), checksums, folder, download)):
        return
    progress = require("tqdm", "datasets").tqdm
    folder.mkdir(parents=True, exist_ok=True)
    for name in progress(needed, f"Downloading {folder.name}", unit="file", disable=not verbose):
        with replacing(folder / name) as partial:
            _download(address + name, partial, checksums[name])


def ensure_physionet_files(
    database: str, names: Sequence[str], folder: Path, *, download: bool, verbose: bool
) -> None:
    """The same for a database of PhysioNet, which publishes its own checksums."""
    if not _lacking(names, read_checksums(folder / _CHECKSUMS), folder, download):
        return
    # The list in hand may be damaged or out of date, but it stays until a good one has come.
    address = f"{BASE_URL}{database}/{VERSION}/"
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / _CHECKSUMS) as partial:
        _download(address + _CHECKSUMS, partial)
        published = read_checksums(partial)
        if unlisted := [name for name in names if name not in published]:
            raise OSError(
                f"The {_CHECKSUMS} received for {database} does not list {unlisted[0]}. A proxy or "
                "a login page may be in the way. Try again, or give your own copy as source."
            )
    checksums = {name: published[name] for name in names}
    ensure_files(address, checksums, folder, download=download, verbose=verbose)


def read_checksums(path: Path) -> dict[str, str]:
    """Each file's SHA-256, from a list as ``sha256sum`` writes it."""
    if not path.is_file():
        return {}
    text = path.read_text(encoding="ascii", errors="replace")
    return {name: digest for digest, name in re.findall(r"([0-9a-f]{64}) [ *]?(\S+)", text)}


def _lacking(
    names: Sequence[str], checksums: Mapping[str, str], folder: Path, download: bool
) -> list[str]:
    needed = [name for name in names if not _is_intact(folder / name, checksums.get(name))]
    if needed and not download:
        raise FileNotFoundError(
            f"{folder / needed[0]} is missing or damaged. Pass download_if_missing=True, "
            "or give your own copy as source."
        )
    return needed


def _is_intact(path: Path, checksum: str | None) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == checksum


def _download(url: str, path: Path, checksum: str | None = None) -> None:
    # pooch's own `fetch` goes through a private temporary file, which ignores the umask.
    downloader = require("pooch", "datasets").HTTPDownloader(timeout=30)
    for attempt in range(1 + _RETRIES):
        time.sleep(attempt)
        try:
            downloader(url, path, None)
            if checksum and not _is_intact(path, checksum):
                raise OSError("the downloaded file does not have the expected checksum")
            return
        except OSError as error:
            failure = error
    raise OSError(
        f"Could not download {url}: {failure}\nTry again, which keeps the finished files, "
        "or give your own copy as source."
    ) from failure

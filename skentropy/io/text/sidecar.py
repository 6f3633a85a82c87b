"""The JSON file in which BIDS describes a table of physiological signals."""

from pathlib import Path


def sidecar_files(path: Path) -> list[Path]:
    """Return the JSON file that describes this table, if there is one."""
    stem, is_tsv, _ = path.name.removesuffix(".gz").rpartition(".tsv")
    sidecar = path.with_name(f"{stem}.json")
    return [sidecar] if is_tsv and sidecar.is_file() else []

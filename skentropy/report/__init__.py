"""One self-contained HTML page about a table of features. Importing this is cheap."""

from ._write import write_report

__all__ = ["write_report"]

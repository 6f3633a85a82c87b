"""Tables of features that keep their settings and log: saved, loaded, joined and made again."""

from ._saved import join_tables, load_table, save_table
from .repeating import extract_like

__all__ = ["extract_like", "join_tables", "load_table", "save_table"]

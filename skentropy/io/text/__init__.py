"""Delimited text: `source` decodes it, `layout` and `header` find the table, `rows` parses it."""

"""A module for each format other than text. `io.formats` has the table of them."""

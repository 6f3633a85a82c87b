"""Sums of graded similarities between templates, for the fuzzy measures."""

"""Vectors: checks on reading, exact distances and k-means. A row of a `Ragged` is one, or is empty if blank."""

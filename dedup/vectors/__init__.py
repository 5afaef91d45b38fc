"""Vectors: how they travel as records, and their exact distances. A row of a `Ragged` is one, or is empty if blank."""

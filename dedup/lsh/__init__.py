"""Locality-sensitive hashing: the families, their band keys, and the plan of a search."""

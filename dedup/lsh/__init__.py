"""Locality-sensitive hashing: the families, bands and the S-curve."""

"""Copied passages: which sources to look at, how two texts align, and what to leave out."""

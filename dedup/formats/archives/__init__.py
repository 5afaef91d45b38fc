"""Zip and tar archives. Members are read from the archive, and never unpacked under their own names."""

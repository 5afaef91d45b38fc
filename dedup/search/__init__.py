"""Candidates, from bands or from prefixes, and their exact verification."""

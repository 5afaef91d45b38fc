"""Summaries of a stream: one pass, fixed memory, and mergeable, so that parts can be summarised apart."""

from dedup.sketches.misra_gries import MisraGries

__all__ = ["MisraGries"]

"""Benchmarks of whole processes. Each runs as `python -m benchmarks.NAME`; see docs/benchmarks.md."""

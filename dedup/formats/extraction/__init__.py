"""Text out of documents and web pages. It runs in worker processes, which load neither NumPy nor Numba."""

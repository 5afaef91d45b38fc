"""How hash functions are combined, and the S-curve of each way. Plain arithmetic, so that settings can use it."""

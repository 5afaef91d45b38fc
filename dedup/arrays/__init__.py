"""Array tools that every stage shares: the kernel decorator, vector instructions, ragged arrays, hashing."""

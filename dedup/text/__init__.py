"""From text to shingles: normalising, words, stems and hashes."""

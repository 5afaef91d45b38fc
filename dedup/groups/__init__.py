"""From pairs to decisions: who is kept, and in whose favour the others go."""

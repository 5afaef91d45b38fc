"""The SQLite index: its schema, how documents get in, and how candidates come out."""

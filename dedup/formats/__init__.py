"""Reading documents from files and memory, and writing the kept ones back. One module a format."""

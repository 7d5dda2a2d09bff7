"""Takes what was read or fetched, and gives it back merged with the kept history. Writes are atomic."""

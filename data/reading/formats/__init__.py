"""One file for each format that has rules of its own."""

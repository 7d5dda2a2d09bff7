"""Takes a job's result, and gives a folder: its summary, tables and report, published whole."""

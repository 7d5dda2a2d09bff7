"""Takes a site file and overrides, and gives a checked `Site`. It also writes new site files."""

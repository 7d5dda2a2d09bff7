"""Takes a PV plant's arrays, given or estimated, and the weather, and gives its output through pvlib."""

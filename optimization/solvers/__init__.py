"""Takes a linear or mixed-integer `Program`, and gives a `Solution`. Each solver is known to one module."""

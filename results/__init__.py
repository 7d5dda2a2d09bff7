"""The costs in the README and in docs/results.md. The data is public, and not part of the project."""

"""Takes one request and many site files, runs them on Dask, and gives a summary of the fleet."""

from morrow.flows.fleet.run import run_fleet

__all__ = ["run_fleet"]

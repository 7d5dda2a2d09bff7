"""The keys of a `[series]` table."""

from morrow.data.settings.forecast import ForecastKeys
from morrow.data.settings.link import LinkKeys
from morrow.data.settings.reading import ReadOptions
from morrow.data.settings.source import SourceKeys

__all__ = ["ReadOptions", "SeriesSettings"]


class SeriesSettings(ForecastKeys, LinkKeys, SourceKeys, ReadOptions):
    """Where a series comes from, what it means and how it is forecast."""

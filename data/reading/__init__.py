"""One reader for meter and market exports: bytes to a table, to stamps and numbers, to a series."""

from morrow.data.reading.series import Reading, read_series

__all__ = ["Reading", "read_series"]

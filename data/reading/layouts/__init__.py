"""How tables lie on a page: from a grid of cells to tables with a dated row for each step."""

from morrow.data.reading.layouts.beside import split_beside
from morrow.data.reading.layouts.stacked import split_stacked
from morrow.data.reading.layouts.undated import with_dates
from morrow.data.reading.layouts.wide import unfolded
from morrow.data.reading.table import RawTable

__all__ = ["split_stacked", "tables_in"]


def tables_in(blocks: list[RawTable]) -> list[RawTable]:
    """`blocks` each have one header, as `split_stacked` leaves them."""
    return [with_dates(table) for block in blocks for table in split_beside(unfolded(block))]

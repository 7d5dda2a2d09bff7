"""The keys of a series that is read through a link."""

from morrow.data.schema import Table


class LinkKeys(Table):
    pass

"""One file for each format. Each takes a file's content and gives its tables.

To add a format, write a module with the two functions of `Format`, and list it in `containers.FORMATS`.
"""

from typing import Protocol

from morrow.data.reading.formats.content import Content
from morrow.data.reading.table import RawTable


class Format(Protocol):
    def recognises(self, content: Content) -> bool:
        """Whether the content is in this format. It looks at little, and raises nothing."""

    def tables(self, content: Content) -> list[RawTable]:
        """The file's tables. Raises NoData if it has no values, and InputError if it is damaged."""

"""How a file was understood."""

from typing import TYPE_CHECKING

from morrow.cli.terminal import say, show_table

if TYPE_CHECKING:
    from morrow.data.reading import Reading


def reading(read: "Reading") -> None:
    show_table("Understood", [], read.understood.items())
    for note in read.notes:
        say(f"Note: {note}")

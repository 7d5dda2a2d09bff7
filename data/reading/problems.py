"""The refusals that a caller may be able to get past, and the wording that messages share."""

from collections.abc import Iterable, Sequence

from morrow.data.errors import InputError


class Undecided(InputError):
    """The file allows several readings. `option` is the key that settles it, to one of any `choices`."""

    def __init__(self, message: str, option: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.option, self.choices = option, choices


class NoData(InputError):
    """The file holds no value, as a failed export leaves it."""


def quoted(text: object) -> str:
    """A cell or a name, short and harmless enough for a message."""
    printable = "".join(letter if letter.isprintable() else " " for letter in str(text)[:200])
    return f'"{printable[:80]}…"' if len(printable) > 80 else f'"{printable}"'


def listed(texts: Iterable[object], most: int = 20) -> str:
    names = [quoted(text) for text in texts]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

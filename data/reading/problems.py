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


def quoted(text: object, longest: int = 80) -> str:
    """A cell or a name, short and harmless enough for a message. A long one loses its middle."""
    whole = str(text)
    short = whole if len(whole) <= longest else f"{whole[: longest // 2]}…{whole[-longest // 2 :]}"
    return '"' + "".join(letter if letter.isprintable() else " " for letter in short) + '"'


def listed(texts: Iterable[object], most: int = 20) -> str:
    """Names to choose from. They are shortened only if they can still be told apart, and typed."""
    whole = [str(text) for text in texts]
    names = [quoted(text, 200) for text in whole]
    if len(set(names)) < len(set(whole)):
        names = [quoted(text, 2000) for text in whole]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

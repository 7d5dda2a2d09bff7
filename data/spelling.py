"""Help with a name that is not among the choices."""

from collections.abc import Collection
from difflib import get_close_matches


def suggestion(word: str, choices: Collection[str]) -> str:
    """The nearest choice as a question, or all choices if none is near."""
    if guess := nearest(word, choices):
        return f"Did you mean {guess}?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."


def nearest(word: str, choices: Collection[str]) -> str | None:
    word = word.lower()
    longer = [choice for choice in choices if len(word) > 2 and word in choice]
    matches = get_close_matches(word, choices, n=1) or sorted(longer, key=len)
    return matches[0] if matches else None

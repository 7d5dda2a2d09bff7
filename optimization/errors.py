"""Why a problem has no solution."""

from morrow.data.errors import MorrowError

NO_LOWER_BOUND = (
    "The cost has no lower bound: energy can be bought and sold at a profit without limit. "
    "Give the markets buy_kw and sell_kw, and the converters max_kw."
)


class InfeasibleError(MorrowError):
    """No plan meets every limit."""

    exit_status = 3


class TimeLimitError(MorrowError):
    """The solver ran out of time before it found any solution."""


class LicenceError(MorrowError):
    """The solver's licence is missing, expired or too small."""

    exit_status = 2

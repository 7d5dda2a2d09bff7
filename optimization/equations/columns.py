"""What a variable of the model stands for. Methods and controllers go by this, never by component."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from morrow.optimization.equations.conditions import Profile


class Role(Enum):
    STORAGE = auto()
    VEHICLE = auto()
    LOAD = auto()  # a demand that a control may move in time
    CURTAILMENT = auto()
    CONVERSION = auto()
    MARKET = auto()  # billed as metered
    POSITION = auto()  # committed a day ahead
    IMBALANCE = auto()  # the difference from a position
    SWITCH = auto()  # binary, and decided ahead
    TALLY = auto()  # counts what the decisions cause, such as a start or a new peak
    STATE = auto()  # follows from the step before, by one equation
    SERIES = auto()  # an input that may be uncertain
    GIVEN = auto()  # an input that is certain
    SLACK = auto()  # how far a requirement is missed


STORES = (Role.STORAGE, Role.VEHICLE)
TRADES = (Role.MARKET, Role.POSITION, Role.IMBALANCE)
FLOWS = (*STORES, Role.LOAD, Role.CURTAILMENT, Role.CONVERSION, *TRADES)
INPUTS = (Role.SERIES, Role.GIVEN)


@dataclass(frozen=True)
class SoftConstraint:
    """A slack's weight against other slacks, and its sentence for an amount at a time."""

    weight: float
    explain: Callable[[float, str], str]
    bounded: bool = False  # whether its bound holds even when nothing else is feasible


@dataclass(frozen=True)
class Column:
    name: str
    role: Role
    lower: Profile
    upper: Profile
    flow: str = ""  # its name in `adjust`
    soft: SoftConstraint | None = None


@dataclass(frozen=True)
class Store:
    """The columns of something that holds energy, and the least that it should hold."""

    carrier: str
    energy: int
    charge: int
    discharge: int
    floor_kwh: Profile


@dataclass(frozen=True)
class Peak:
    """The columns of a billed peak: its `level` so far, and the `rise` of it that a step pays for.

    `imports` has the columns of the metered import, each with its sign. It is billed where `counts` is one.
    """

    level: int
    rise: int
    carrier: str
    imports: tuple[tuple[int, float], ...]
    charge_per_kw: float
    counts: Profile = 1.0
    floor_kw: float = 0.0


@dataclass(frozen=True)
class Commitment:
    """The columns of a committed market."""

    buy: int
    sell: int
    shortfall: int
    surplus: int

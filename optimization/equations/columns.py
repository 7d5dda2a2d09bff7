"""What a variable of the model stands for. Methods and controllers go by this, never by component."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from morrow.data.periods import MONTHS
from morrow.optimization.equations.conditions import Profile


class Role(Enum):
    """What a variable is for. Methods and controls go by this, and never by the kind of component."""

    STORAGE = auto()  # a store's charge or discharge
    VEHICLE = auto()  # the same, of a store that comes and goes
    LOAD = auto()  # a demand that a control may move in time
    CURTAILMENT = auto()  # supply that is left unused
    CONVERSION = auto()  # the input of a unit that turns or uses up a carrier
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
KELVIN_HOURS = "K·h"


@dataclass(frozen=True)
class SoftConstraint:
    """A slack's weight against other slacks, and its sentence for an amount at a time.

    With a `unit`, `amount` × the slack adds up over the steps to what was missed in all.
    """

    weight: float
    explain: Callable[[float, str], str]
    bounded: bool = False  # whether its bound holds even when nothing else is feasible
    unit: str = ""  # "kWh" that were not delivered, or KELVIN_HOURS
    amount: float = 1.0  # zero for a slack that only keeps a step feasible
    avoidable: bool = True  # whether a larger plant could meet the requirement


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
    grid_charging: bool = True
    grid_export: bool = True


@dataclass(frozen=True)
class Peak:
    """The columns of a billed peak: its `level` so far, and the `rise` of it that a step pays for.

    `imports` has the columns of the metered import, each with its sign. It is billed where `counts` is one.
    The level is the mean of the `highest` days' peaks of each month or year. `worst` is the highest of all.
    """

    level: int
    rise: int
    carrier: str
    imports: tuple[tuple[int, float], ...]
    charge_per_kw: float
    counts: Profile = 1.0
    floor_kw: float = 0.0
    per: str = "month"
    months: tuple[int, ...] = MONTHS
    highest: int = 1
    worst: int = 0


@dataclass(frozen=True)
class Meter:
    """A state that only keeps the bill. `rise` lifts it just as far as its `row` and its bound require."""

    state: int
    rise: int | None = None
    row: str | None = None


@dataclass(frozen=True)
class Commitment:
    """The columns of a committed market."""

    buy: int
    sell: int
    shortfall: int
    surplus: int

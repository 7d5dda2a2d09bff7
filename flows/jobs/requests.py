"""What each job is asked to do. The command, the Python function and the Prefect form are views of these.

A new field here becomes a flag and a field of the form. The command line reads this file for `--help`, so it
imports nothing heavy.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from datetime import date
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin

from morrow.optimization.choices import METHODS, Control, Method, SolverName

Result = TypeVar("Result")


@dataclass(frozen=True)
class Shown:
    """How a field appears to a user. Its flag is its name, unless `flag` gives another."""

    help: str
    metavar: str | None = None
    flag: str | None = None
    least: int | None = None
    most: int | None = None
    in_form: bool = True


@dataclass(frozen=True)
class Option:
    """A field that users may set. `default` is `Parameter.empty` if they must."""

    name: str
    type: Any
    default: Any
    shown: Shown


@dataclass(frozen=True, kw_only=True)
class Request:
    """`job` names the module in this folder, and the function in it, that does the work."""

    job: ClassVar[str]

    @classmethod
    def options(cls) -> Iterator[Option]:
        for each in fields(cls):
            if get_origin(each.type) is Annotated:
                kind, shown = get_args(each.type)
                empty = Parameter.empty if each.default_factory is MISSING else each.default_factory()
                yield Option(each.name, kind, empty if each.default is MISSING else each.default, shown)

    def label(self, subject: str) -> str:
        """A run's name: its subject, and its days."""
        days = (getattr(self, key, None) for key in ("day", "first", "last"))
        return f"{subject} {' to '.join(str(day) for day in days if day)}".strip()


First = Annotated[date, Shown("The first local day, like 2024-05-01.", "DAY", "--from")]
Last = Annotated[date, Shown("The last local day, included.", "DAY", "--to")]
Solver = Annotated[SolverName, Shown("auto is Gurobi where its licence allows, and else HiGHS.")]

_METHODS = f"{', '.join(METHODS[:-1])} or {METHODS[-1]}"


@dataclass(frozen=True, kw_only=True)
class CheckRequest(Request):
    job = "check"


@dataclass(frozen=True, kw_only=True)
class ForecastRequest(Request):
    job = "forecast"

    first: First
    last: Last
    series: Annotated[Sequence[str], Shown("A series to forecast. Default: all measured.", "NAME")] = ()
    models: Annotated[
        Sequence[str], Shown("A model, like auto, sma or lasso. Default: the site file's.", "NAME", "--model")
    ] = ()
    quantiles: Annotated[
        str | None, Shown("A quantile method, like auto, conformal or empirical.", "NAME")
    ] = None


@dataclass(frozen=True, kw_only=True)
class PlanRequest(Request):
    job = "plan"

    day: Annotated[
        date | None, Shown("The local day. Default: the day after the measurements end.", "DAY")
    ] = None
    at: Annotated[
        str | None, Shown("Plan from this step on, like 2024-05-22T13:15, or `now`.", "TIME", in_form=False)
    ] = None
    method: Annotated[Method | None, Shown(f"{_METHODS}.", "NAME")] = None
    state: Annotated[
        Mapping[str, float | str], Shown("A starting state, like battery.energy_kwh=80.", "KEY=VALUE")
    ] = field(default_factory=dict)
    verify: Annotated[int, Shown("Test the plan on N samples of its set.", "N", least=0, most=1_000_000)] = 0
    export: Annotated[Path | None, Shown("Write the model, as .lp or .mps.", "FILE", in_form=False)] = None
    solver: Solver = "auto"
    least_shortfall: bool = False  # plan even if no plan meets every requirement


@dataclass(frozen=True, kw_only=True)
class BacktestRequest(Request):
    job = "backtest"

    first: First
    last: Last
    methods: Annotated[Sequence[Method], Shown(f"{_METHODS}.", "NAME", "--method")] = ()
    controls: Annotated[Sequence[Control], Shown("follow or replan.", "NAME", "--control")] = ()
    levels: Annotated[Sequence[float], Shown("The intervals' probability, like 0.8.", "P", "--level")] = ()
    sweep: Annotated[
        Sequence[str], Shown("Run each value of a site key, like plan.level=0.5,0.8,0.95.", "KEY=A,B,C")
    ] = ()
    solver: Solver = "auto"
    workers: Annotated[
        int | None, Shown("Processes to use. Default: one for each core.", "N", least=1, in_form=False)
    ] = None
    resume: bool = True  # keep finished weeks in the workspace, and go on from them


@dataclass(frozen=True, kw_only=True)
class SizeRequest(Request):
    job = "size"

    solver: Solver = "auto"


def spread_request(
    function: Callable[..., Result],
    parameter_of: Callable[[Option], Parameter | None],
    value_of: Callable[[Option, Any], Any],
) -> Callable[..., Result]:
    """The function with a parameter for each option, in place of its parameter `request`.

    `value_of` turns what a view was given into the field's value. None stands for the field's default.
    """
    own = signature(function).parameters
    kind: type[Request] = own["request"].annotation
    spread = {option.name: (option, each) for option in kind.options() if (each := parameter_of(option))}
    parameters = [
        each.replace(kind=Parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        for each in ([new for _, new in spread.values()] if name == "request" else [parameter])
    ]

    @wraps(function)
    def view(**arguments: Any) -> Result:
        given = {name: arguments.pop(name, None) for name in spread}
        values = {name: value_of(spread[name][0], each) for name, each in given.items() if each is not None}
        return function(request=kind(**values), **arguments)

    view.__signature__ = signature(function).replace(parameters=parameters)  # type: ignore[attr-defined]
    view.__annotations__ = {each.name: each.annotation for each in parameters}
    return view

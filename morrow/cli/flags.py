"""A job's request as the flags of a command."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from morrow.data.errors import InputError
from morrow.flows.jobs.requests import Option, spread_request
from morrow.optimization.choices import SolverName


def flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of its `request` as flags."""
    return spread_request(command, _parameter, _value)


def _parameter(option: Option) -> Parameter:
    shown, repeats = option.shown, get_origin(option.type) in (Sequence, Mapping)
    kind = _typed_as(option.type)
    flag = typer.Option(
        _flag(option),
        help=shown.help + " Repeats." * repeats,
        metavar=shown.metavar,
        min=shown.least,
        max=shown.most,
    )
    annotation = Annotated[list[kind] | None if repeats else kind, flag]  # type: ignore[valid-type]
    default = None if repeats else option.default
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _typed_as(kind: Any) -> Any:
    """Days and names are taken as text, so that Morrow's own messages explain a wrong one."""
    if kind in (int, float, bool, Path, SolverName):
        return kind
    if get_origin(kind) in (None, Literal, Mapping):
        return str
    return _typed_as(get_args(kind)[0])


def _value(option: Option, given: Any) -> Any:
    if date in (option.type, *get_args(option.type)):
        from morrow.flows.jobs.dates import parse_day

        return parse_day(given, _flag(option))
    if get_origin(option.type) is Mapping:
        return dict(_assignment(option, each) for each in given)
    return given.absolute() if isinstance(given, Path) else given


def _assignment(option: Option, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{_flag(option)} {text}: write it as KEY=VALUE. {option.shown.help}")
    return key.strip(), value.strip()


def _flag(option: Option) -> str:
    return option.shown.flag or f"--{option.name.replace('_', '-')}"

"""Morrow: forecast, schedule, back-test and size a multi-energy site.

import morrow

site = morrow.load_site("site.toml")
morrow.plan(site, "2024-05-22").schedule

The names are imported on first use, so that `import morrow` and the command line start at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from morrow.api import (
        Backtest,
        Component,
        ForecastComparison,
        InfeasibleError,
        InputError,
        MorrowError,
        Plan,
        Role,
        Site,
        Sizing,
        SoftConstraint,
        Value,
        backtest,
        check,
        dispatch,
        forecast,
        load_plan,
        load_site,
        measurements,
        plan,
        read,
        size,
    )

__all__ = [
    "Backtest",
    "Component",
    "ForecastComparison",
    "InfeasibleError",
    "InputError",
    "MorrowError",
    "Plan",
    "Role",
    "Site",
    "Sizing",
    "SoftConstraint",
    "Value",
    "backtest",
    "check",
    "dispatch",
    "forecast",
    "load_plan",
    "load_site",
    "measurements",
    "plan",
    "read",
    "size",
]

if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'morrow' has no attribute {name!r}")
        return getattr(import_module("morrow.api"), name)


def __dir__() -> list[str]:
    return __all__

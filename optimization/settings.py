"""The keys of the `[plan]` table."""

from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from morrow.data.schema import Duration, Fraction, Table
from morrow.optimization.choices import Control, Method


def default_control(method: str) -> Control:
    """A method that promises a range of cost keeps that promise only if its plan is followed."""
    return "replan" if method in ("deterministic", "stochastic") else "follow"


class Adjustment(Table):
    """What a flow may react to. `series` narrows that to some series, by name or glob."""

    sees: Literal["block", "step"]
    series: tuple[str, ...] = ("*",)

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        return {"sees": value} if isinstance(value, str) else value


class PlanSettings(Table):
    method: Method | None = None
    control: Control | None = None
    horizon: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(hours=48)
    lead: Annotated[Duration, Field(le=timedelta(hours=24))] = timedelta(0)
    level: Annotated[float, Field(ge=0, lt=1)] = 0.8
    worst_case_weight: Fraction | None = None
    end: Literal["value", "free"] = "value"
    reveal: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(hours=24)
    adjust: dict[str, Adjustment] | None = None
    sees: Literal["present", "past"] = "present"
    cron: str | None = None

    time_limit: Duration = timedelta(minutes=2)
    mip_gap: Fraction = 1e-4

    scenarios: Annotated[int, Field(ge=1, le=1000)] | None = None
    cvar_weight: Fraction = 0.0
    cvar_level: Annotated[float, Field(ge=0, lt=1)] = 0.9
    radius_weight: Fraction = 0.5
    second_solve: bool = True

    @model_validator(mode="before")
    @classmethod
    def _dotted_flows(cls, table: Any) -> Any:
        """TOML reads an unquoted `grid.buy = "block"` as a table inside a table."""
        if not isinstance(table, dict) or not isinstance(table.get("adjust"), dict):
            return table
        adjust = {}
        for key, value in table["adjust"].items():
            if isinstance(value, dict) and "sees" not in value and "." not in key:
                adjust.update({f"{key}.{flow}": sees for flow, sees in value.items()})
            else:
                adjust[key] = value
        return {**table, "adjust": adjust}

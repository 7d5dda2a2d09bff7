"""The keys of the `[plan]` table."""

from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from morrow.data.schema import Duration, Fraction, Table
from morrow.optimization.choices import USE_LEVEL, Control, Method

# Chosen by back-test: see docs/methods.md.
DEFAULT_WEIGHT = 0.1
ENDS_LEVEL = 0.5  # for the methods that weigh the ends of an interval in place of a distribution


class Adjustment(Table):
    """What a flow may react to. `series` narrows that to some series, by name or glob."""

    sees: Literal["block", "step", "present"] = Field(
        description="`block`: the blocks that are over. `present`: the present step. `step`: both."
    )
    series: tuple[str, ...] = Field(
        default=("*",), description="The series that the flow sees, by name or glob."
    )

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        return {"sees": value} if isinstance(value, str) else value


class PlanSettings(Table):
    method: Method | None = Field(
        default=None,
        description="How to plan. By default `stochastic` if a market is committed, "
        "and else `deterministic`.",
    )
    control: Control | None = Field(
        default=None,
        description="How the plan is run. By default `follow` at a weight of 1, and else `replan`.",
    )
    horizon: Annotated[Duration, Field(gt=timedelta(0))] = Field(
        default=timedelta(hours=48), description="How far a plan looks ahead."
    )
    lead: Annotated[Duration, Field(le=timedelta(hours=24))] = Field(
        default=timedelta(0), description="How long before its day's midnight a plan is made."
    )
    level: Annotated[float, Field(ge=0, lt=1)] = Field(
        default=0.8,
        description="The probability of each step's interval. "
        f"For `interval` and `affine` below a weight of 1, the default is {ENDS_LEVEL}.",
    )
    worst_case_weight: Fraction | None = Field(
        default=None,
        description="From 0, the expected cost, to 1, the worst case as in the papers. "
        f"By default 1 with `adjust`, and else {DEFAULT_WEIGHT}.",
    )
    end: Literal["value", "free"] = Field(
        default="value", description="Whether energy left in a store at the end is worth something."
    )
    reveal: Annotated[Duration, Field(gt=timedelta(0))] = Field(
        default=timedelta(hours=24),
        description="The length of the blocks after which a rule learns the deviations.",
    )
    adjust: dict[str, Adjustment] | None = Field(
        default=None, description="For `aaro`, the flows that follow a rule, and what each sees."
    )
    sees: Literal["present", "past"] = Field(
        default="present",
        description="Whether a control knows the present step's mean, or only the steps that are over.",
    )
    cron: str | None = Field(
        default=None, description="When `morrow serve` plans, as a cron line in local time."
    )

    time_limit: Duration = Field(
        default=timedelta(minutes=2), description="The longest that one solve may take."
    )
    mip_gap: Fraction = Field(
        default=1e-4, description="The relative gap at which the search for on/off decisions stops."
    )

    scenarios: Annotated[int, Field(ge=1, le=1000)] | None = Field(
        default=None, description="The number of scenarios behind an expected cost; 24 by default."
    )
    cvar_weight: Fraction = Field(
        default=0.0, description="For `stochastic`, the weight of the worst scenarios' mean."
    )
    cvar_level: Annotated[float, Field(ge=0, lt=1)] = Field(
        default=0.9, description="The share of the scenarios that do not count as the worst."
    )
    radius_weight: Fraction = Field(
        default=0.5,
        description="For `affine`, the weight of the cost's radius against its centre. "
        "Unless set, it follows `worst_case_weight`.",
    )
    second_solve: bool = Field(
        default=True,
        description="At a weight of 0 or 1, whether the other cost then chooses among the optima.",
    )

    def resolved(self, method: Method) -> "PlanSettings":
        """These settings for that method, with the defaults that depend on it filled in."""
        given, weight = self.model_fields_set, self.worst_case_weight
        keys: dict[str, Any] = {"method": method}
        if method in USE_LEVEL:
            as_in_paper = self.adjust is not None or (method == "affine" and "radius_weight" in given)
            weight = (1.0 if as_in_paper else DEFAULT_WEIGHT) if weight is None else weight
            keys["worst_case_weight"] = weight
            if weight < 1 and method in ("interval", "affine") and "level" not in given:
                keys["level"] = ENDS_LEVEL
            if method == "affine" and "radius_weight" not in given:
                keys["radius_weight"] = weight / (1 + weight)  # the centre, and that weight of the radius
        # Who plans for the worst case alone wants its bound, which holds only if the plan is followed.
        keys["control"] = self.control or ("follow" if method in USE_LEVEL and weight == 1 else "replan")
        return self.model_copy(update=keys)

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

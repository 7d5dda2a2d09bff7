"""`plan.json`. Everything is stored by name, so that a file outlives changes to the model's layout."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from morrow.data.clock import Clock
from morrow.data.errors import InputError
from morrow.data.schema import format_duration, parse_duration
from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.plan.data import PlanData
from morrow.optimization.robust.rules import DecisionRules, Terms
from morrow.optimization.settings import PlanSettings

Plan = TypeVar("Plan", bound=PlanData)

FORMAT = 2
_PLAIN = (
    "state",
    "method",
    "solver",
    "objective",
    "best_objective",
    "cost",
    "mip_gap",
    "fallback",
    "degraded",
)


def plan_to_dict(plan: PlanData) -> dict[str, Any]:
    model, clock, steps = plan.model, plan.clock, len(plan.outlook.index)

    def by_name(values: Floats | None) -> dict[str, list[float]] | None:
        return (
            None
            if values is None
            else {name: values[:steps, j].tolist() for name, j in model.column_of.items()}
        )

    return {
        "format": FORMAT,
        **plan.summary(),
        **{key: getattr(plan, key) for key in _PLAIN},
        "clock": {
            "timezone": clock.timezone,
            "step": format_duration(clock.step),
            "lead": format_duration(clock.lead),
            "holidays": clock.holidays,
        },
        "plant": plan.plant.to_dict(),
        "settings": plan.settings.model_dump(mode="json"),
        "setpoints": by_name(plan.values),
        "best_case": by_name(plan.best_case_values),
        "worst_case": by_name(plan.worst_case_values),
        "rules": None if plan.rules is None else _rules_to_dict(plan.rules, model),
        "positions": {
            name: [None if np.isnan(kw) else kw for kw in each.tolist()]
            for name, each in plan.positions.items()
        },
        "outlook": plan.outlook.to_dict(),
        "meter_units": dict(plan.meter_units),
    }


def plan_from_dict(stored: Mapping[str, Any], kind: type[Plan]) -> Plan:
    if stored.get("format") not in (1, FORMAT):
        raise InputError(
            f"The plan has format {stored.get('format')!r}, and this Morrow reads formats 1 and {FORMAT}."
        )
    try:
        return _read(_from_format_1(stored) if stored["format"] == 1 else stored, kind)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"The plan is damaged ({type(error).__name__}: {str(error)[:80]}). Plan again."
        ) from None


def _from_format_1(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Format 1 knew only the worst case, rules on both sides at once, and plans from midnight."""
    return {
        **stored,
        "settings": {**stored["settings"], "worst_case_weight": 1.0},
        "rules": stored["rules"] and {**stored["rules"], "side": 0},
        "worst_case": None,
        "positions": {},
    }


def _read(stored: Mapping[str, Any], kind: type[Plan]) -> Plan:
    step, lead = (parse_duration(stored["clock"][key]) for key in ("step", "lead"))
    clock = Clock(stored["clock"]["timezone"], step, lead, holidays=stored["clock"].get("holidays"))
    plant, outlook = Plant.from_dict(stored["plant"]), Outlook.from_dict(stored["outlook"])
    model = PlantModel.of(plant, clock.step_hours)

    def values(by_name: Mapping[str, list[float]]) -> Floats:
        table = np.zeros((len(outlook.index), len(model)))
        for j, column in enumerate(model.columns):
            # Helper columns may come and go between versions. What the plant does must be there.
            if column.name in by_name or column.role in (*FLOWS, Role.SWITCH, Role.STATE, Role.SERIES):
                table[:, j] = np.reshape(by_name[column.name], len(table))
        state = {key: stored["state"][key] for key in plant.initial_state()}
        return np.vstack([table, model.past(state)])

    return kind(
        plant,
        PlanSettings.model_validate(stored["settings"]),
        clock,
        outlook,
        values=values(stored["setpoints"]),
        best_case_values=None if stored["best_case"] is None else values(stored["best_case"]),
        worst_case_values=None if stored["worst_case"] is None else values(stored["worst_case"]),
        rules=None if stored["rules"] is None else _rules_from_dict(stored["rules"], model),
        warnings=tuple(stored["warnings"]),
        meter_units=stored.get("meter_units", {}),
        positions={name: np.array(each, float) for name, each in stored["positions"].items()},
        **{key: stored[key] for key in _PLAIN},
    )


def _rules_to_dict(rules: DecisionRules, model: PlantModel) -> dict[str, list]:
    """In `step`, `flow` moves by `coefficient` times the deviations of `series` in steps `from`..`to`.

    A `side` of 1 counts only deviations upwards, and −1 only those downwards.
    """
    steps, columns = np.divmod(rules.terms.cell, len(model))
    return {
        "flow": [model.columns[j].name for j in columns],
        "step": steps.tolist(),
        "series": [rules.names[number] for number in rules.terms.series],
        "from": rules.terms.start.tolist(),
        "to": rules.terms.stop.tolist(),
        "side": rules.terms.side.tolist(),
        "coefficient": rules.coefficients.tolist(),
    }


def _rules_from_dict(stored: Mapping[str, list], model: PlantModel) -> DecisionRules:
    names = tuple(dict.fromkeys(stored["series"]))
    cells = [
        step * len(model) + model.column_of[flow]
        for step, flow in zip(stored["step"], stored["flow"], strict=True)
    ]
    series = [names.index(name) for name in stored["series"]]
    terms = Terms.of(cells, series, stored["from"], stored["to"], stored["side"])
    return DecisionRules(names, terms, np.array(stored["coefficient"], float))

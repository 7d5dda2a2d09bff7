"""What a plan asks of the plant on its first day, in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from morrow.evaluation.reports.blocks import Table
from morrow.evaluation.reports.formats import number
from morrow.evaluation.reports.schedule import planned_day

if TYPE_CHECKING:
    from morrow.optimization.results import Plan

# The columns that are decisions, by the kind of component. A user's own kind shows all its powers.
VERBS = {
    "storage": {"charge_kw": "charge", "discharge_kw": "discharge"},
    "vehicle": {"charge_kw": "charge", "discharge_kw": "discharge"},
    "converter": {"input_kw": "run"},
    "thermal": {"heat_kw": "heat"},
    "deferrable": {"demand_kw": "run"},
    "source": {"curtailed_kw": "curtail"},
}
POSITIONS = {"buy_kw": "buy ahead from", "sell_kw": "sell ahead to"}
IDLE_SHARE = 0.02  # of a flow's peak; less is not worth telling
SHORTEST_PAUSE = timedelta(minutes=45)
MOST_SPANS = 4
MOST_IN_ANSWER = 3


@dataclass(frozen=True)
class Action:
    """`spans` are the local hours of the action, the largest by energy first."""

    verb: str
    component: str
    spans: list[str]
    energy_kwh: float
    peak_kw: float


def actions_of(plan: "Plan") -> list[Action]:
    day, actions = planned_day(plan, plan.schedule), []
    for component, column, verb in _decisions(plan):
        power_kw = day[f"{component}.{column}"]
        if (energy_kwh := power_kw.sum() * plan.clock.step_hours) >= 0.05:
            actions.append(Action(verb, component, _spans(plan, power_kw), energy_kwh, power_kw.max()))
    return actions


def in_a_sentence(actions: list[Action]) -> str:
    if not actions:
        return "No unit needs to act."
    parts = [
        f"{each.verb} {each.component} {'mainly ' * (len(each.spans) > 1)}{each.spans[0]}"
        for each in actions[:MOST_IN_ANSWER]
    ]
    more = len(actions) - len(parts)
    sentence = "; ".join(parts) + (f"; and {more} more below." if more else ".")
    return sentence[0].upper() + sentence[1:]


def actions_table(actions: list[Action]) -> Table:
    def when(spans: list[str]) -> str:
        more = len(spans) - MOST_SPANS
        return ", ".join(sorted(spans[:MOST_SPANS])) + (f" and {more} more" if more > 0 else "")

    rows = [
        [
            f"{each.verb} {each.component}",
            when(each.spans),
            number(each.energy_kwh, 1),
            number(each.peak_kw, 1),
        ]
        for each in actions
    ]
    note = "Short pauses are left out. A converter’s figures are of its input. schedule.csv has every step."
    return Table("", ["Action", "When", "Energy, kWh", "At most, kW"], rows, note, text_columns=2)


def _decisions(plan: "Plan") -> Iterator[tuple[str, str, str]]:
    for kind, verbs in VERBS.items():
        for name, component in getattr(plan.plant, kind).items():
            cools = getattr(component, "cooling", False)
            yield from ((name, column, "cool" if cools else verb) for column, verb in verbs.items())
    for name, market in plan.plant.market.items():
        if market.settlement == "committed":
            yield from ((name, column, verb) for column, verb in POSITIONS.items())
    for kind in plan.plant.own_kinds():
        for name, _, column in (each.partition(".") for each in plan.schedule.filter(regex="_kw$")):
            if name in getattr(plan.plant, kind):
                yield name, column, f"set {column.removesuffix('_kw')} of"


def _spans(plan: "Plan", power_kw: pd.Series) -> list[str]:
    step = plan.clock.step
    active = np.flatnonzero(power_kw > IDLE_SHARE * power_kw.max())
    runs = np.split(active, np.flatnonzero(np.diff(active) - 1 >= SHORTEST_PAUSE / step) + 1)
    local = power_kw.index.tz_convert(plan.clock.timezone)
    return [
        f"{local[run[0]]:%H:%M}–{local[run[-1]] + step:%H:%M}".replace("–00:00", "–24:00")
        for run in sorted(runs, key=lambda run: -power_kw.iloc[run].sum())
    ]

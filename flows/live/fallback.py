"""What the plant does without Morrow: the rule that savings are counted against, and the fallback."""

import numpy as np
import pandas as pd

from morrow.flows.live.sight import Sight
from morrow.optimization.control.closed_loop import Decision
from morrow.optimization.control.knowledge import Problems, Series
from morrow.optimization.control.loop import operate
from morrow.optimization.control.modes import StoreMode
from morrow.optimization.control.rule import Rule
from morrow.optimization.control.run import Run
from morrow.optimization.equations.conditions import Conditions, Profile, State
from morrow.optimization.plan.data import PlanData


def by_rule(plan: PlanData, step: int, series: Series, state: State) -> tuple[float, State]:
    """The cost of one of a plan's steps under the rule, and the state after it."""
    problem = Problems(plan, state, slice(step, step + 1)).given(series)
    run = Run(problem, operate(problem, Rule(problem)))
    return run.cost, plan.plant.carry(state, run.flows, plan.clock.step_hours)


def fallback(sight: Sight, reason: str) -> Decision:
    """Stores go to self-consumption. Everything else gets no set point, and so runs on its own controls."""
    site, index = sight.site, pd.DatetimeIndex([sight.start])
    conditions = Conditions(site.clock, index, sight.observed(index), {})

    def now_kw(limit: Profile | None, capacity_kwh: float) -> float:
        """A limit that follows a series with no reading allows nothing."""
        most_kw = capacity_kwh / site.clock.step_hours if limit is None else conditions.of(limit)[0]
        return float(np.nan_to_num(most_kw).clip(0))

    stores = {
        name: StoreMode(
            "self-consumption",
            now_kw(each.charge_kw, each.capacity_kwh),
            now_kw(each.discharge_kw, each.capacity_kwh),
        )
        for name, each in site.plant.storage.items()
    }
    return Decision(
        {}, stores, f"{reason} Stores cover the site's own use, and the rest runs on its own controls.", ()
    )

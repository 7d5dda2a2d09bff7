"""Where the plant has a meter of its own, that meter says what flowed, and not the model."""

import numpy as np
import pandas as pd

from morrow.flows.live.sight import Sight
from morrow.optimization.components.plant import Plant
from morrow.optimization.control.closed_loop import ClosedLoop
from morrow.optimization.control.knowledge import Problems, Series
from morrow.optimization.control.run import Run
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.metering import counting, metered

DUST = 0.01  # kW or kWh


def has_meters(plant: Plant) -> bool:
    """Whether any reading shows what the plant itself does."""
    return any(getattr(each, "measured", None) for each in plant.components.values())


def counted(sight: Sight, before: State, modelled: State, start: pd.Timestamp) -> State:
    """The peaks and loads done after the step from `start`, where a meter disagrees with the model."""
    plant, index = sight.site.plant, pd.DatetimeIndex([start])
    found: State = {}
    for name, component in counting(plant).items():
        if component.measured and np.isfinite(power_kw := sight.values(component.measured, index)).all():
            own = metered(plant, name, sight.site.clock, pd.Series(power_kw, index), before)
            found |= own if any(abs(own[key] - modelled[key]) > DUST for key in own) else {}
    return found


def after_outage(sight: Sight, state: State, since: pd.Timestamp) -> State:
    """The state now: months may have turned and windows closed. Only a meter knows what flowed meanwhile."""
    plant, index = sight.site.plant, sight.site.clock.steps(since, sight.start)
    for name, component in counting(plant).items() if len(index) else ():
        power_kw = np.nan_to_num(sight.values(component.measured, index)) if component.measured else 0.0
        state = state | metered(plant, name, sight.site.clock, pd.Series(power_kw, index), state)
    return state


def at_the_meter(sight: Sight, loop: ClosedLoop, series: Series, before: State) -> dict[str, float]:
    """The flows and the `cost` of the step that has just ended, with each market's metered import."""
    plan, step = loop.plan, loop.step - 1
    index, markets = plan.outlook.index[step : step + 1], plan.plant.market.items()
    imports_kw = {name: sight.values(each.measured, index)[0] for name, each in markets if each.measured}
    if not np.isfinite(list(imports_kw.values())).any():
        return {}
    problem, column = Problems(plan, before, slice(step, step + 1)).given(series), plan.model.column_of
    values = problem.lower.copy()
    values[0] = loop.run.values[step - loop.first]
    for name, import_kw in imports_kw.items():
        sides = [column[f"{name}.buy_kw"], column[f"{name}.sell_kw"]]
        if plan.plant.market[name].settlement == "committed":
            import_kw -= values[0, sides[0]] - values[0, sides[1]]
            sides = [column[f"{name}.shortfall_kw"], column[f"{name}.surplus_kw"]]
        if np.isfinite(import_kw):
            values[0, sides] = max(import_kw, 0), max(-import_kw, 0)
    problem.bill(values)
    run = Run(problem, values)
    return run.flows.iloc[0].to_dict() | {"cost": run.cost}

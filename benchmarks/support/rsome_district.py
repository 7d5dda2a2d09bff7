"""The district's full counterpart in RSOME, as Eingartner et al. (2024) write it.

Stored energy is a running sum, and a rule has a coefficient for each revealed step.
"""

import numpy as np
from rsome import ro

from morrow.flows.site.definition import Site
from morrow.forecasting.outlook import Outlook


def worst_case_cost(site: Site, outlook: Outlook) -> float:
    plant, hours, steps = site.plant, site.clock.step_hours, len(outlook.index)
    lower, upper = outlook.series["pv"].bounds
    model = ro.Model()
    pv = model.rvar(steps)
    buy, battery_charge = model.ldr(steps), model.ldr(steps)
    for t in range(steps):
        if revealed := t - t % round(24 / hours):
            buy[t].adapt(pv[:revealed])
            battery_charge[t].adapt(pv[:revealed])
        battery_charge[t].adapt(pv[t])

    def limited(most_kw, flow=None):
        flow = model.dvar(steps) if flow is None else flow
        limits.extend([flow >= 0, flow <= most_kw])
        return flow

    limits, grid, gas = [], plant.market["grid"], plant.market["gas"]
    buy, sell, fuel = limited(grid.buy_kw, buy), limited(grid.sell_kw), limited(gas.buy_kw)
    supply = {
        "electricity": pv - limited(pv) + buy - sell - outlook.points["load"],
        "heat": -outlook.points["heat"],
        "hydrogen": 0,
        "gas": fuel,
    }
    for name, store in plant.storage.items():
        charge = limited(store.charge_kw, battery_charge if name == "battery" else None)
        discharge = limited(store.discharge_kw)
        added_kwh = hours * (store.charge_efficiency * charge - (1 / store.discharge_efficiency) * discharge)
        limited(store.capacity_kwh, store.initial_kwh + np.tri(steps) @ added_kwh)
        supply[store.carrier] = discharge - charge + supply[store.carrier]
    for converter in plant.converter.values():
        taken = limited(min(kw / converter.outputs[carrier].add for carrier, kw in converter.max_kw.items()))
        supply[converter.input] = -taken + supply[converter.input]
        for carrier, efficiency in converter.outputs.items():
            supply[carrier] = efficiency.add * taken + supply[carrier]

    cost = hours * (grid.buy.add * buy - grid.sell.add * sell + gas.buy.add * fuel).sum()
    model.minmax(cost, pv >= lower, pv <= upper)
    model.st(limits, [balance == 0 for balance in supply.values()])
    model.solve(display=False)
    return model.get()

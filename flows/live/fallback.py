"""What the plant is told when no sound decision is possible."""

import numpy as np
import pandas as pd

from morrow.flows.live.sight import Sight
from morrow.optimization.control.closed_loop import Decision
from morrow.optimization.control.modes import StoreMode
from morrow.optimization.equations.conditions import Conditions, Profile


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

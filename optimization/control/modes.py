"""What an inverter can hold between two decisions: a mode and its limits, for each store.

A power alone is wrong with the next cloud. So the control is also asked what it would do with much more
demand and much less, and each store gets the mode that comes closest to all three answers.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.balancing import Balancer
from morrow.optimization.control.islands import Island, islands
from morrow.optimization.control.knowledge import Knowledge
from morrow.optimization.control.loop import Step
from morrow.optimization.equations.columns import Role, Store
from morrow.optimization.model.compiled import PlantModel

Mode = Literal["self-consumption", "hold", "charge", "discharge", "grid-target"]

TOLERANCE_KW = 1e-4
LEAST_PROBE = 0.25  # of the stores' power: even a certain forecast is only the mean of a step


@dataclass(frozen=True)
class StoreMode:
    """`self-consumption` and `grid-target` keep the import at zero or at `grid_kw`, within the two limits.

    `charge` and `discharge` run at their limit, and `hold` does nothing.
    """

    mode: Mode
    charge_kw: float = 0.0
    discharge_kw: float = 0.0
    grid_kw: float | None = None

    @property
    def reacts(self) -> bool:
        return self.mode in ("self-consumption", "grid-target")


def store_name(model: PlantModel, store: Store) -> str:
    return _component_of(model, store.energy)


def _component_of(model: PlantModel, column: int) -> str:
    return model.columns[column].name.rpartition(".")[0]


def store_modes(
    decide: Callable[[Step], Floats], step: Step, x: Floats, known: Knowledge, paid_kw: Mapping[str, float]
) -> dict[Store, StoreMode]:
    """The modes that carry out the decision `x`. `paid_kw` has each carrier's peak so far."""
    model = known.plan.model
    modes: dict[Store, StoreMode] = {}
    for island in islands(model):
        movable = [each for each in island.stores if step.upper[[each.charge, each.discharge]].any()]
        modes |= {each: _fixed(x, each) for each in island.stores}
        if movable and len(island.trades):
            carrier = model.carriers[list(model.balances).index(island.meter)]
            probes = [decide(step.with_demand(island.meter, kw)) for kw in _surprises_kw(step, island, known)]
            modes |= _reactions(model, step, island, x, probes, paid_kw.get(carrier, np.inf))
        else:  # nothing else would take up a surprise at once
            stationary = [each for each in movable if model.columns[each.charge].role is Role.STORAGE]
            modes |= {each: StoreMode("self-consumption", *_limits(step, each)) for each in stationary}
    return modes


def hold(
    balance: Balancer, model: PlantModel, step: Step, x: Floats, modes: Mapping[Store, StoreMode]
) -> Floats:
    """What the plant does in the real `step`, with the set points `x` and these modes."""
    upper, imports_kw = step.upper.copy(), []
    for island in islands(model):
        reacting = [modes[each] for each in island.stores if modes[each].reacts]
        imports_kw.append(reacting[0].grid_kw or 0.0 if reacting else float(island.imports @ x))
    for store, mode in modes.items():
        flows = [store.charge, store.discharge]
        upper[flows] = np.minimum(upper[flows], [mode.charge_kw, mode.discharge_kw])
    yielding = [store for store, mode in modes.items() if mode.reacts]
    return balance(
        replace(step, upper=upper), _output_limited(model, step, x), np.array(imports_kw), yielding
    )


def _output_limited(model: PlantModel, step: Step, x: Floats) -> Floats:
    """An inverter curtails by a limit on its output, so a cloud takes from what is curtailed first."""
    curtailing = [j for j in model.having(Role.CURTAILMENT) if x[j] > TOLERANCE_KW]
    if not curtailing:
        return x
    surprise, x = np.where(step.lower == step.upper, step.lower - x, 0.0), x.copy()
    changes = dict(zip(model.report_names, model.reports.dense() @ surprise, strict=True))
    for j in curtailing:
        x[j] = max(0.0, x[j] + changes.get(f"{_component_of(model, j)}.output_kw", 0.0))
    return x


def _surprises_kw(step: Step, island: Island, known: Knowledge) -> tuple[float, float]:
    """The most that the step's demand may turn out higher, and lower."""
    model, now = known.plan.model, known.step
    least_kw = LEAST_PROBE * max(max(_limits(step, each)) for each in island.stores)
    higher_kw = lower_kw = 0.0
    for name, j in model.series.items():
        if (paths := known.outlook.series[name].scenarios) is not None:
            errors_kw = -island.supply[j] * (paths[:, now] - known.series[name][now])
            higher_kw, lower_kw = higher_kw + errors_kw.max(), lower_kw - errors_kw.min()
    return max(higher_kw, least_kw), -max(lower_kw, least_kw)


def _reactions(
    model: PlantModel, step: Step, island: Island, x: Floats, probes: list[Floats], paid_kw: float
) -> dict[Store, StoreMode]:
    """Each store's net charging is clip(target − the import without it, low, high): find these three."""
    now_kw, most_kw, least_kw = (float(island.imports @ each) for each in (x, *probes))
    net_kw = {
        store: [each[store.charge] - each[store.discharge] for each in (x, *probes)]
        for store in island.stores
    }
    gives = sum(now - short for now, short, _ in net_kw.values()) > TOLERANCE_KW
    takes = sum(spare - now for now, _, spare in net_kw.values()) > TOLERANCE_KW
    positions = np.intersect1d(island.trades, model.having(Role.POSITION))
    level_kw = float(island.supply[positions] @ x[positions])  # where buying turns into selling
    if gives and most_kw >= paid_kw - TOLERANCE_KW:
        target_kw = max(now_kw, paid_kw)
    elif (gives or takes) and not least_kw - TOLERANCE_KW <= level_kw <= most_kw + TOLERANCE_KW:
        target_kw = most_kw if gives else least_kw  # a limit of the connection
    else:
        target_kw = level_kw
    modes = {}
    for store, (now, short, spare) in net_kw.items():
        charge_kw, discharge_kw = _limits(step, store)
        # A store that still held the target under the probe would go further.
        low = (
            -discharge_kw
            if short < now - TOLERANCE_KW and most_kw <= target_kw + TOLERANCE_KW and short < 0
            else short
        )
        high = (
            charge_kw
            if spare > now + TOLERANCE_KW and least_kw >= target_kw - TOLERANCE_KW and spare > 0
            else spare
        )
        if target_kw > now_kw + TOLERANCE_KW:
            high = now
        elif target_kw < now_kw - TOLERANCE_KW:
            low = now
        low, high = min(low, now, 0.0), max(high, now, 0.0)
        keeps_decision = abs(np.clip(now + target_kw - now_kw, low, high) - now) <= TOLERANCE_KW
        is_firm = (
            model.columns[store.charge].role is Role.VEHICLE and max(now - short, spare - now) <= TOLERANCE_KW
        )
        if keeps_decision and high - low > TOLERANCE_KW and not is_firm:
            at_zero = abs(target_kw) <= TOLERANCE_KW
            mode: Mode = "self-consumption" if at_zero else "grid-target"
            modes[store] = StoreMode(mode, float(high), float(-low + 0.0), None if at_zero else target_kw)
    return modes


def _fixed(x: Floats, store: Store) -> StoreMode:
    if x[store.charge] > TOLERANCE_KW:
        return StoreMode("charge", charge_kw=float(x[store.charge]))
    if x[store.discharge] > TOLERANCE_KW:
        return StoreMode("discharge", discharge_kw=float(x[store.discharge]))
    return StoreMode("hold")


def _limits(step: Step, store: Store) -> tuple[float, float]:
    return float(step.upper[store.charge]), float(step.upper[store.discharge])

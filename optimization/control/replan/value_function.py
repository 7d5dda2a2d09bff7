"""A store's value function: the marginal value of its state of charge, by dynamic programming."""

from dataclasses import dataclass

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.replan.merit_order import MeritOrder
from morrow.optimization.equations.columns import Store
from morrow.optimization.model.problem import Problem

SLICES = 40
BANDWIDTH = 0.6  # of the kernel between two scenarios, in standard deviations of their recent errors


def slice_edges_kwh(problem: Problem, store: Store) -> Floats:
    """One slice up to the store's minimum, and equal ones above it."""
    floor_kwh, capacity_kwh = problem.conditions.of(store.floor_kwh).min(), problem.upper[0, store.energy]
    return np.append(0.0, np.linspace(floor_kwh, capacity_kwh, SLICES + 1))


def kernel_weights(errors: Floats, of: Floats) -> Floats:
    """Weights on the scenarios, whose recent errors are the rows of `errors`, for each row of `of`."""
    closeness = (of @ errors.T - (errors**2).sum(axis=1) / 2) / BANDWIDTH**2
    closeness -= closeness.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(closeness, -30), dtype=np.float32)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Stage:
    """Each step's cost as a function of the energy that it adds: pieces, from the dearest kWh down."""

    widths_kwh: Floats  # (steps, pieces, scenarios, 1)
    starts_kwh: Floats
    prices: Floats
    most_kwh: Floats  # (steps,): what a step can add


def marginal_values(problem: Problem, store: Store, merit: MeritOrder, errors: Floats) -> Floats:
    """(steps, scenarios, slices): the worth per kWh of each slice at the end of each of the last steps.

    Entry [t, k] holds if step t + 1 goes as in scenario k, which is likely after those with like `errors`.
    """
    model, (steps, scenarios) = problem.model, merit.prices.shape[:2]
    span = slice(len(problem) - steps, len(problem))
    edges = slice_edges_kwh(problem, store)[1:]
    width_kwh = float(edges[1] - edges[0])
    value_per_kwh = np.zeros((steps, scenarios, SLICES))
    if width_kwh <= 0:
        return value_per_kwh
    row = model.rows.dense()[model.definitions[store.energy]]
    stage = _stage(problem, store, merit, row, span)
    kept = -model.rows.coefficient[(model.rows.column == store.energy) & (model.rows.lag == 1)].sum()
    # The energy above the minimum that each edge leads to, if the step adds all that it can.
    reach_kwh = kept * edges + (stage.most_kwh - edges[0])[:, None]
    required = problem.penalty_per_kwh * (
        edges[:-1] < problem.conditions.of(store.floor_kwh)[span, None] - 1e-9
    )

    value_per_kwh[-1] = -problem.soft_cost[-1, store.energy]
    for t in range(steps - 1, 0, -1):
        value_per_kwh[t] += required[t]
        after = kernel_weights(errors[t], errors[t]) @ value_per_kwh[t]
        total = _best_split(after, width_kwh, stage, t, reach_kwh[t].clip(0))
        total += problem.penalty_per_kwh * reach_kwh[t].clip(max=0)
        value_per_kwh[t - 1] = (total[:, 1:] - total[:, :-1]) / width_kwh
    value_per_kwh[0] += required[0]
    return value_per_kwh


def _best_split(after: Floats, width_kwh: float, stage: _Stage, t: int, energy_kwh: Floats) -> Floats:
    """(scenarios, energies): the most that each energy is worth, split between this step and the store.

    Both sides are pieces with falling prices, so each piece of the step comes after the slices that are
    worth more, and no search over decisions is needed.
    """
    prices = stage.prices[t]
    ahead_kwh = stage.starts_kwh[t] + width_kwh * (after > prices).sum(axis=2, keepdims=True)
    spent_kwh = np.minimum(np.maximum(energy_kwh - ahead_kwh, 0), stage.widths_kwh[t])
    slices = np.minimum((energy_kwh - spent_kwh.sum(axis=0)) / width_kwh, SLICES)
    whole = np.minimum(slices.astype(np.intp), SLICES - 1)
    at = whole + SLICES * np.arange(len(after))[:, None]
    stored = after.cumsum(axis=1).take(at) + after.take(at) * (slices - whole - 1)
    return width_kwh * stored + (prices * spent_kwh).sum(axis=0)


def _stage(problem: Problem, store: Store, merit: MeritOrder, row: Floats, span: slice) -> _Stage:
    hours, flows = problem.model.step_hours, (store.charge, store.discharge)
    charge_kw, discharge_kw = (problem.upper[span, j, None, None] for j in flows)
    wear_in, wear_out = (problem.cash_cost[span, j, None, None] for j in flows)
    gain, drain = -row[store.charge], row[store.discharge]  # kWh in the store for each kW
    charged, discharged = (
        np.diff(merit.edges_kw.clip(0, charge_kw)),
        np.diff(merit.edges_kw.clip(-discharge_kw, 0)),
    )
    widths = np.concatenate([gain * charged, drain * discharged], axis=-1)
    prices = np.concatenate(
        [(hours * merit.prices + wear_in) / gain, (hours * merit.prices - wear_out) / drain], axis=-1
    )
    used = widths > 1e-6
    order = np.argsort(np.where(used, -prices, np.inf), axis=-1)[..., : used.sum(axis=-1).max()]
    widths, prices = (
        np.take_along_axis(each, order, -1).transpose(0, 2, 1)[..., None].copy() for each in (widths, prices)
    )
    return _Stage(widths, widths.cumsum(axis=1) - widths, prices, gain * charge_kw.ravel())

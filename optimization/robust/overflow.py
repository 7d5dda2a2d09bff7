"""Whether a store can keep the energy that netting leaves in it, or the plant can be rid of that for free.

A full store takes less than its set point. `follow` then offers the rest to the other stores, and after them
to curtailment and the markets, whichever is cheaper.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from morrow.data.values import Floats
from morrow.optimization.equations.columns import INPUTS, STORES, TRADES, Role, Store
from morrow.optimization.model.exclusive import TOLERANCE_KW
from morrow.optimization.robust.policy import Policy


class Overflow:
    """`overlap_kw` is the most that the store both charges and discharges in each step."""

    def __init__(self, policy: Policy, store: Store, overlap_kw: Floats) -> None:
        self._policy, self._store = policy, store
        problem = self._problem = policy.problem
        model = self._model = problem.model
        self._steps, self._row = np.arange(len(problem)), model.definitions[store.energy]
        self._balance = model.balances[model.carriers.index(store.carrier)]
        self._supply = model.rows.dense()[self._balance]
        flexible = model.having(Role.CURTAILMENT, Role.MARKET, Role.IMBALANCE)
        self._flexible = flexible[self._supply[flexible] != 0]
        self._refused_kw, self._whole_kw = self._most_refused_kw(overlap_kw)

    @property
    def is_harmless(self) -> bool:
        policy, store = self._policy, self._store
        return bool(
            policy.limits_allow([store.charge, store.discharge], -1, self._row)
            and policy.limits_allow([store.energy], 1, self._row)
            and not self._problem.cash_cost[:, store.energy].any()
            and (not self._refused_kw.any() or self._is_let_out())
        )

    @property
    def most_earned(self) -> float:
        """By selling what the store refuses, and sparing it the wear."""
        wear = self._problem.cash_cost[:, self._store.charge].max()
        return float(self._refused_kw.any() * self._whole_kw * (np.abs(self._prices).max(initial=0) + wear))

    def _most_refused_kw(self, overlap_kw: Floats) -> tuple[Floats, float]:
        """The most charging that each step may have to give up, and all steps together."""
        policy, problem, store, steps = self._policy, self._problem, self._store, self._steps
        equations = policy.rows(self._row)
        charge, discharge, energy = (problem.cells(j) for j in (store.charge, store.discharge, store.energy))
        stored, drawn = -equations[steps, charge], equations[steps, discharge]  # kWh for each kW
        kept = np.append(0, -equations[:, energy].diagonal(-1))
        picks = sparse.eye_array(policy.values.size, format="csr")
        net_kw = policy.reach(picks[charge] - picks[discharge])[1]
        rest = (
            equations
            + sparse.diags_array(stored) @ picks[charge]
            - sparse.diags_array(drawn) @ picks[discharge]
        )
        gains_kwh = np.where(net_kw > 0, stored, drawn) * net_kw - policy.reach(rest)[0]
        unburnt_kwh = (drawn - stored) * overlap_kw
        # Two bounds on the netted store: the most net charge in every step, and full with all it has gained.
        above_plan_kwh = _accumulated(kept, gains_kwh + self._model.row_upper[self._row])
        above_full_kwh = above_plan_kwh + (policy.values - problem.upper)[steps, store.energy]
        excess_kwh = np.minimum(above_full_kwh, _accumulated(kept, unburnt_kwh))
        return excess_kwh / stored * (excess_kwh > TOLERANCE_KW), float((unburnt_kwh / stored).sum())

    def _is_let_out(self) -> bool:
        refused_kw, supply = self._refused_kw, self._supply[self._flexible]
        if neighbours := self._neighbours():
            if not all(map(self._only_delays, neighbours)):
                return False
            refused_kw = np.where(refused_kw.cumsum() > 0, self._whole_kw, 0.0)
        due, (cheapest, dearest) = refused_kw > 0, self._prices
        paid_to_buy = (
            (supply > 0) & (cheapest < 0) & (self._policy.extremes[1][:, self._flexible] > TOLERANCE_KW)
        )
        rooms_kw = [
            self._room_kw(self._flexible[k]) * (dearest[:, k] <= 0) for k in np.flatnonzero(supply < 0)
        ]
        return bool(
            self._policy.limits_allow([self._store.charge], -1, self._balance, self._row)
            and not paid_to_buy[due].any()
            and (refused_kw <= np.max([0 * refused_kw, *rooms_kw], axis=0) + TOLERANCE_KW).all()
        )

    def _neighbours(self) -> list[Store]:
        """The other stationary stores on this carrier, behind an inverter, or on a carrier of their own."""
        model = self._model
        supplies = model.rows.dense()[model.balances]
        two_way = np.intersect1d(model.pairs, model.having(Role.CONVERSION))
        in_use = (supplies[:, model.having(*INPUTS, Role.LOAD, *TRADES)] < 0).any(axis=1)
        near = ~in_use | supplies[:, two_way].any(axis=1) | (model.balances == self._balance)
        stationary = (each for each in model.stores if each.charge in model.having(Role.STORAGE))
        return [each for each in stationary if each != self._store and supplies[near, each.charge].any()]

    def _only_delays(self, other: Store) -> bool:
        """Whether what that store takes costs nothing, and at worst comes back to this carrier later."""
        model = self._model
        feeds = np.flatnonzero(model.rows.dense()[model.balances[model.carriers.index(other.carrier)]] > 0)
        feeds = (
            np.setdiff1d(feeds, model.having(*STORES, Role.SLACK))
            if other.carrier != self._store.carrier
            else feeds[:0]
        )
        row = model.definitions[other.energy]
        return bool(
            (self._supply[feeds] < 0).all()
            and not self._problem.cash_cost[:, [other.charge, other.discharge, other.energy, *feeds]].any()
            and self._policy.limits_allow([other.energy], 1, row)
        )

    def _room_kw(self, column: int) -> Floats:
        """How much more a flow can run in each step, whatever the deviations."""
        model, rows, steps = self._model, self._model.rows, self._steps
        room_kw = self._problem.upper[steps, column] - self._policy.extremes[1][:, column]
        billed = rows.row[np.isin(rows.column, model.billing) & (column in model.having(*TRADES))]
        for i in np.setdiff1d(rows.row[rows.column == column], [*model.balances, *billed]):
            own = rows.row == i
            if rows.lag[own].any() or np.isin(rows.column[own], list(model.definitions)).any():
                return np.zeros(len(steps))
            matrix = self._policy.rows(i)
            rate, (least, most) = matrix[steps, self._problem.cells(column)], self._policy.reach(matrix)
            slack = np.where(rate > 0, model.row_upper[i] - most, least - model.row_lower[i])
            room_kw = np.minimum(room_kw, slack / np.abs(rate).clip(1e-12))
        return room_kw.clip(0, self._whole_kw + self._refused_kw.max())

    @cached_property
    def _prices(self) -> Floats:
        return self._policy.price_range(self._flexible[:, None])


def _accumulated(kept: Floats, gains: Floats) -> Floats:
    totals, total = np.empty(len(gains)), 0.0
    for t, (share, gain) in enumerate(zip(kept, gains, strict=True)):
        totals[t] = total = share * total + gain
    return totals

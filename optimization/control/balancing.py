"""Keeping to set points as nearly as the step allows, with the difference taken up in a fixed order."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.control.islands import islands
from morrow.optimization.control.loop import Step
from morrow.optimization.control.one_step import Tracker
from morrow.optimization.equations.columns import FLOWS, Role, Store
from morrow.optimization.model.problem import Problem

TOLERANCE_KW = 1e-7
# How reluctantly each kind of flow leaves its set point, per kW. The steps are wider than any loss.
_YIELDING, _EXCHANGE, _CONVERTING, _FIRM, _SWITCHING = 0.01, 1.0, 20.0, 400.0, 1e4
_REQUIREMENT = 1e4  # per kWh of a requirement of weight one


class Balancer:
    """Stores give way first, also behind a link. Then come curtailment and the markets, whichever is cheaper;
    then converters; then vehicles and movable loads; and last, on/off decisions. Positions stand.
    """

    def __init__(self, problem: Problem) -> None:
        model = self._model = problem.model
        self._problem, self._islands = problem, islands(model)
        self._supplies = model.rows.dense()[model.balances]
        self._steered = model.having(*FLOWS, Role.SWITCH)
        self._states, self._definitions = list(model.definitions), list(model.definitions.values())
        self._converting = np.zeros(len(model))
        for island in self._islands:  # by their main output, so that price chooses among them
            self._converting[island.converters] = self._supplies[:, island.converters].max(axis=0).clip(0.1)
        weights = np.full(len(model), _YIELDING / 10)
        weights[model.having(Role.STORAGE)] = _YIELDING
        weights[model.having(Role.CURTAILMENT)] = _EXCHANGE
        weights[model.having(Role.VEHICLE, Role.LOAD)] = _FIRM
        weights[model.having(Role.SWITCH)] = _SWITCHING
        self._weights = weights + _CONVERTING * self._converting
        self._imports = np.array([island.imports for island in self._islands])
        softness = np.array([column.soft.weight if column.soft else 0.0 for column in model.columns])
        self._requirements = _REQUIREMENT * softness / model.step_hours

    def __call__(
        self,
        step: Step,
        target: Floats,
        imports_kw: Floats | None = None,
        yielding: Collection[Store] | None = None,
    ) -> Floats:
        """`imports_kw` is what each island should import, and `yielding` the stores that may see to that.

        By default these are the target's own imports, and all stationary stores.
        """
        model = self._model
        if imports_kw is None and (exact := self._as_it_stands(step, target)) is not None:
            return exact
        imports_kw = self._imports @ target if imports_kw is None else imports_kw
        weights = self._weights.copy()
        if yielding is not None:
            for store in model.stores:
                weights[[store.charge, store.discharge]] = _YIELDING if store in yielding else _FIRM
        lower, upper = step.lower.copy(), step.upper.copy()
        positions = model.having(Role.POSITION)
        lower[positions] = upper[positions] = target[positions].clip(0, upper[positions])
        targets = np.append(target[self._steered], imports_kw)
        exchange = np.full(len(imports_kw), _EXCHANGE)
        x = self._tracker.solve(
            step, self._requirements, lower, upper, targets, np.append(weights[self._steered], exchange)
        )
        if np.abs((x - target)[self._priced]).max(initial=0) <= TOLERANCE_KW:
            return x
        return self._by_price(step, target, x, lower, upper)

    def _by_price(self, step: Step, target: Floats, x: Floats, lower: Floats, upper: Floats) -> Floats:
        """Share what the stores left over among markets, curtailment and converters, at least cost."""
        model = self._model
        settled = model.having(Role.STORAGE, Role.VEHICLE, Role.LOAD, Role.SWITCH)
        lower[settled] = upper[settled] = x[settled]
        for island in self._islands:  # a surplus is no reason to buy more, nor a deficit to sell more
            outlets = np.append(island.trades, island.curtailing)
            lacking_kw = island.supply[outlets] @ (x - target)[outlets]
            wanted = island.supply[outlets] * lacking_kw * (abs(lacking_kw) > TOLERANCE_KW)
            rising, falling = outlets[wanted >= 0], outlets[wanted <= 0]
            lower[rising] = np.minimum(target, x)[rising].clip(0)
            upper[falling] = np.minimum(upper, np.maximum(target, x))[falling]
        # More than any price, and less than missing a requirement.
        reluctance = self._problem.penalty_per_kwh * model.step_hours / 2
        targets = np.append(target[self._steered], np.zeros(len(self._islands)))
        weights = np.append(reluctance * self._converting[self._steered], np.zeros(len(self._islands)))
        return self._tracker.solve(step, step.cash_cost + step.soft_cost, lower, upper, targets, weights)

    def _as_it_stands(self, step: Step, target: Floats) -> Floats | None:
        """The target, with its states, if the plant can do just that."""
        x = step.lower.copy()
        x[self._steered] = target[self._steered]
        tallies = self._model.having(Role.TALLY)
        x[tallies] = target[tallies].clip(step.lower[tallies], step.upper[tallies])
        x[self._states] = 0
        x[self._states] = step.row_upper[self._definitions] - step.matrix[self._definitions] @ x
        x[self._model.billing] = 0
        level = step.matrix @ x
        breaches = (step.row_lower - level, level - step.row_upper, step.lower - x, x - step.upper)
        return x.clip(step.lower, step.upper) if np.concatenate(breaches).max() <= TOLERANCE_KW else None

    @cached_property
    def _priced(self) -> Ints:
        return self._model.having(Role.CURTAILMENT, Role.CONVERSION, Role.MARKET, Role.IMBALANCE)

    @cached_property
    def _tracker(self) -> Tracker:
        return Tracker(self._problem, np.vstack([np.eye(len(self._model))[self._steered], self._imports]))

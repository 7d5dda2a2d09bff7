"""Each store's view ahead: the worth of its energy in every scenario, and which of them the day resembles."""

from collections.abc import Mapping

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook
from morrow.optimization.control.offers import Offers
from morrow.optimization.control.value_function import kernel_weights, marginal_values
from morrow.optimization.equations.columns import Store
from morrow.optimization.model.problem import Problem

MEMORY_HOURS = np.array([0.5, 3.0])  # a course of the day is known by two fading means of its errors


class Lookahead:
    """The scenarios from step `first` on, around the `planned` values."""

    def __init__(
        self, problem: Problem, outlook: Outlook, planned: Floats, first: int, open_from: int
    ) -> None:
        model, points = problem.model, outlook.points
        self.problem, self.first, self.planned = problem, first, planned.copy()
        for name, j in model.series.items():
            self.planned[: len(problem), j] = points[name]
        self.offers = Offers(problem, self.planned, slice(first, len(problem)), open_from)

        drawn = {name: each.scenarios for name, each in outlook.series.items() if each.scenarios is not None}
        count = min(map(len, drawn.values()), default=1)
        self.paths = {
            name: (drawn[name][:count] if name in drawn else np.tile(point, (count, 1))).T[first:]
            for name, point in points.items()
        }
        self.price_changes = np.zeros((len(problem) - first, count, len(model)))
        for name, exposure in model.price_exposure.items():
            self.price_changes += (self.paths[name] - points[name][first:, None])[..., None] * exposure


class StoreView:
    """One store's worth while the others keep to the plan. `actual` is read only up to the step asked for."""

    def __init__(self, ahead: Lookahead, store: Store, actual: Mapping[str, Floats]) -> None:
        model, self._first = ahead.problem.model, ahead.first
        carrier = model.carriers.index(store.carrier)
        balance = model.rows.dense()[model.balances[carrier]]
        net_kw, actual_kw = np.zeros(ahead.price_changes.shape[:2]), np.zeros(len(ahead.price_changes))
        for name, j in model.series.items():
            net_kw += balance[j] * ahead.paths[name]
            actual_kw[: len(actual[name]) - ahead.first] += balance[j] * actual[name][ahead.first :]
        errors_kw = np.column_stack([net_kw, actual_kw]) - net_kw.mean(axis=1, keepdims=True)
        recent_kw = _fading_means(errors_kw, model.step_hours)
        spread_kw = recent_kw[:, :-1].std(axis=1, keepdims=True) + 1e-6 + 1e-3 * np.abs(net_kw).max()
        recent = (recent_kw / spread_kw).astype(np.float32)
        self._scenarios, self._actual = recent[:, :-1], recent[:, -1:]
        own = [store.charge, store.discharge]
        merit = ahead.offers.merit_order(carrier, own, ahead.paths, ahead.price_changes)
        self._value_per_kwh = marginal_values(ahead.problem, store, merit, ahead.planned, self._scenarios)

    def value_per_kwh(self, step: int) -> Floats:
        """Per kWh in each slice at the end of that step, given how the day has gone until then."""
        since = step - self._first
        return kernel_weights(self._scenarios[since], self._actual[since])[0] @ self._value_per_kwh[since]


def _fading_means(errors_kw: Floats, step_hours: float) -> Floats:
    """(steps, courses, memories), each from the errors up to that step."""
    kept = np.exp(-step_hours / MEMORY_HOURS)
    means = np.empty((*errors_kw.shape, len(kept)))
    mean = np.zeros(means.shape[1:])
    for t, errors in enumerate(errors_kw):
        means[t] = mean = kept * mean + (1 - kept) * errors[:, None]
    return means

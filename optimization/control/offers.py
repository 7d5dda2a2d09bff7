"""The merit order of a carrier: what else can balance it, how far, and at what price."""

from dataclasses import dataclass

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import TRADES, Role
from morrow.optimization.model.problem import Problem

_ENDLESS_KW = 1e7
PEAK_HOURS = 2  # a new peak is paid once, so its charge is spread over a typical peak's length


@dataclass(frozen=True)
class MeritOrder:
    """From `edges_kw[k]` to `edges_kw[k + 1]`, a kWh taken from the carrier costs `prices[k]`.

    Zero is the carrier in balance. The leading axes are steps and scenarios.
    """

    edges_kw: Floats
    prices: Floats


class Offers:
    """Read from the model's rows around the planned values, for some steps.

    Stores, switches and ramped units keep to the plan. Positions are open from step `open_from`.
    """

    def __init__(self, problem: Problem, planned: Floats, steps: slice, open_from: int) -> None:
        model = self._model = problem.model
        self._penalty = problem.penalty_per_kwh
        self._coefficients = model.rows.coefficients(problem.conditions)[steps]
        self._lower, self._upper = problem.lower[steps].copy(), problem.upper[steps].copy()
        self._cost = (problem.cash_cost + problem.soft_cost)[steps] / model.step_hours
        self._planned = planned[steps].copy()
        self._planned[:, model.having(Role.SLACK)] = 0
        fixed = slice(max(open_from - steps.start, 0)), model.having(Role.POSITION)
        self._lower[fixed] = self._upper[fixed] = self._planned[fixed]
        self._free = [
            j for j in model.having(Role.CURTAILMENT, Role.CONVERSION, *TRADES) if not model.held[j]
        ]
        self._limits = model.row_lower < model.row_upper
        self._buy, self._sell = self._marginal_prices()

    def merit_order(
        self, carrier: int, own: list[int], series: dict[str, Floats], changes: Floats
    ) -> MeritOrder:
        """For the store with the flows `own`. `series` and the prices' `changes` are by step and scenario."""
        model, row = self._model, self._model.balances[carrier]
        values = np.repeat(self._planned[:, None], changes.shape[1], axis=1)
        for name, j in model.series.items():
            values[..., j] = series[name]
        outlets = model.having(Role.CURTAILMENT, *TRADES)
        values[..., outlets] = self._lower[:, None, outlets]
        values[..., own] = 0
        level = self._levels(values)
        values[..., model.peaks] = _ENDLESS_KW
        unpeaked = self._levels(values) if len(model.peaks) else level
        cost = self._cost[:, None] + changes / model.step_hours

        full = np.ones(values.shape[:2])
        widths, prices = [_ENDLESS_KW * full] * 2, [-self._penalty * full, self._penalty * full]
        lowest_kw = level[..., row] - _ENDLESS_KW
        for j in self._free:
            supply = self._rate(row, j)[:, None]
            if not supply.any():
                continue
            for sign, room in zip((1, -1), self._rooms(j, values, level), strict=True):
                if room.any():
                    others = self._side_effects(j, sign, self._buy, self._sell, carrier)[:, None]
                    widths.append(np.abs(supply) * room)
                    prices.append((cost[..., j] + sign * others) / np.where(supply == 0, 1, supply))
                    lowest_kw = lowest_kw - widths[-1] * (sign * supply < 0)
            if len(model.peaks) and (charge := self._peak_charge(j)):
                widths.append(
                    supply * (self._rooms(j, values, unpeaked)[0] - self._rooms(j, values, level)[0])
                )
                prices.append(cost[..., j] + charge / PEAK_HOURS)
        price = np.stack(prices, axis=-1).clip(-self._penalty, self._penalty)
        order = price.argsort(axis=-1, kind="stable")
        width = np.take_along_axis(np.stack(widths, axis=-1), order, axis=-1)
        edges = lowest_kw[..., None] + np.concatenate([0 * full[..., None], width.cumsum(axis=-1)], axis=-1)
        return MeritOrder(edges, np.take_along_axis(price, order, axis=-1))

    def _marginal_prices(self) -> tuple[Floats, Floats]:
        """(steps, carriers): what a kWh more costs at the plan, and what a spare one earns."""
        model, values = self._model, self._planned[:, None]
        level = self._levels(values)
        buy = np.full((len(values), len(model.carriers)), self._penalty)
        sell = -buy
        rooms = {j: self._rooms(j, values, level) for j in self._free}
        # One round for the markets, and one for the converters that they feed. A second converter in the
        # chain could undo the first, so prices go no further.
        for converts in (False, True):
            known = buy.copy(), sell.copy()
            for j in (j for j in self._free if (model.columns[j].role is Role.CONVERSION) == converts):
                for carrier, row in enumerate(model.balances):
                    supply = self._rate(row, j)
                    for sign, room in zip((1, -1), rooms[j], strict=True):
                        if not (able := (room[:, 0] > 1e-6) & (supply != 0)).any():
                            continue
                        others = self._side_effects(j, sign, *known, carrier)
                        price = (self._cost[:, j] + sign * others) / np.where(able, supply, 1)
                        gives = sign * supply > 0
                        buy[:, carrier] = np.where(
                            able & gives, np.minimum(buy[:, carrier], price), buy[:, carrier]
                        )
                        sell[:, carrier] = np.where(
                            able & ~gives, np.maximum(sell[:, carrier], price), sell[:, carrier]
                        )
        return buy, np.minimum(sell, buy)

    def _side_effects(self, j: int, sign: int, buy: Floats, sell: Floats, carrier: int) -> Floats:
        """What moving a column by one in direction `sign` costs on the other carriers."""
        cost = np.zeros(len(buy))
        for other, row in enumerate(self._model.balances):
            if other != carrier and (supply := sign * self._rate(row, j)).any():
                cost -= supply * np.where(supply > 0, sell[:, other], buy[:, other])
        return cost

    def _peak_charge(self, j: int) -> float:
        """Per kW of the peaks that more of this column raises."""
        model, rows = self._model, self._model.rows.dense()
        raised = [
            peak for peak in model.peaks if (rows[self._limits, j] * rows[self._limits, peak] < 0).any()
        ]
        rises = (rows[[model.definitions[peak] for peak in raised]] < 0).any(axis=0)
        return float(self._cost[0, rises].sum() * model.step_hours)

    def _rate(self, row: int, column: int) -> Floats:
        rows = self._model.rows
        return self._coefficients[:, (rows.row == row) & (rows.column == column) & (rows.lag == 0)].sum(
            axis=1
        )

    def _levels(self, values: Floats) -> Floats:
        rows = self._model.rows
        level = np.zeros((*values.shape[:2], rows.shape[0]))
        for entry in np.flatnonzero(rows.lag == 0):
            level[..., rows.row[entry]] += (
                self._coefficients[:, entry, None] * values[..., rows.column[entry]]
            )
        return level

    def _rooms(self, j: int, values: Floats, level: Floats) -> tuple[Floats, Floats]:
        """How far a column can go up, and down, with all else as it is."""
        model = self._model
        up, down = self._upper[:, None, j] - values[..., j], values[..., j] - self._lower[:, None, j]
        for row in np.unique(model.rows.row[(model.rows.column == j) & self._limits[model.rows.row]]):
            rate = self._rate(row, j)[:, None]
            size = np.maximum(np.abs(rate), 1e-12)
            above, below = (
                (model.row_upper[row] - level[..., row]) / size,
                (level[..., row] - model.row_lower[row]) / size,
            )
            up, down = (
                np.minimum(up, np.where(rate > 0, above, below)),
                np.minimum(down, np.where(rate > 0, below, above)),
            )
        return up.clip(0, _ENDLESS_KW), down.clip(0, _ENDLESS_KW)

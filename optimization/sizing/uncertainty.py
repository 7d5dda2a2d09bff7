"""The intervals of demands and prices, and the program that holds for all of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from morrow.data.values import Floats
from morrow.optimization.components.plant import Plant
from morrow.optimization.model.problem import TIE_BREAK, Problem
from morrow.optimization.robust.counterpart import Counterpart
from morrow.optimization.robust.information import InformationBase, information
from morrow.optimization.robust.prices import with_worst_loss
from morrow.optimization.robust.sets import Deviations
from morrow.optimization.sizing.periods import Periods
from morrow.optimization.sizing.settings import SizeSettings
from morrow.optimization.solvers.program import Program


@dataclass(frozen=True)
class Uncertainty:
    """Both are by carrier: how far each demand's profile may stray in each step, and each market's prices."""

    demand_kw: Mapping[str, Mapping[str, Floats]]
    price_shares: Mapping[str, Mapping[str, float]]
    overproduction: bool

    @classmethod
    def of(cls, plant: Plant, periods: Periods, settings: SizeSettings) -> "Uncertainty":
        demand_kw: dict[str, dict[str, Floats]] = {}
        for name, demand in plant.demand.items():
            share = settings.uncertainty.get(name, 0.0)
            shares = np.array(
                [case.uncertainty.get(name, share) for case in settings.cases.values()] or share
            )
            if (width_kw := shares * np.abs(periods.series[f"{name}.power"])).any():
                demand_kw.setdefault(demand.carrier, {})[f"{name}.power"] = width_kw
        price_shares: dict[str, dict[str, float]] = {}
        for name, market in plant.market.items():
            if settings.uncertainty.get(name):
                price_shares.setdefault(market.carrier, {})[name] = settings.uncertainty[name]
        return cls(demand_kw, price_shares, settings.overproduction)

    def prepared(self, problem: Problem, omega: float) -> Problem:
        """The nominal problem, changed as the worst case needs before its program is built."""
        if self.overproduction:
            return self._with_overproduction(problem)
        for widths in self.demand_kw.values():
            for name, width_kw in widths.items():
                highest_kw = problem.conditions.series[name] + omega * width_kw
                problem = problem.bounding(problem.model.series[name], highest_kw, highest_kw)
        return problem

    def wasted_kw(self, problem: Problem, values: Floats, omega: float) -> dict[str, Floats]:
        """By carrier, the overproduction that is left when the demands are at their highest."""
        model = problem.model
        spilled_kw = dict(zip(model.carriers, values[: len(problem), model.spilled].T, strict=True))
        return {
            carrier: (spilled_kw[carrier] - omega * sum(widths.values())).clip(0)
            for carrier, widths in self.demand_kw.items()
        }

    def _with_overproduction(self, problem: Problem) -> Problem:
        """No one supply equals two demands, so a carrier with an uncertain demand may be overproduced.

        That is free unless a price is negative. Then it costs what selling would, so waste earns nothing.
        """
        model, cash_cost = problem.model, problem.cash_cost.copy()
        balances = model.rows.dense()[model.balances]
        for carrier in self.demand_kw:
            k = model.carriers.index(carrier)
            problem = problem.bounding(model.spilled[k], 0.0, np.inf)
            for name, component in model.components.items():
                if f"{name}.sell_kw" in model.column_of and carrier in component.carriers:
                    bill = _bill(problem, name) * (1 + self.price_shares.get(carrier, {}).get(name, 0.0))
                    cash_cost[:, model.spilled[k]] = np.maximum(
                        cash_cost[:, model.spilled[k]], (-bill * balances[k]).max(axis=1)
                    )
        return replace(problem, cash_cost=cash_cost)

    def counterpart(self, program: Program, problem: Problem, omega: float) -> Program:
        """The operation is fixed, and only overproduction follows the demands, which stay at zero or more."""
        program = self._with_price_risk(program, problem)
        if not self.overproduction:
            return program
        model, sets, bases = problem.model, {}, []
        for carrier, widths in self.demand_kw.items():
            for name, width_kw in widths.items():
                nominal_kw, high_kw = problem.conditions.series[name], omega * width_kw
                low_kw = -np.where(nominal_kw < 0, high_kw, np.minimum(high_kw, nominal_kw))
                sets[name] = Deviations(low_kw, high_kw, expected=np.zeros(len(problem)))
            spilled = int(model.spilled[model.carriers.index(carrier)])
            bases.append(InformationBase(spilled, list(widths), blocks=False, present=True))
        tie_break = program.tie_break.copy()
        tie_break[problem.cells(model.spilled)] = (
            3 * TIE_BREAK
        )  # curtail or sell first, where that costs the same
        program = replace(program, tie_break=tie_break)
        known = information(problem, sets, bases, np.array([0, len(problem)]))
        return Counterpart(program, list(sets.values()), known).program

    def _with_price_risk(self, program: Program, problem: Problem) -> Program:
        """A carrier's prices move together all year. High ones hurt a buyer, and low ones a seller."""
        for shares in self.price_shares.values():
            bills = {name: problem.flat(_bill(problem, name)) for name in shares}
            dearer = sum(share * bills[name] for name, share in shares.items())
            cheaper = sum(-min(share, 1.0) * bills[name] for name, share in shares.items())
            losses = [sparse.csr_array(np.atleast_2d(end)) for end in (dearer, cheaper)]
            program = with_worst_loss(program, losses, least=-np.inf)
        return program


def _bill(problem: Problem, market: str) -> Floats:
    """The part of the problem's money that is paid for a market's energy."""
    trades = [problem.model.column_of[f"{market}.{side}_kw"] for side in ("buy", "sell")]
    bill = np.zeros_like(problem.cash_cost)
    bill[:, trades] = problem.cash_cost[:, trades]
    return bill

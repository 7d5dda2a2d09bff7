"""A year of the plant as one program: choosing the sizes, or running the given ones."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import KELVIN_HOURS, Role
from morrow.optimization.errors import TimeLimitError
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.exclusive import solve_exclusively
from morrow.optimization.model.problem import Problem
from morrow.optimization.sizing.catalogue import Catalogue, Offer, Sizes
from morrow.optimization.sizing.peak_charges import with_peak_charges
from morrow.optimization.sizing.periods import Periods
from morrow.optimization.sizing.results import Design, Lack
from morrow.optimization.sizing.scaling import with_sizes
from morrow.optimization.sizing.uncertainty import Uncertainty
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Infeasible, Program, Solution

NEGLIGIBLE = 1e-4  # kW or kWh
MANY_SWITCHES = 400


@dataclass(frozen=True)
class Year:
    """`omega` scales the demands' intervals. None means nominal demands and prices, and exact balances."""

    catalogue: Catalogue
    periods: Periods
    uncertainty: Uncertainty
    solver: Solver

    def choose(self, omega: float | None) -> Design:
        """The design of least annual cost. Raises Infeasible if there is none."""
        problem = self._problem(self.catalogue.largest, omega)
        if len(problem) * len(problem.model.having(Role.SWITCH)) <= MANY_SWITCHES:
            return self._choose(problem, omega)
        # With many on/off decisions a solver may find no design at all. Without them it finds a bound,
        # and sizes that mostly do well. After one search that ran out of time, those have to do.
        relaxed = self._choose(problem, omega, switches=False)
        bound, found = relaxed.bound, []
        with suppress(Infeasible, TimeLimitError):
            found.append(self._run(relaxed.units, self._problem(relaxed.units, omega), omega))
        close_enough = found and replace(found[0], bound=bound).gap <= self.solver.gap
        if not found or not (close_enough or self.solver.record.timed_out):
            try:
                found.append(self._choose(problem, omega))
                bound = max(bound, found[-1].bound)
            except TimeLimitError:
                self.solver.record.timed_out = True
                if not found:
                    raise
        return replace(min(found, key=lambda design: design.annual_cost), bound=bound)

    def _choose(self, problem: Problem, omega: float | None, switches: bool = True) -> Design:
        solution, scales = self._solve(problem, omega, self._open_offers, switches=switches)
        sizes = dict.fromkeys(self.catalogue.offers, 0.0)
        for name, offer in self._open_offers.items():
            if (size := float(solution.x[scales[name]]) * offer.largest) > NEGLIGIBLE:
                sizes[name] = float(np.clip(size, *offer.candidate.size_range))
        return self._design(sizes, problem, omega, solution, capital_included=True)

    def _run(self, sizes: Sizes, problem: Problem, omega: float | None) -> Design:
        return self._design(sizes, problem, omega, self._solve(problem, omega, {})[0])

    def run(self, sizes: Sizes, omega: float | None) -> Design:
        """The cheapest operation of a design, or of as much of it as can be met."""
        problem = self._problem(sizes, omega)
        try:
            return self._run(sizes, problem, omega)
        except Infeasible:
            missed = self._least_missed(problem, omega, {})
        slacks = problem.model.having(Role.SLACK)
        most = problem.upper[: len(problem), slacks] + (missed + NEGLIGIBLE / 10) * (missed > 0)
        design = self._run(sizes, problem.bounding(slacks, 0.0, most), omega)
        return replace(design, lacks=self._lacks(problem, missed))

    def beyond_catalogue(self, omega: float | None) -> tuple[Lack, ...]:
        """What even the best design would miss."""
        problem = self._problem(self.catalogue.largest, omega)
        return self._lacks(problem, self._least_missed(problem, omega, self._open_offers))

    @property
    def _open_offers(self) -> dict[str, Offer]:
        return {name: offer for name, offer in self.catalogue.offers.items() if offer.largest}

    @property
    def warnings(self) -> list[str]:
        problem, missed = self._unavoidable
        lacks = [f"No design can help that {lack.text}." for lack in self._lacks(problem, missed)]
        return [*self.periods.warnings, *problem.model.warnings, *lacks]

    @cached_property
    def _unavoidable(self) -> tuple[Problem, Floats]:
        """The largest plant, and what it misses where size is no help, as a heated room in summer."""
        problem = self._strict_problem(self.catalogue.largest)
        slacks = [problem.model.columns[j].soft for j in problem.model.having(Role.SLACK)]
        excused = np.array([soft is not None and not soft.avoidable for soft in slacks])
        if not excused.any():
            return problem, np.zeros((len(problem), len(slacks)))
        missed = self._least_missed(problem, None, {}, switches=False) * excused
        return problem, (missed + NEGLIGIBLE / 10) * (missed > NEGLIGIBLE / 10)

    def _problem(self, sizes: Sizes, omega: float | None) -> Problem:
        problem, (largest, missed) = self._strict_problem(sizes), self._unavoidable
        for j, amounts in zip(largest.model.having(Role.SLACK), missed.T, strict=True):
            if amounts.any() and (name := largest.model.columns[j].name) in problem.model.column_of:
                problem = problem.bounding(problem.model.column_of[name], 0.0, amounts)
        return problem if omega is None else self.uncertainty.prepared(problem, omega)

    def _strict_problem(self, sizes: Sizes) -> Problem:
        """Each step's money counts as often as the step occurs, and no requirement may be missed."""
        model = PlantModel(self.catalogue.components(sizes), self.periods.clock.step_hours)
        state = {
            f"{name}.{key}": value
            for name, component in model.components.items()
            for key, value in component.initial_state().items()
        }
        problem = Problem.of(model, replace(self.periods, state=state)).without_imbalance()
        cash_cost = problem.cash_cost * (self.periods.hours / model.step_hours)[:, None]
        cash_cost[:, [peak.rise for peak in model.billed_peaks]] = 0
        problem = replace(problem, cash_cost=cash_cost, soft_cost=np.zeros_like(cash_cost))
        return problem.bounding(model.having(Role.SLACK), 0.0, 0.0)

    def _solve(
        self,
        problem: Problem,
        omega: float | None,
        offers: Mapping[str, Offer],
        misses: Floats | None = None,
        switches: bool = True,
    ) -> tuple[Solution, dict[str, int]]:
        """With `misses`, a weight for each of the model's columns, money counts for nothing."""
        scales: dict[str, int] = {}

        def solve(program: Program) -> Solution:
            if not switches:
                guards = np.arange(len(program)) >= problem.lower.size
                program = replace(program, integer=program.integer & guards)
            program, found = with_sizes(with_peak_charges(program, problem, self.periods), problem, offers)
            scales.update(found)
            if omega is not None:
                program = self.uncertainty.counterpart(program, problem, omega)
            return self.solver.solve(program if misses is None else _of_misses(program, problem, misses))

        return solve_exclusively(problem, solve)[0], scales

    def _least_missed(
        self, problem: Problem, omega: float | None, offers: Mapping[str, Offer], switches: bool = True
    ) -> Floats:
        """(steps, slacks). What the problem allows, such as overproduction, is no miss."""
        model, slacks = problem.model, problem.model.having(Role.SLACK)
        weights = np.array([column.soft.weight if column.soft else 0.0 for column in model.columns])
        weights[np.isinf(problem.upper[0])] = 0
        solution, _ = self._solve(problem.bounding(slacks, 0.0, np.inf), omega, offers, weights, switches)
        beyond = (problem.values(solution.x) - problem.upper)[: len(problem)].clip(0)
        return (beyond * (weights > 0))[:, slacks]

    def _lacks(self, problem: Problem, missed: Floats) -> tuple[Lack, ...]:
        model, lacks = problem.model, []
        for j, amounts in zip(model.having(Role.SLACK), missed.T, strict=True):
            column, worst = model.columns[j], int(amounts.argmax())
            if amounts[worst] > NEGLIGIBLE and column.soft is not None:
                subject, _, kind = column.name.rpartition(".")
                when, most = self.periods.when(worst), float(amounts[worst])
                yearly = self.periods.hours @ amounts / (1 if kind.endswith("_kw") else model.step_hours)
                if column.soft.unit == KELVIN_HOURS:
                    text = f"{subject} misses its band by up to {most:.2g} K at {when}"
                    text, yearly = f"{text}, and by {yearly * column.soft.amount:,.0f} kelvin-hours a year", 0
                else:
                    text = column.soft.explain(round(most, 1) if most >= 1 else float(f"{most:.2g}"), when)
                lacks.append(Lack(subject, kind, most, when, float(yearly), text))
        return tuple(lacks)

    def _design(
        self,
        sizes: Sizes,
        problem: Problem,
        omega: float | None,
        solution: Solution,
        capital_included: bool = False,
    ) -> Design:
        offers = self.catalogue.offers
        investments = {name: offer.investment(sizes[name]) for name, offer in offers.items()}
        capital = sum(offers[name].annuity * each for name, each in investments.items())
        maintenance = sum(offers[name].candidate.maintenance * each for name, each in investments.items())
        operation = solution.objective - capital_included * (capital + maintenance)
        model, values, hours = problem.model, problem.values(solution.x), self.periods.hours
        wasted_kw = {} if omega is None else self.uncertainty.wasted_kw(problem, values, omega)
        wasted_kwh = {carrier: round(float(hours @ each), 1) for carrier, each in wasted_kw.items()}
        supplied_kwh = hours @ model.supplies.evaluate(self.periods, values)
        energy_kwh: dict[str, dict[str, float]] = {carrier: {} for carrier in model.carriers}
        for (carrier, name), kwh in zip(model.suppliers, supplied_kwh, strict=True):
            energy_kwh[carrier][name] = float(kwh)
        bound = capital + maintenance + operation - (solution.objective - solution.bound)
        return Design(
            dict(sizes), investments, capital, maintenance, operation, energy_kwh, wasted_kwh, bound
        )


def _of_misses(program: Program, problem: Problem, weights: Floats) -> Program:
    """The least sum of misses, spread evenly, so that the worst step says how much is lacking."""
    cost = np.zeros(len(program))
    missed = np.flatnonzero(weights)
    cost[problem.cells(missed)] = weights[missed]
    program, worst = replace(program, cost=cost).with_columns(len(missed), cost=0.01 * weights[missed])
    each_step = program.picks(problem.cells(missed).ravel())
    return program.with_rows(each_step - program.picks(np.tile(worst, len(problem))), upper=0.0)

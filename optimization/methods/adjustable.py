"""`aaro` and `robust` (Eingartner et al. 2024; Hönen, Hurink and Zwart).

    min (1 − w) · E c(δ) · x(δ) + w · max_δ c(δ) · x(δ)   subject to   A x(δ) ≤ b(δ) for every δ in the set

The recourse x(δ) is a decision rule, in which each flow sees only its information base. The papers have
w = 1 and affine rules. Below that, the default rules are segregated.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.equations.columns import FLOWS, STORES, Role
from morrow.optimization.methods.consensus import agreed_switches
from morrow.optimization.methods.scenarios import SCENARIOS, representative
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.methods.with_rules import Structure, best_policy, present_bases, solve_with_rules
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.counterpart import Counterpart
from morrow.optimization.robust.expected import at_expected_prices, with_expected_cost
from morrow.optimization.robust.information import InformationBase, information_bases
from morrow.optimization.robust.prices import with_price_risk
from morrow.optimization.robust.rules import Information
from morrow.optimization.robust.segregated import SegregatedCounterpart
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.robust.symbols import Symbols
from morrow.optimization.solvers.program import Infeasible, Program

SPILLS = (Role.CURTAILMENT, Role.MARKET, Role.IMBALANCE)


def aaro(task: Task) -> MethodResult:
    if task.settings.adjust is None:
        return _default_structure(task)
    bases, warnings = _keeping_the_position(task, information_bases(task.model, task.settings.adjust))
    outcome = _solve(task, task.sets(), bases)
    return replace(outcome, warnings=(*warnings, *outcome.warnings))


def robust(task: Task) -> MethodResult:
    """Nothing is steered. Excess is spilled or absorbed, and below a weight of 1 a lack is bought too."""
    model = task.model
    bases = []
    for balance in model.rows.dense()[model.balances]:
        outlets = [j for j in model.having(*SPILLS) if balance[j] < 0 and model.columns[j].upper != 0]
        outlets = outlets or [j for j in model.having(Role.STORAGE) if balance[j] < 0]
        inlets = [j for j in model.having(*SPILLS) if balance[j] > 0 and task.weight < 1]
        series = [name for name, column in model.series.items() if balance[column]]
        bases += [InformationBase(j, series, blocks=False, present=True) for j in (*outlets, *inlets)]
    return _solve(task, task.sets(), bases, segregated=task.weight < 1)


def _default_structure(task: Task) -> MethodResult:
    """Rules on the present step. Only if these cannot cover the set do they see the revealed blocks too.

    Stores react on the first day, after which a new plan takes over. For the worst case alone they keep to a
    schedule, since their rules would lower that by only a few per cent.
    """
    sets, series, stores = task.sets(with_totals=True), list(task.model.series), task.model.having(*STORES)
    present = default_bases(task, series, blocks=False)
    scheduled = [each for each in present if each.column not in stores]
    try:
        if task.weight == 1:
            return _solve(task, sets, scheduled)
        reacting = [
            replace(each, stop_step=task.first_day_steps) for each in present if each.column in stores
        ]
        return _solve(
            task, sets, scheduled + reacting, segregated=True, decided=_switches(task, sets, scheduled)
        )
    except Infeasible:
        return _solve(task, sets, default_bases(task, series, blocks=True))


def default_bases(task: Task, series: Sequence[str], blocks: bool) -> list[InformationBase]:
    """Every flow may react to the present step, except positions: at a weight of 1, the first day's only."""
    positions = task.model.having(Role.POSITION)
    fixed_steps = task.first_day_steps if task.weight == 1 else len(task.outlook.index)
    return [
        replace(base, blocks=blocks, first_step=fixed_steps * (base.column in positions))
        for base in present_bases(task, series, *FLOWS)
    ]


def _keeping_the_position(
    task: Task, bases: Sequence[InformationBase]
) -> tuple[list[InformationBase], list[str]]:
    """The first day's position binds, so there its rule goes to the imbalance. Also gives the warnings."""
    day_steps, kept, warnings = task.first_day_steps, [], []
    for base in bases:
        market = next((each for each in task.model.commitments if base.column in (each.buy, each.sell)), None)
        if market is None or not (base.present or task.block_edges[1] < day_steps):
            kept.append(base)
            continue
        kept.append(replace(base, first_step=day_steps))
        kept += [replace(base, column=j, stop_step=day_steps) for j in (market.shortfall, market.surplus)]
        warnings.append(
            f"{task.model.columns[base.column].flow} cannot adjust on the committed day, "
            "so there the imbalance adjusts in its place."
        )
    return kept, warnings


def _switches(task: Task, sets: UncertaintySet, bases: Sequence[InformationBase]) -> Floats | None:
    """On/off decisions from affine rules for fewer flows. Searching the whole counterpart takes minutes."""
    switches = task.model.having(Role.SWITCH)
    if not len(switches):
        return None
    problem = task.nominal_problem()
    whole = Structure(sets, bases, partial(blend, task, scenarios=1), gap=task.switching_gap)
    agreed = agreed_switches(task, problem, sets)
    for structure in [whole] if agreed is None else [replace(whole, decided=agreed), whole]:
        with suppress(Infeasible):
            values = best_policy(task, problem, structure)[0].values
            decided = np.full(problem.cash_cost.shape, np.nan)
            decided[:, switches] = values[: len(problem), switches].round()
            return decided
    return None


def _solve(
    task: Task,
    sets: UncertaintySet,
    bases: Sequence[InformationBase],
    segregated: bool = False,
    decided: Floats | None = None,
) -> MethodResult:
    structure = Structure(sets, bases, partial(blend, task), segregated, decided)
    return solve_with_rules(task, task.nominal_problem(), structure)[0]


def blend(
    task: Task,
    problem: Problem,
    nominal: Program,
    known: Information,
    symbols: Symbols,
    scenarios: int = SCENARIOS,
) -> tuple[Program, Ints, Floats | None]:
    """The counterpart with the blended cost. A weight of 0 or 1 leaves the other cost to a second solve."""
    sets, weight = symbols.sets, task.weight
    kind = SegregatedCounterpart if known.rules.side.any() else Counterpart
    counterpart = kind(with_price_risk(nominal, problem, sets), list(sets.values()), known)
    program, coefficients = counterpart.program, counterpart.coefficients
    if weight == 1:
        cost = problem.flat(at_expected_prices(problem, sets))
        then = np.append(cost, np.zeros(len(program) - len(cost)))
        then[coefficients] = cost[known.rules.cell] * known.rules.sums(
            [each.expected for each in sets.values()]
        )
    else:
        futures = representative(task, task.settings.scenarios or scenarios)
        expected = with_expected_cost(
            program, coefficients, known.rules, problem, symbols, futures, task.first_day_steps
        )
        then = np.append(program.cost, np.zeros(len(expected) - len(program)))
        program = replace(expected, cost=(1 - weight) * expected.cost + weight * then)
    return program, coefficients, then if task.settings.second_solve and weight in (0, 1) else None

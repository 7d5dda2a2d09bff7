"""What each flow may know: from `adjust` and `reveal` to the terms of the rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from morrow.data.errors import InputError
from morrow.data.spelling import suggestion
from morrow.data.values import Ints
from morrow.optimization.equations.columns import FLOWS
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.rules import Information, Terms
from morrow.optimization.robust.sets import NO_WIDTH, UncertaintySet, span_sums
from morrow.optimization.settings import Adjustment

EXACT_TERMS = 2_500  # up to here every revealed step keeps its own coefficient
MOST_TERMS = 500_000


@dataclass(frozen=True)
class InformationBase:
    """From `first_step` up to `stop_step`, a column sees series: revealed blocks, the present, or both."""

    column: int
    series: Sequence[str]
    blocks: bool
    present: bool
    first_step: int = 0
    stop_step: int | None = None


def information_bases(model: PlantModel, adjust: Mapping[str, Adjustment]) -> list[InformationBase]:
    """Read `adjust`. Flows and series may be globs."""
    flows = {j: model.columns[j].flow for j in model.having(*FLOWS)}
    bases: dict[int, InformationBase] = {}
    for pattern, adjustment in adjust.items():
        columns = [j for j, flow in flows.items() if _matches(flow, pattern.removesuffix("_kw"))]
        if not columns:
            raise _unknown(
                f"plan.adjust: {pattern} is not a flow that can adjust", pattern, list(flows.values())
            )
        for wanted in set(adjustment.series) - {"*"}:
            if not any(_matches(name, wanted) for name in model.series):
                raise _unknown(f"plan.adjust: {pattern} cannot see {wanted}", wanted, list(model.series))
        series = [
            name for name in model.series if any(_matches(name, wanted) for wanted in adjustment.series)
        ]
        blocks, present = adjustment.sees != "present", adjustment.sees != "block"
        bases |= {j: InformationBase(j, series, blocks, present) for j in columns}
    return list(bases.values())


def information(
    problem: Problem, sets: UncertaintySet, bases: Sequence[InformationBase], edges: Ints
) -> Information:
    """Blocks end at `edges`. Each revealed block is one symbol, unless the problem is small."""
    model, names = problem.model, list(sets)
    steps = np.arange(len(problem))
    block_start = edges[np.searchsorted(edges, steps, "right") - 1]
    inputs = [
        InformationBase(column, [name], blocks=False, present=True) for name, column in model.series.items()
    ]
    states = _state_bases(model, [*bases, *inputs])
    states = [base for base in states if base.series[0] in sets]
    looks_back = any(base.blocks for base in bases)

    def terms(base: InformationBase, cuts: Ints, is_state: bool = False) -> Terms:
        """The spans between `cuts` that are over by the block's start, and the span of the present."""
        free = problem.upper[steps, base.column] > problem.lower[steps, base.column]
        at = steps[(free | (base.column in model.series.values())) & (steps >= base.first_step)]
        at = at if base.stop_step is None else at[at < base.stop_step]
        parts = []
        for name in (name for name in base.series if name in sets):
            uncertain = sets[name].uncertain.astype(float)
            wide = np.flatnonzero(span_sums(uncertain, cuts[:-1], cuts[1:]))
            remembers = is_state and base.present
            seen_until = at if remembers else block_start[at]
            if base.blocks:
                step, span = np.nonzero(cuts[wide + 1] <= seen_until[:, None])
                cells = at[step] * len(model) + base.column
                parts.append(Terms.of(cells, names.index(name), cuts[wide[span]], cuts[wide[span] + 1]))
            if base.present:
                since = cuts[np.searchsorted(cuts, at, "right") - 1] if remembers else at
                present = Terms.of(at * len(model) + base.column, names.index(name), since, at + 1)
                parts.append(present[span_sums(uncertain, since, at + 1) > 0])
        return Terms.joined(parts)

    def rules(cuts: Ints) -> Terms:
        of_states = [terms(base, cuts, is_state=True) for base in states if looks_back]
        return Terms.joined([*(terms(base, cuts) for base in bases), *of_states])

    chosen, exact = rules(edges), len(edges) == len(problem) + 1 and looks_back
    if len(chosen) > MOST_TERMS:
        raise InputError(
            f"The rules would have {len(chosen):,} terms, and the limit is {MOST_TERMS:,}: "
            "lengthen plan.reveal, or name fewer flows or series in plan.adjust"
        )
    could_be_exact = (
        looks_back and len(chosen) <= EXACT_TERMS and all(each.totals is None for each in sets.values())
    )
    if could_be_exact and len(unmerged := rules(np.arange(len(problem) + 1))) <= EXACT_TERMS:
        chosen, exact = unmerged, True
    enveloped = sorted({base.column for base in states if base.present and not exact})
    definitions = np.add.outer(steps * len(model.row_names), [model.definitions[j] for j in enveloped])
    return Information(
        Terms.joined([terms(base, edges) for base in inputs]),
        chosen,
        problem.cells(np.array(enveloped, np.intp)).ravel(),
        definitions.ravel().astype(np.intp),
        tuple(names),
    )


def segregated(known: Information, sets: UncertaintySet) -> Information:
    """Rules on the present step, with a term for each side on which the series can deviate."""
    rules, parts = known.rules, []
    for number, each in enumerate(sets.values()):
        own = rules[rules.series == number]
        for side, width in ((1, each.high), (-1, -each.low)):
            parts.append(replace(own, side=np.full(len(own), side))[width[own.start] > NO_WIDTH])
    return replace(known, rules=Terms.joined(parts))


def _state_bases(model: PlantModel, bases: Sequence[InformationBase]) -> list[InformationBase]:
    """A state depends on whatever the columns in its equation see."""
    found = []
    for state, row in model.definitions.items():
        columns = set(model.rows.column[model.rows.row == row])
        drivers = [base for base in bases if base.column in columns]
        for name in dict.fromkeys(name for base in drivers for name in base.series):
            present = any(base.present and name in base.series for base in drivers)
            found.append(InformationBase(state, [name], blocks=True, present=present))
    return found


def _matches(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)


def _unknown(problem: str, name: str, choices: list[str]) -> InputError:
    return InputError(f"{problem}. {suggestion(name, choices)}")

"""The robust counterpart of a program whose columns follow affine rules.

A row's value is its nominal value plus Σ c · (the summed deviation over an atom), where the atoms are the
pieces into which the spans of its terms cut each other, and each c is linear in the rules' coefficients.
An equation holds over the set if every c is zero. An inequality holds if it does with each atom at its
worse end. Long spans make few atoms, which is why the counterpart grows only linearly with the horizon.

A state whose rule cannot follow its equation exactly gets an envelope: two radii that bound what the rule
misses, grow by the equation's own worst residual, and count against every row that uses the state.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.robust.rules import Entries, Information, Terms
from morrow.optimization.robust.sets import NO_WIDTH, Deviations
from morrow.optimization.solvers.program import OBJECTIVE, Label, Program, parallel_rows, sums, widen

LIMITS = {1: "upper", -1: "lower"}


class Counterpart:
    """`program` holds for every deviation in `sets`, and its cost is the worst case.

    Its first columns are the nominal program's. `coefficients` are the columns of the rules' terms.
    """

    def __init__(
        self, nominal: Program, sets: Sequence[Deviations], information: Information, worst_case: bool = True
    ) -> None:
        self._sets, self._names, rules = sets, np.array(information.names, object), information.rules
        self.program = nominal
        self.coefficients = self._columns(len(rules), Label("rule", rules.cell, self._keys(rules)), -np.inf)
        (self._one,) = self._columns(1, Label("one"), lower=1.0, upper=1.0)

        # The bounds of whatever moves become rows, and so does the cost.
        moving = np.union1d(information.rules.cell, information.enveloped).astype(np.intp)
        cost_row = sparse.csr_array(nominal.cost[None] * worst_case)
        rows = sparse.vstack([nominal.matrix, nominal.picks(moving), cost_row], format="csr")
        lower = np.concatenate([nominal.row_lower, nominal.lower[moving], [-np.inf]])
        upper = np.concatenate([nominal.row_upper, nominal.upper[moving], [0.0]])
        self._cost_row = len(lower) - 1
        self._about = np.concatenate([~np.arange(len(nominal.row_lower)), moving, [OBJECTIVE]])
        exact = lower == upper
        exact[information.definitions] = False

        entries = self._entries(rows, information)
        entries, total_margin = self._with_totals(self._with_shared_sums(entries))
        atoms, slopes = self._atoms(entries)
        equal = exact[atoms.cell]
        self._require(slopes[equal], self._label("unmoved", atoms[equal]), lower=0.0, upper=0.0)
        limits = [np.isfinite(bound) & ~exact for bound in (upper, lower)]
        exposed = self._exposures(atoms[~equal], slopes[~equal], limits)
        envelope = self._envelope_margins(rows, information)

        for sign, bound, bounded, exposures, drift in zip(
            (1, -1), (upper, lower), limits, exposed, envelope, strict=True
        ):
            margin = self._wide(self._margins(*exposures, LIMITS[sign])) + self._wide(drift)
            side = self._wide(sign * rows) + margin
            bounded |= exact & (np.diff(drift.indptr) > 0)  # an equation leaves its states no envelope
            bounded[self._cost_row] = False
            bounded &= np.diff(margin.indptr) > 0
            label = Label(f"robust_{LIMITS[sign]}", self._about[bounded])
            self._require(side[bounded], label, upper=sign * bound[bounded])
            if sign > 0 and worst_case:
                cost = (side[[self._cost_row]] + self._wide(total_margin)).toarray().ravel()
                self.program = replace(self.program, cost=cost)

    def _entries(self, rows: sparse.csr_array, information: Information) -> Entries:
        """Every row's share in every term. An input's coefficient is the constant one."""
        terms = Terms.joined([information.rules, information.inputs])
        columns = np.append(self.coefficients, np.full(len(information.inputs), self._one))
        shares = (rows @ sums(terms.cell, rows.shape[1])).tocoo()
        return Entries(
            replace(terms[shares.col], cell=shares.row.astype(np.intp)), columns[shares.col], shares.data
        )

    def _with_shared_sums(self, entries: Entries) -> Entries:
        """The cost has an atom for each step, so its many terms on one long span are summed only once."""
        long = (entries.spans.cell == self._cost_row) & (entries.spans.stop - entries.spans.start > 1)
        own = entries[long]
        keys = np.column_stack([own.spans.series, own.spans.start, own.spans.stop])
        spans, span_of = np.unique(keys, axis=0, return_inverse=True)
        shared = Terms.of(self._cost_row, *spans.T)
        totals = self._columns(len(spans), self._label("slope", shared), lower=-np.inf)
        summed = sums(span_of, len(spans)) @ self.program.picks(own.column, own.value)
        self._require(
            summed - self.program.picks(totals), self._label("slope_sum", shared), lower=0.0, upper=0.0
        )
        return entries[~long] + Entries(shared, totals, np.ones(len(spans)))

    def _with_totals(self, entries: Entries) -> tuple[Entries, sparse.csr_array]:
        """The dual of each bound on a block's total, for the cost: it sees the block step by step."""
        duals, bounds = [np.zeros(0, np.intp)], [np.zeros(0)]
        for number, deviations in enumerate(self._sets):
            if deviations.totals is None or deviations.edges is None:
                continue
            blocks = Terms.of(self._cost_row, number, deviations.edges[:-1], deviations.edges[1:])
            for sign, bound in zip((-1, 1), deviations.totals.T, strict=True):
                duals.append(self._columns(len(blocks), self._label(f"total_dual_{LIMITS[sign]}", blocks)))
                bounds.append(sign * bound)
                entries += Entries(blocks, duals[-1], np.full(len(blocks), -sign, float))
        margin = self.program.picks(np.concatenate(duals), np.concatenate(bounds)).sum(axis=0)
        return entries, sparse.csr_array(margin[None])

    def _atoms(self, entries: Entries) -> tuple[Terms, sparse.csr_array]:
        """The atoms that have any width, and the coefficient of each as a row over the columns."""
        spans = entries.spans
        stride = int(spans.stop.max(initial=0)) + 1
        group = (spans.cell * len(self._sets) + spans.series) * stride
        cuts = np.unique(np.concatenate([group + spans.start, group + spans.stop]))
        first = np.searchsorted(cuts, group + spans.start)
        count = np.searchsorted(cuts, group + spans.stop) - first
        entry = np.repeat(np.arange(len(spans)), count)
        piece = first[entry] + np.arange(len(entry)) - np.repeat(count.cumsum() - count, count)
        used, atom = np.unique(piece, return_inverse=True)
        slopes = sums(atom, len(used)) @ self.program.picks(entries.column[entry], entries.value[entry])
        row, series = np.divmod(cuts[used] // stride, max(len(self._sets), 1))
        atoms = Terms.of(row, series, cuts[used] % stride, cuts[used + 1] % stride)
        low, high = self._ranges(atoms)
        matters = (high - low > NO_WIDTH) & (np.diff(slopes.indptr) > 0)
        return atoms[matters], slopes[matters]

    def _ranges(self, atoms: Terms) -> tuple[Floats, Floats]:
        low, high = np.zeros((2, len(atoms)))
        for number, deviations in enumerate(self._sets):
            if (own := atoms.series == number).any():
                low[own], high[own] = deviations.sum_range(atoms.start[own], atoms.stop[own])
        return low, high

    def _exposures(
        self, atoms: Terms, slopes: sparse.csr_array, limits: Sequence[Flags]
    ) -> list[tuple[Terms, sparse.csr_array]]:
        """How far each atom can raise a row with an upper limit, and lower one with a lower limit."""
        # Each slope is a multiple of the first that is parallel to it, and only that is split into signs.
        first, multiple = parallel_rows(slopes)
        constant = slopes[:, [self._one]].toarray().ravel()
        varies = np.diff(slopes.indptr) > (constant != 0)
        split = np.flatnonzero(varies & (first == np.arange(len(atoms))))
        parts = np.full((2, len(atoms)), self._one)
        for part, name in zip(parts, ("slope_positive", "slope_negative"), strict=True):
            part[split] = self._columns(len(split), self._label(name, atoms[split]))
        picks, label = self.program.picks, self._label("slope_parts", atoms[split])
        self._require(
            self._wide(slopes[split]) - picks(parts[0, split]) + picks(parts[1, split]), label, 0.0, 0.0
        )
        positive, negative = np.where(multiple > 0, parts[:, first], parts[::-1, first])
        up, down = (np.where(varies, np.abs(multiple), (sign * constant).clip(0)) for sign in (1, -1))

        def weighted(on_positive: Floats, on_negative: Floats) -> sparse.csr_array:
            return picks(positive, up * on_positive) + picks(negative, down * on_negative)

        low, high = self._ranges(atoms)
        moves = weighted(high, -low), weighted(-low, high)
        return [
            (atoms[each[atoms.cell]], move[each[atoms.cell]])
            for each, move in zip(limits, moves, strict=True)
        ]

    def _margins(self, atoms: Terms, exposures: sparse.csr_array, limit: str) -> sparse.csr_array:
        """Each row's worst case over its atoms, with a budget's dual as in Bertsimas and Sim (2004)."""
        row_count = self._cost_row + 1
        shared = np.zeros(len(atoms), bool)
        margins = []
        for number, deviations in enumerate(self._sets):
            own = np.flatnonzero(atoms.series == number)
            if deviations.budget is None or not len(own):
                continue
            use = deviations.budget_use(atoms.start[own], atoms.stop[own])
            binds = np.bincount(atoms.cell[own], use)[atoms.cell[own]] > deviations.budget + 1e-9
            own, use = own[binds], use[binds]
            shared[own] = True
            rows, row_of = np.unique(atoms.cell[own], return_inverse=True)
            label = Label(f"budget_dual_{limit}", self._about[rows], (self._names[number],))
            prices = self._columns(len(rows), label)
            excess = self._columns(len(own), self._label(f"beyond_budget_{limit}", atoms[own]))
            picks = self.program.picks
            uncovered = self._wide(exposures[own]) - picks(prices[row_of], use) - picks(excess)
            self._require(uncovered, self._label(f"budget_{limit}", atoms[own]), upper=0.0)
            margins.append(sums(rows, row_count, deviations.budget) @ picks(prices))
            margins.append(sums(atoms.cell[own], row_count) @ picks(excess))
        margins.append(sums(atoms.cell[~shared], row_count) @ exposures[~shared])
        return sum(map(self._wide, margins[1:]), self._wide(margins[0]))

    def _envelope_margins(self, rows: sparse.csr_array, information: Information) -> list[sparse.csr_array]:
        """What the envelopes add to each row's upper side, and to its lower side."""
        states = information.enveloped
        radii = [self._columns(len(states), Label(f"radius_{limit}", states)) for limit in LIMITS.values()]
        above, below = map(self.program.picks, radii)
        own = sums(information.definitions, rows.shape[0])
        others = rows[:, information.enveloped] - own
        positive, negative = others.maximum(0), (-others).maximum(0)
        return [positive @ above + (negative - own) @ below, positive @ below + (negative - own) @ above]

    def _keys(self, spans: Terms) -> tuple[np.ndarray, ...]:
        keys = self._names[spans.series], spans.start, spans.stop
        return (*keys, np.where(spans.side > 0, "up", "down")) if spans.side.any() else keys

    def _label(self, name: str, atoms: Terms) -> Label:
        return Label(name, self._about[atoms.cell], self._keys(atoms))

    def _columns(self, count: int, label: Label, lower: float = 0.0, upper: float = np.inf) -> Ints:
        self.program, columns = self.program.with_columns(count, lower, upper, label=label)
        return columns

    def _require(
        self,
        matrix: sparse.sparray,
        label: Label,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
    ) -> None:
        self.program = self.program.with_rows(matrix, lower, upper, label)

    def _wide(self, matrix: sparse.sparray) -> sparse.csr_array:
        return widen(matrix, len(self.program))

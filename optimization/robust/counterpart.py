"""The robust counterpart of a program whose columns follow affine rules.

A row's value is its nominal value plus Σ c · (the summed deviation over an atom), where the atoms are the
pieces into which the spans of its terms cut each other, and each c is linear in the rules' coefficients.
An equation holds over the set if every c is zero. An inequality holds if it does with each atom at its
worse end. Long spans make few atoms, which is why the counterpart grows only linearly with the horizon.

A state whose rule cannot follow its equation exactly gets an envelope: two radii that bound what the rule
misses, grow by the equation's own worst residual, and count against every row that uses the state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.robust.rules import Terms
from morrow.optimization.robust.sets import NO_WIDTH, Deviations
from morrow.optimization.solvers.program import Program, sums, widen


@dataclass(frozen=True)
class Information:
    """Which columns are uncertain inputs, what the others may see, and which states need an envelope."""

    inputs: Terms
    rules: Terms
    enveloped: Ints  # columns
    definitions: Ints  # the row that defines each of them, with a coefficient of one


@dataclass(frozen=True)
class _Entries:
    """Entry k adds `value[k]` × column `column[k]` to the coefficient of a span in row `spans.cell[k]`."""

    spans: Terms
    column: Ints
    value: Floats

    def __getitem__(self, chosen: Flags | Ints) -> "_Entries":
        return _Entries(self.spans[chosen], self.column[chosen], self.value[chosen])

    def __add__(self, other: "_Entries") -> "_Entries":
        spans = Terms.joined([self.spans, other.spans])
        return _Entries(spans, np.append(self.column, other.column), np.append(self.value, other.value))


class Counterpart:
    """`program` holds for every deviation in `sets`, and its cost is the worst case.

    Its first columns are the nominal program's. `coefficients` are the columns of the rules' terms.
    """

    def __init__(
        self, nominal: Program, sets: Sequence[Deviations], information: Information, worst_case: bool = True
    ) -> None:
        self._sets = sets
        self.program, self.coefficients = nominal.with_columns(len(information.rules), lower=-np.inf)
        (self._one,) = self._columns(1, lower=1.0, upper=1.0)

        # The bounds of whatever moves become rows, and so does the cost.
        moving = np.union1d(information.rules.cell, information.enveloped).astype(np.intp)
        cost_row = sparse.csr_array(nominal.cost[None] * worst_case)
        rows = sparse.vstack([nominal.matrix, nominal.picks(moving), cost_row], format="csr")
        lower = np.concatenate([nominal.row_lower, nominal.lower[moving], [-np.inf]])
        upper = np.concatenate([nominal.row_upper, nominal.upper[moving], [0.0]])
        self._cost_row = len(lower) - 1
        exact = lower == upper
        exact[information.definitions] = False

        entries = self._entries(rows, information)
        entries, total_margin = self._with_totals(self._with_shared_sums(entries))
        atoms, slopes = self._atoms(entries)
        self._require(slopes[exact[atoms.cell]], lower=0.0, upper=0.0)
        atoms, slopes = atoms[~exact[atoms.cell]], slopes[~exact[atoms.cell]]
        rises, falls = self._exposures(atoms, slopes)
        envelope = self._envelope_margins(rows, information)

        for sign, bound, exposures, drift in zip(
            (1, -1), (upper, lower), (rises, falls), envelope, strict=True
        ):
            bounded = np.isfinite(bound) & ~exact
            margin = self._margins(atoms[bounded[atoms.cell]], exposures[bounded[atoms.cell]])
            margin = self._wide(margin) + self._wide(drift)
            side = self._wide(sign * rows) + margin
            bounded[self._cost_row] = False
            bounded &= np.diff(margin.indptr) > 0
            self._require(side[bounded], upper=sign * bound[bounded])
            if sign > 0 and worst_case:
                cost = (side[[self._cost_row]] + self._wide(total_margin)).toarray().ravel()
                self.program = replace(self.program, cost=cost)

    def _entries(self, rows: sparse.csr_array, information: Information) -> _Entries:
        """Every row's share in every term. An input's coefficient is the constant one."""
        terms = Terms.joined([information.rules, information.inputs])
        columns = np.append(self.coefficients, np.full(len(information.inputs), self._one))
        shares = (rows @ sums(terms.cell, rows.shape[1])).tocoo()
        return _Entries(
            replace(terms[shares.col], cell=shares.row.astype(np.intp)), columns[shares.col], shares.data
        )

    def _with_shared_sums(self, entries: _Entries) -> _Entries:
        """The cost has an atom for each step, so its many terms on one long span are summed only once."""
        long = (entries.spans.cell == self._cost_row) & (entries.spans.stop - entries.spans.start > 1)
        own = entries[long]
        keys = np.column_stack([own.spans.series, own.spans.start, own.spans.stop])
        spans, span_of = np.unique(keys, axis=0, return_inverse=True)
        totals = self._columns(len(spans), lower=-np.inf)
        summed = sums(span_of, len(spans)) @ self.program.picks(own.column, own.value)
        self._require(summed - self.program.picks(totals), lower=0.0, upper=0.0)
        return entries[~long] + _Entries(Terms.of(self._cost_row, *spans.T), totals, np.ones(len(spans)))

    def _with_totals(self, entries: _Entries) -> tuple[_Entries, sparse.csr_array]:
        """The dual of each bound on a block's total, for the cost: it sees the block step by step."""
        duals, bounds = [np.zeros(0, np.intp)], [np.zeros(0)]
        for number, deviations in enumerate(self._sets):
            if deviations.totals is None or deviations.edges is None:
                continue
            blocks = Terms.of(self._cost_row, number, deviations.edges[:-1], deviations.edges[1:])
            for sign, bound in zip((-1.0, 1.0), deviations.totals.T, strict=True):
                duals.append(self._columns(len(blocks)))
                bounds.append(sign * bound)
                entries += _Entries(blocks, duals[-1], np.full(len(blocks), -sign))
        margin = self.program.picks(np.concatenate(duals), np.concatenate(bounds)).sum(axis=0)
        return entries, sparse.csr_array(margin[None])

    def _atoms(self, entries: _Entries) -> tuple[Terms, sparse.csr_array]:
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
        atoms = Terms(row, series, cuts[used] % stride, cuts[used + 1] % stride)
        low, high = self._ranges(atoms)
        matters = (high - low > NO_WIDTH) & (np.diff(slopes.indptr) > 0)
        return atoms[matters], slopes[matters]

    def _ranges(self, atoms: Terms) -> tuple[Floats, Floats]:
        low, high = np.zeros((2, len(atoms)))
        for number, deviations in enumerate(self._sets):
            if (own := atoms.series == number).any():
                low[own], high[own] = deviations.sum_range(atoms.start[own], atoms.stop[own])
        return low, high

    def _exposures(self, atoms: Terms, slopes: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
        """How far each atom can raise its row, and lower it, by the two signed parts of its slope."""
        constant = slopes[:, [self._one]].toarray().ravel()
        varies = np.diff(slopes.indptr) > (constant != 0)
        parts = []
        for sign in (1, -1):
            columns = np.full(len(atoms), self._one)
            columns[varies] = self._columns(int(varies.sum()))
            parts.append((columns, np.where(varies, 1.0, (sign * constant).clip(0))))

        def weighted(on_positive: Floats | float, on_negative: Floats | float) -> sparse.csr_array:
            (positive, share_up), (negative, share_down) = parts
            picks = self.program.picks
            return picks(positive, share_up * on_positive) + picks(negative, share_down * on_negative)

        self._require((self._wide(slopes) - weighted(1.0, -1.0))[varies], lower=0.0, upper=0.0)
        low, high = self._ranges(atoms)
        return weighted(high, -low), weighted(-low, high)

    def _margins(self, atoms: Terms, exposures: sparse.csr_array) -> sparse.csr_array:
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
            prices, excess = self._columns(len(rows)), self._columns(len(own))
            picks = self.program.picks
            self._require(self._wide(exposures[own]) - picks(prices[row_of], use) - picks(excess), upper=0.0)
            margins.append(sums(rows, row_count, deviations.budget) @ picks(prices))
            margins.append(sums(atoms.cell[own], row_count) @ picks(excess))
        margins.append(sums(atoms.cell[~shared], row_count) @ exposures[~shared])
        return sum(map(self._wide, margins[1:]), self._wide(margins[0]))

    def _envelope_margins(self, rows: sparse.csr_array, information: Information) -> list[sparse.csr_array]:
        """What the envelopes add to each row's upper side, and to its lower side."""
        count = len(information.enveloped)
        radii = self._columns(count), self._columns(count)
        above, below = map(self.program.picks, radii)
        own = sums(information.definitions, rows.shape[0])
        others = rows[:, information.enveloped] - own
        positive, negative = others.maximum(0), (-others).maximum(0)
        return [positive @ above + (negative - own) @ below, positive @ below + (negative - own) @ above]

    def _columns(self, count: int, lower: float = 0.0, upper: float = np.inf) -> Ints:
        self.program, columns = self.program.with_columns(count, lower, upper)
        return columns

    def _require(
        self, matrix: sparse.sparray, lower: Floats | float = -np.inf, upper: Floats | float = np.inf
    ) -> None:
        self.program = self.program.with_rows(matrix, lower, upper)

    def _wide(self, matrix: sparse.sparray) -> sparse.csr_array:
        return widen(matrix, len(self.program))

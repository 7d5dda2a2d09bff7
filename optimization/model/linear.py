"""Linear expressions of one step as sparse entries, ready to be repeated over a horizon."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.optimization.equations.algebra import generate_standard_repn
from morrow.optimization.equations.conditions import Conditions
from morrow.optimization.equations.draft import Draft, Expression


class Linear:
    """Entry k adds `coefficient[k]` times column `column[k]`, `lag[k]` steps ago, to row `row[k]`."""

    def __init__(self, draft: Draft, expressions: Iterable[Expression]) -> None:
        forms = [generate_standard_repn(expression, quadratic=False) for expression in expressions]
        if not all(form.is_linear() for form in forms):
            raise InputError("A component's equations must be linear: one multiplies or divides variables.")
        references = [draft.references[id(variable)] for form in forms for variable in form.linear_vars]
        self.shape = len(forms), len(draft.columns)
        self.constant = np.array([form.constant for form in forms], float)
        self.row = np.repeat(np.arange(len(forms)), [len(form.linear_vars) for form in forms])
        self.column = np.array([reference.column for reference in references], np.intp)
        self.lag = np.array([reference.lag for reference in references], np.intp)
        self.coefficient = np.array([value for form in forms for value in form.linear_coefs], float)
        self.factors = {k: each.factor for k, each in enumerate(references) if each.factor is not None}
        self._latest: dict[tuple[int, int], sparse.csr_array] = {}  # the next day has the same matrix

    def coefficients(self, conditions: Conditions) -> Floats:
        """(steps, entries)."""
        values = np.tile(self.coefficient, (len(conditions), 1))
        profiles = {id(factor): factor for factor in self.factors.values()}  # many entries share one
        figures = {key: conditions.of(factor) for key, factor in profiles.items()}
        for entry, factor in self.factors.items():
            values[:, entry] *= figures[id(factor)]
        return values

    def dense(self, coefficients: Floats | None = None) -> Floats:
        """The entries without a lag, as (rows, columns)."""
        now = self.lag == 0
        values = self.coefficient if coefficients is None else coefficients
        matrix = np.zeros(self.shape)
        np.add.at(matrix, (self.row[now], self.column[now]), values[now])
        return matrix

    def repeat(self, conditions: Conditions, past_steps: int) -> sparse.csr_array:
        """The matrix for a whole horizon. Steps before the start come last, as negative indices do."""
        key = len(conditions), past_steps
        if self.factors or type(conditions) is not Conditions:
            return self._repeated(conditions, past_steps)
        if key not in self._latest:
            self._latest = {key: self._repeated(conditions, past_steps)}
        return self._latest[key]

    def _repeated(self, conditions: Conditions, past_steps: int) -> sparse.csr_array:
        (rows, columns), steps = self.shape, len(conditions)
        row = np.arange(steps)[:, None] * rows + self.row
        column = conditions.steps_before(self.lag) % (steps + past_steps) * columns + self.column
        entries = self.coefficients(conditions).ravel(), (row.ravel(), column.ravel())
        matrix = sparse.csr_array(entries, shape=(steps * rows, (steps + past_steps) * columns))
        matrix.eliminate_zeros()
        return matrix

    def evaluate(self, conditions: Conditions, values: Floats) -> Floats:
        """(steps, rows), for `values` of (steps + past steps, columns)."""
        terms = self.coefficients(conditions) * values[conditions.steps_before(self.lag), self.column]
        totals = np.zeros((self.shape[0], len(conditions)))
        np.add.at(totals, self.row, terms.T)
        return totals.T

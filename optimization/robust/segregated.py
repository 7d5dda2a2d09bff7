"""The counterpart for segregated rules (Chen, Sim, Sun and Zhang 2008), which see only the present step.

    x_t = x⁰_t + y⁺_t · max(δ_t, 0) + y⁻_t · min(δ_t, 0)

A step deviates to one side at a time, so it moves a row by at most max(0, c⁺ · high, c⁻ · low).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from morrow.data.values import Flags, Floats
from morrow.optimization.robust.counterpart import LIMITS, Counterpart
from morrow.optimization.robust.rules import Entries, Terms
from morrow.optimization.robust.sets import NO_WIDTH


class SegregatedCounterpart(Counterpart):
    """Each atom is one side of one step."""

    def _atoms(self, entries: Entries) -> tuple[Terms, sparse.csr_array]:
        entries, sides, slopes = _step_by_step(entries), [], []
        for side in (1, -1):
            atoms, slope = super()._atoms(entries[entries.spans.side != -side])
            atoms = replace(atoms, side=np.full(len(atoms), side))
            wide = np.abs(self._ends(atoms)) > NO_WIDTH
            sides.append(atoms[wide])
            slopes.append(slope[wide])
        return Terms.joined(sides), sparse.vstack(slopes, format="csr")

    def _exposures(
        self, atoms: Terms, slopes: sparse.csr_array, limits: Sequence[Flags]
    ) -> list[tuple[Terms, sparse.csr_array]]:
        moves, exposed = sparse.diags_array(self._ends(atoms)) @ slopes, []
        for (sign, limit), bounded in zip(LIMITS.items(), limits, strict=True):
            own = bounded[atoms.cell]
            keys = np.column_stack([atoms.cell, atoms.series, atoms.start, atoms.stop])[own]
            unique, step_of = np.unique(keys, axis=0, return_inverse=True)
            steps = Terms.of(*unique.T)
            most = self._columns(len(steps), self._label(f"margin_{limit}", steps))
            uncovered = self._wide(sign * moves[own]) - self.program.picks(most[step_of])
            self._require(uncovered, self._label(f"margin_{limit}_covers", atoms[own]), upper=0.0)
            exposed.append((steps, self.program.picks(most)))
        return exposed

    def _ends(self, atoms: Terms) -> Floats:
        low, high = self._ranges(atoms)
        return np.where(atoms.side > 0, high, low)


def _step_by_step(entries: Entries) -> Entries:
    count = entries.spans.stop - entries.spans.start
    repeated = entries[np.arange(len(count)).repeat(count)]
    step = repeated.spans.start + np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
    return replace(repeated, spans=replace(repeated.spans, start=step, stop=step + 1))

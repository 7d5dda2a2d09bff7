"""A year's peak charges, from the peaks of the periods that stand for its days."""

import numpy as np

from morrow.data.periods import MONTHS
from morrow.optimization.model.problem import Problem
from morrow.optimization.sizing.periods import Periods
from morrow.optimization.solvers.program import Program, sums


def with_peak_charges(program: Program, problem: Problem, periods: Periods) -> Program:
    """Each bill is for the mean of its k highest days, among the periods p that occur in it on n_p days:

        billed ≥ floor,  billed ≥ threshold + Σ min(n_p, k) / k · excess_p,  excess_p ≥ peak_p − threshold

    Where the data covers only some months, their bills stand for all twelve.
    """
    occurrences = [
        (number, month, days)
        for number, each in enumerate(periods.periods)
        for month, days in zip(each.months, each.days, strict=True)
    ]
    period, month, days = map(np.array, zip(*occurrences, strict=True))
    times_a_year = {"month": len(MONTHS) / len(np.unique(month)), "year": 1.0}
    for peak in problem.model.billed_peaks:
        counts = np.isin(month, peak.months)
        bills, bill = np.unique(month[counts] * (peak.per == "month"), return_inverse=True)
        charge = peak.charge_per_kw * times_a_year[peak.per]
        program, billed = program.with_columns(len(bills), lower=peak.floor_kw, cost=charge)
        peaks = problem.cells(peak.worst)[(period[counts] + 1) * periods.steps_each - 1]
        if peak.highest == 1:
            program = program.with_rows(program.picks(peaks) - program.picks(billed[bill]), upper=0.0)
            continue
        program, thresholds = program.with_columns(len(bills))
        program, excess = program.with_columns(len(bill))
        picks, shares = program.picks, np.minimum(days[counts] / peak.highest, 1)
        program = program.with_rows(picks(peaks) - picks(thresholds[bill]) - picks(excess), upper=0.0)
        mean_kw = picks(thresholds) + sums(bill, len(bills), shares) @ picks(excess)
        program = program.with_rows(mean_kw - picks(billed), upper=0.0)
    return program

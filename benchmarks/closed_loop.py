"""What the defaults cost from March to November on the reference sites, and how long that takes to find."""

from datetime import date, timedelta

from benchmarks.measure import Figure, in_fresh_process, reference_site, timed
from morrow.evaluation.backtest.run import backtest
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import load_site

MOST_EUR = {"aargau": 4792, "belgium": 8122, "aargau-committed": 7758, "belgium-committed": 9527}
DAYS = 275


def run(quick: bool) -> list[Figure]:
    figures = []
    (_, short_seconds, short_gb), days = (
        in_fresh_process(_cost, "aargau", 3 if quick else 28),
        28 if quick else DAYS,
    )
    for name, most_eur in MOST_EUR.items():
        cost, seconds, gigabytes = in_fresh_process(_cost, name, days)
        figures += [
            Figure(f"{name}, {days} days: cost", cost, "EUR", at_most=None if quick else most_eur),
            Figure("  time, in one process", seconds, "s", at_most=300),
            Figure("  memory", gigabytes, "GB", at_most=1),
        ]
        if name == "aargau":
            figures.append(
                Figure("  time against a tenth of the days", seconds / short_seconds, "×", at_most=12)
            )
            figures.append(
                Figure("  memory against a tenth of the days", gigabytes / short_gb, "×", at_most=12)
            )
        if name == "belgium-committed":
            same_cost, shared_seconds = timed(_cost, name, days, 2)
            figures.append(Figure("  time, on two workers", shared_seconds, "s"))
            figures.append(
                Figure("  one process against two workers", seconds / shared_seconds, "×", at_least=1.5)
            )
            figures.append(Figure("  their difference in cost", abs(same_cost - cost), "EUR", at_most=1e-6))
    return figures


def _cost(name: str, days: int, workers: int = 1) -> float:
    site = load_site(reference_site(name))
    first = date(2019 if name.startswith("aargau") else 2024, 3, 1)
    result = backtest(
        ingest(site),
        site.plant,
        site.plan,
        first,
        first + timedelta(days - 1),
        solver="highs",
        workers=workers,
    )
    return result.results[0]["cost"]

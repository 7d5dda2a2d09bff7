"""`make results DATA=FOLDER`: replay the reference sites from March to November, and print their costs."""

import argparse
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import morrow
from morrow.optimization.choices import Method
from results.sites import site, year_of

# Nothing is known before its time: the step is decided before it is measured, and prices come at 13:00.
AS_RUN = {"plan.sees": "past", "series.spot.published": "13:00"}
BID_AT_NOON = AS_RUN | {"plan.lead": "12h", "step": "1h"}
BIDDERS: tuple[Method, ...] = ("stochastic", "interval", "aaro")


@dataclass(frozen=True)
class Case:
    site: str
    overrides: dict[str, Any]
    methods: tuple[Method, ...] = ()


CASES = {
    **{name: Case(name, AS_RUN) for name in ("aargau", "belgium", "depot")},
    **{name: Case(name, BID_AT_NOON, BIDDERS) for name in ("aargau-committed", "belgium-committed")},
    **{
        f"{name}-ideal": Case(name, {})
        for name in ("aargau", "belgium", "depot", "aargau-committed", "belgium-committed")
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m results", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with the prepared CSV files")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--workers", type=int, help="processes to use; by default one for each core")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    print("| case | run | cost, EUR | unserved kWh | seconds |\n|---|---|--:|--:|--:|")
    for name in options.cases or CASES:
        try:
            backtest = replayed(CASES[name], options.data.absolute(), options.workers)
        except morrow.InputError as error:
            parser.error(str(error))
        for run in backtest.results:
            figures = " | ".join(f"{run[key]:,.0f}" for key in ("cost", "unserved_kwh", "seconds"))
            print(f"| {name} | {run['name']} | {figures} |", flush=True)


def replayed(case: Case, data: Path, workers: int | None) -> morrow.Backtest:
    year, loaded = year_of(case.site), morrow.load_site(site(case.site, data), case.overrides)
    first, last = date(year, 3, 1), date(year, 11, 30)
    return morrow.backtest(loaded, first, last, methods=case.methods, solver="highs", workers=workers)


if __name__ == "__main__":
    main()

"""The functions behind `import morrow`: the jobs, taking and returning Python and pandas objects.

Powers are in kW, energies in kWh, and prices in the site's currency per kWh. Each function raises InputError
for bad input, with the message that the command line prints.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.errors import MorrowError as MorrowError
from morrow.data.quality.findings import SeriesQuality
from morrow.data.spelling import suggestion
from morrow.data.values import Value as Value
from morrow.evaluation.backtest.results import Backtest
from morrow.evaluation.forecasts.comparison import ForecastComparison
from morrow.flows.jobs.backtest import backtest as backtest_job
from morrow.flows.jobs.check import check as check_job
from morrow.flows.jobs.dates import parse_day
from morrow.flows.jobs.dispatch import dispatch as dispatch_job
from morrow.flows.jobs.forecast import forecast as forecast_job
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.outcome import Progress
from morrow.flows.jobs.plan import plan as plan_job
from morrow.flows.jobs.read import read as read_job
from morrow.flows.jobs.requests import (
    BacktestRequest,
    CheckRequest,
    ForecastRequest,
    PlanRequest,
    SizeRequest,
)
from morrow.flows.jobs.size import size as size_job
from morrow.flows.jobs.sweep import sweep_texts
from morrow.flows.outputs.files import require_writable
from morrow.flows.outputs.results import read_plan
from morrow.flows.site.definition import Site, build_site, site_file
from morrow.flows.site.document import read_document
from morrow.flows.site.overrides import overridden
from morrow.optimization.choices import Control, Method, SolverName
from morrow.optimization.components import Component as Component
from morrow.optimization.equations.columns import Role as Role
from morrow.optimization.equations.columns import SoftConstraint as SoftConstraint
from morrow.optimization.errors import InfeasibleError as InfeasibleError
from morrow.optimization.results import Plan
from morrow.optimization.sizing.results import Sizing

Item = TypeVar("Item")


def load_site(
    source: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    series: Mapping[str, pd.Series] | pd.DataFrame | None = None,
    regressors: Mapping[str, Any] | None = None,
    components: Mapping[str, type[Component]] | None = None,
    cache: bool = False,
) -> Site:
    """Read a site file, or take its content as a dictionary.

    `overrides` changes keys, like `{"plan.level": 0.8}`. Each of `series` stands in for the file of the
    `[series]` table of its name. `regressors` are scikit-learn regressors, each under a new model name.
    `components` are your own kinds of `Component`, each under the name of its table.
    With `cache`, forecasters keep their fits and past errors in the workspace, as the commands do.
    """
    if isinstance(source, Mapping):
        path, document = Path("site.toml"), {"version": 1, **source}
    else:
        path = site_file(source)
        document = read_document(path)
    site = build_site(overridden(document, overrides or {}), path, components=components)
    given = {} if series is None else dict(series.items())
    for name, values in given.items():
        if name not in site.series:
            raise InputError(f"The site has no series {name!r}. {suggestion(str(name), site.series)}")
        if not isinstance(values, pd.Series) or not isinstance(values.index, pd.DatetimeIndex):
            raise InputError(f"series {name!r} must be a pandas Series with a DatetimeIndex.")
    return replace(site, given=given, regressors=dict(regressors or {}), original=document, cache=cache)


def read(file: str | Path, **options: Any) -> pd.Series:
    """A meter or market file, in kW or currency per kWh. `options` are the reading keys of a series."""
    reading = read_job(file, options)
    values = reading.values.tz_convert(reading.timezone)
    values.attrs.update(unit=reading.unit, notes=list(reading.notes))
    return values


def measurements(site: Site) -> pd.DataFrame:
    """The site's series on its grid, in kW or currency per kWh, with NaN where missing."""
    return ingest(_checked(site)).frame


def check(site: Site, *, out: str | Path | None = None) -> dict[str, SeriesQuality]:
    """The quality of each series."""
    return check_job(_checked(site), CheckRequest(), _folder(out)).result


def forecast(
    site: Site,
    first: date | str,
    last: date | str,
    *,
    series: str | Sequence[str] = (),
    models: str | Sequence[str] = (),
    quantiles: str | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> ForecastComparison:
    """Forecast each day from `first` to `last` from what was known then, and score the forecasts."""
    request = ForecastRequest(
        first=parse_day(first, "first"),
        last=parse_day(last, "last"),
        series=_listed(series),
        models=_listed(models),
        quantiles=quantiles,
    )
    return forecast_job(_checked(site), request, _folder(out), progress).result


def plan(
    site: Site,
    day: date | str | None = None,
    *,
    at: datetime | str | None = None,
    method: Method | None = None,
    state: Mapping[str, float | str] | None = None,
    solver: SolverName = "auto",
    export: str | Path | None = None,
    verify: int = 0,
    out: str | Path | None = None,
) -> Plan:
    """The plan for a local day, by default the day after the measurements end; or from the step `at` on.

    `state` is in kWh, kW or hours, as its keys say. `verify` samples of the plan's set are tried, for
    the summary in `out`. Raises InfeasibleError if the plant cannot cope.
    """
    request = PlanRequest(
        day=None if day is None else parse_day(day, "day"),
        at=at.isoformat() if isinstance(at, datetime) else at,
        method=method,
        state=state or {},
        verify=verify,
        solver=solver,
        export=None if export is None else Path(export),
    )
    return plan_job(_checked(site), request, _folder(out)).result


def load_plan(folder: str | Path) -> Plan:
    """A plan from the folder that it was written to."""
    return read_plan(Path(folder))


def dispatch(
    plan: Plan | str | Path,
    at: datetime | str,
    observed: pd.DataFrame | str | Path,
    *,
    control: str | None = None,
) -> dict[str, Any]:
    """The set points in kW for the step that holds `at`, as `{time, setpoints, clipped, warnings}`."""
    return dispatch_job(
        Path(plan) if isinstance(plan, str) else plan,
        at,
        Path(observed) if isinstance(observed, str) else observed,
        control,
    )


def backtest(
    site: Site,
    first: date | str,
    last: date | str,
    *,
    methods: Method | Sequence[Method] = (),
    controls: Control | Sequence[Control] = (),
    levels: float | Sequence[float] = (),
    sweep: Mapping[str, Sequence[Any]] | Sequence[str] = (),
    solver: SolverName = "auto",
    workers: int | None = None,
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Run every pair of method and control against the measurements, beside the three references.

    `sweep` repeats the runs for each value of a site key, like `{"plan.level": [0.5, 0.8]}`.
    `workers` is the most processes to use. By default, a long back-test takes one for each core.
    """
    request = BacktestRequest(
        first=parse_day(first, "first"),
        last=parse_day(last, "last"),
        methods=_listed(methods),
        controls=_listed(controls),
        levels=_listed(levels),
        sweep=sweep_texts(sweep),
        solver=solver,
        workers=workers,
        resume=False,
    )
    return backtest_job(_checked(site), request, _folder(out), progress).result


def size(
    site: Site,
    *,
    solver: SolverName = "auto",
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """Which of the site's candidates to build and how large, for nominal values and for the worst case.

    Sizes are in kW, or kWh for a store. Raises InfeasibleError if no design meets the demands.
    """
    return size_job(_checked(site), SizeRequest(solver=solver), _folder(out), progress).result


def _checked(site: Site) -> Site:
    if not isinstance(site, Site):
        raise TypeError(f"expected a Site, not {type(site).__name__}: call morrow.load_site first")
    return site


def _listed(items: Item | Sequence[Item]) -> list[Item]:
    return list(items) if pd.api.types.is_list_like(items) else [items]  # type: ignore[arg-type, list-item]


def _folder(out: str | Path | None) -> Path | None:
    if out is None:
        return None
    require_writable(Path(out))
    return Path(out)

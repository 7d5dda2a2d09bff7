"""Day-by-day forecasts over a period, and their scores."""

from pathlib import Path

from morrow.data.clock import DAY
from morrow.evaluation.forecasts.comparison import ForecastComparison, compare_forecasts
from morrow.flows.jobs.ingest import ingest, warned_until
from morrow.flows.jobs.outcome import Outcome, Progress, conclude
from morrow.flows.jobs.requests import ForecastRequest
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site


def forecast(
    site: Site, request: ForecastRequest, out: Path | None = None, progress: Progress | None = None
) -> Outcome[ForecastComparison]:
    first, last = request.first, request.last
    dataset = warned_until(ingest(site), site.clock.midnight(last + DAY))
    comparison = step("forecast")(compare_forecasts)(
        dataset,
        first,
        last,
        request.series or None,
        request.models or None,
        request.quantiles,
        progress,
        site.regressors,
    )
    findings = {"from": first, "to": last, **comparison.summary()}
    return conclude("forecast", site, dataset, comparison, findings, out)

"""`forecast` and `backtest`: what would have happened over a period."""

from morrow.cli import views
from morrow.cli.flags import flags
from morrow.cli.options import (
    Cluster,
    Json,
    NoTrack,
    Out,
    Overrides,
    SiteFile,
    Sites,
)
from morrow.cli.running import run_and_show
from morrow.flows.jobs.requests import BacktestRequest, ForecastRequest


@flags
def forecast(
    site: SiteFile,
    request: ForecastRequest,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    no_track: NoTrack = False,
) -> None:
    """Forecast a period day by day, and score the forecasts."""
    run_and_show(request, views.forecast, [site], overrides, out, as_json, track=not no_track)


@flags
def backtest(
    sites: Sites,
    request: BacktestRequest,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    no_track: NoTrack = False,
    cluster: Cluster = None,
) -> None:
    """Run methods against the site's history, and compare their costs.

    Every pair of method and control runs, beside a rule that needs no forecast and perfect foresight.
    --sweep repeats them for each value of a site key, and says which lines to put in the site file.
    An interrupted back-test resumes when it is started again.
    """
    run_and_show(
        request, views.backtest, sites, overrides, out, as_json, not no_track, cluster, request.workers
    )

import numpy as np
import pytest

from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.init import init_from_template
from morrow.flows.jobs.plan import issue_forecast, plan
from morrow.flows.jobs.requests import PlanRequest
from morrow.flows.site.definition import load_site
from studies.sites import ANY_DAY

# Table II of Hönen, Hurink and Zwart: load, PV, vehicles, day-ahead and intraday price.
SHARES = {
    "scenario-a.toml": (0.1, 0.15, 0.05, 0.05, 0.1),
    "site.toml": (0.2, 0.25, 0.1, 0.1, 0.2),
    "scenario-c.toml": (0.35, 0.4, 0.2, 0.2, 0.3),
}


@pytest.mark.parametrize(
    ("name", "method", "steps"),
    [
        ("industrial", "interval", 96),
        ("district", "aaro", 288),
        ("microgrid", "aaro", 192),
        ("hub", "affine", 1),
    ],
)
def test_a_template_plans_by_its_papers_method_with_no_further_input(tmp_path, name, method, steps):
    patient = ["plan.time_limit=1h"]  # the test must not depend on the machine's speed
    outcome = plan(
        load_site(init_from_template(tmp_path, name), patient), PlanRequest(solver="highs", verify=4)
    )
    made = outcome.result
    assert (made.method, made.fallback) == (method, None)
    assert abs(len(made.schedule) - steps) in (0, 4)  # the clocks may change tomorrow
    assert made.cost["low"] < made.cost["nominal"] < made.cost["high"]
    assert outcome.summary["verify"]["worst_violation"] < 1e-5


@pytest.mark.parametrize("file", SHARES)
def test_the_microgrids_scenarios_have_the_papers_uncertainty(tmp_path, file):
    site = load_site(init_from_template(tmp_path, "microgrid").with_name(file))
    series = issue_forecast(site, ingest(site), ANY_DAY).series
    load, pv, vehicles, day_ahead, intraday = SHARES[file]
    shares = {f"load_{k}": load for k in range(1, 11)} | {
        "pv": pv,
        "day_ahead": day_ahead,
        "intraday": intraday,
    }
    assert series.keys() == shares.keys()
    for name, share in shares.items():
        assert np.allclose(series[name].bounds, np.outer([1 - share, 1 + share], series[name].point))
    trips = [trip.energy_kwh for each in site.plant.vehicle.values() for trip in each.trips]
    assert np.allclose(trips, [[10 - 10 * vehicles, 10 + 10 * vehicles]] * 5)
    assert 8 <= series["load_1"].point[:96].sum() / 4 <= 10

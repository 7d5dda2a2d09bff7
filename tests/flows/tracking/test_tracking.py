import json
import math
import time
from dataclasses import replace
from datetime import timedelta
from importlib.metadata import version

import pandas as pd
import pytest

from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.requests import BacktestRequest, ForecastRequest
from morrow.flows.orchestration.running import run_and_log
from morrow.flows.servers.mlflow_server import path_without_docker
from morrow.flows.site.definition import load_site
from morrow.flows.tracking import store
from morrow.flows.tracking.record import Chart, Record
from morrow.flows.tracking.records import data_hash

DAY = timedelta(days=1)


def artifacts(run):
    return {each.path for each in store.open_client().list_artifacts(run.info.run_id)}


@pytest.mark.usefixtures("mlflow_database")
def test_each_model_and_method_is_a_child_with_the_same_metrics(make_site, today, mlflow_runs, tmp_path):
    site, period = load_site(make_site()), {"first": today - 4 * DAY, "last": today - 2 * DAY}
    models = {"series": ["pv"], "models": ["sma", "persistence"]}
    scores = run_and_log(site, ForecastRequest(**period, **models)).summary["scores"]
    methods = {"methods": ["deterministic", "interval"], "workers": 1}
    outcome = run_and_log(site, BacktestRequest(**period, **methods), tmp_path / "out")
    results, verdict = outcome.summary["results"], outcome.summary["verdict"]
    runs, days = mlflow_runs("works"), f"{period['first']} to {period['last']}"

    for score in scores:
        child = runs[f"pv: {score['model']}"]
        assert child.data.tags["mlflow.parentRunId"] == runs[f"forecast {days}"].info.run_id
        assert all(child.data.metrics[key] == score[key] for key in ("nrmse", "crps", "calibration_max"))
        assert child.data.metrics["nrmse_by_hour"] == score["nrmse"] > 0
        assert artifacts(child) == {"calibration.png"}
    for result in results:
        child = runs[result["name"]]
        assert child.data.tags["mlflow.parentRunId"] == runs[f"backtest {days}"].info.run_id
        assert child.data.metrics["cost"] == result["cost"]
        assert child.data.metrics["cost_by_day"] == pytest.approx(result["cost"])
        assert child.info.end_time - child.info.start_time == pytest.approx(1000 * result["seconds"], abs=2)
        assert child.info.run_id in outcome.links["Compare"]
        assert child.data.params["storage.battery.capacity_kwh"] == "100"
    assert {"report.html", "summary.json", "costs.png"} <= artifacts(runs[f"backtest {days}"])
    parent = runs[f"backtest {days}"]
    assert parent.data.metrics["cost"] == runs[verdict["best"]].data.metrics["cost"]
    assert (parent.data.tags["verdict"], parent.data.tags["morrow.version"]) == (
        verdict["text"],
        version("morrow"),
    )
    assert parent.inputs.dataset_inputs[0].dataset.digest == parent.data.params["data_hash"]
    assert runs[f"forecast {days}"].data.metrics["nrmse"] == min(score["nrmse"] for score in scores)
    assert len({run.data.params["data_hash"] for run in runs.values()}) == 1


def test_the_hash_changes_with_one_value(make_site):
    dataset = ingest(load_site(make_site()))
    changed = dataset.frame.copy()
    changed.iloc[100, 0] += 1e-6
    assert data_hash(replace(dataset, frame=dataset.frame.iloc[:, ::-1])) == data_hash(dataset)
    assert data_hash(replace(dataset, frame=changed)) != data_hash(dataset)


def test_any_name_is_logged_and_everything_stays_in_the_workspace(mlflow_runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MORROW_HOME", "50% of ä")
    (tmp_path / "50% of ä").mkdir()
    (tmp_path / "50% of ä" / "mlflow.creating").touch()  # as a first run that was killed leaves it
    (tmp_path / "50% of ä" / "mlflow.db").write_text("half a database")
    name = "../Süd [50%] $x^$ 屋根"
    record = Record(
        name,
        params={"pv[1]": 1, "pv(1)": 2, "../up": "x" * 9000, "file": "https://ann:pw@host/a.csv"},
        metrics={"cost": 2.5, "gap_closed": None, "r2": math.nan, "method": "aaro"},
        charts=[Chart("chart", name, "kW", pd.DataFrame({name: [1, 2]}))],
    )
    first = store.log(name, record, time.time())
    run = mlflow_runs(name)[name]
    assert run.data.metrics == {"cost": 2.5}
    assert {"1", "2", "https://***@host/a.csv"} < set(run.data.params.values())
    assert artifacts(run) == {"chart.png"}
    assert [path.name for path in tmp_path.iterdir()] == ["50% of ä"]

    store.open_client().delete_experiment(first.experiment_id)
    store.log(name, record, time.time())
    assert list(mlflow_runs(f"{name} (2)")) == [name]


def test_old_runs_are_deleted_with_their_files(mlflow_database, mlflow_runs, tmp_path):
    (file := tmp_path / "summary.json").touch()
    ours = {"job": "plan", "site": "works"}
    for name, tags, age_days in (("old", ours, 9), ("new", ours, 1), ("a user's own", {}, 9)):
        store.log("works", Record(name, tags=tags, files=[file]), time.time() - age_days * 86400)
    store.delete_runs("works", time.time() - 5 * 86400)
    assert set(mlflow_runs("works")) == {"new", "a user's own"}
    assert len(list(store.artifact_folder().rglob("summary.json"))) == 2


def test_with_both_servers_down_a_plan_is_made_and_marked(
    morrow, make_site, dead_port, tmp_path, monkeypatch
):
    monkeypatch.setenv("PREFECT_API_URL", f"http://ann:s3cret@127.0.0.1:{dead_port}/api")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"postgresql://ann:s3cret@127.0.0.1:{dead_port}/runs")
    finished = morrow("plan", make_site(), "--json", "--out", tmp_path / "out")
    assert finished.json == json.loads((tmp_path / "out" / "summary.json").read_text())
    assert finished.json["degraded"]
    assert "Prefect does not answer" in finished.err
    assert "MLflow is unavailable" in finished.err
    assert "s3cret" not in finished.out + finished.err


def test_the_server_gets_a_path_without_docker(tmp_path):
    for folder, program in (("with", "docker"), ("without", "git")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / program).touch(0o755)
    assert path_without_docker(f"{tmp_path / 'with'}:{tmp_path / 'without'}") == str(tmp_path / "without")

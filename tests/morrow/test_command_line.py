import json
import os
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

from morrow.data.settings import ReadOptions

DAY = ("--day", "2024-10-24")
PERIOD = ("--from", "2024-10-24", "--to", "2024-10-25")


def imported_by(*arguments):
    script = "import sys, morrow.cli; status = morrow.cli.main(); print(*sys.modules); sys.exit(status)"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return set(
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[-1].split()
    )


def test_help_imports_nothing_heavy():
    assert not imported_by("--help") & {"numpy", "pandas", "pydantic", "rich", "prefect", "mlflow"}


def test_no_track_imports_neither_prefect_nor_mlflow(shop):
    modules = imported_by("plan", shop.path, *DAY, "--no-track")
    assert "morrow.optimization.planner" in modules
    assert not modules & {"prefect", "mlflow"}


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        (
            ("plan", *DAY, "--set", "plan.levle=1"),
            2,
            "site.toml: plan.levle: unknown key. Did you mean level?",
        ),
        (("plan", *DAY, "--set", "series.pv.column=sun"), 2, 'no column "sun"'),
        (("plan", *DAY, "--set", "series.pv.file=gone.csv"), 2, "gone.csv"),
        (("plan", *DAY, "--method", "aro"), 2, "Did you mean aaro?"),
        (("plan", *DAY, "--state", "battery.energy=3"), 2, "battery.energy_kwh"),
        (("plan", *DAY, "--state", "battery.energy_kwh=41"), 2, "capacity_kwh"),
        (("plan", *DAY, "--state", "80"), 2, "KEY=VALUE"),
        (("plan", *DAY, "--export", "model.txt"), 2, ".mps"),
        (("plan", "--day", "24/10/2024"), 2, "Write it like 2024-05-22"),
        (("plan", "--day", "2030-01-01"), 2, "from 2024-10-10 to 2024-10-29"),
        (("plan", "--day", "2020-01-01"), 2, "from 2024-10-10 to 2024-10-29"),
        (("plan", "--day", "9999-12-31"), 2, "outside the data"),
        (("forecast", "--from", "2024-10-24", "--to", "2025-01-01"), 2, "2024-10-29"),
        (("forecast", *PERIOD, "--model", "laso"), 2, "lasso"),
        (("forecast", *PERIOD, "--series", "sun"), 2, "sun"),
        (("backtest", "--from", "2024-10-24", "--to", "2025-01-01"), 2, "2024-10-29"),
        (("backtest", "--from", "2024-10-25", "--to", "2024-10-24"), 2, "2024-10-25"),
        (("backtest", *PERIOD, "--control", "folow"), 2, "Did you mean follow?"),
        (("backtest", *PERIOD, "--level", "80"), 2, "less than 1"),
        (("check", "--set", "plan.cron=nightly"), 2, "plan.cron"),
        (("check", "--set", "series.wind.kind=other"), 2, "series.wind has no data"),
        (("check", "--set", "series.pv.model=laso"), 2, "lasso"),
        (
            ("plan", *DAY, "--set=storage.battery.final_kwh=40", "--set=storage.battery.charge_kw=1"),
            3,
            "11 kWh",
        ),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, tuple) else "",
)
def test_a_failure_is_one_message_and_no_output(morrow, shop, tmp_path, arguments, status, expected):
    finished = morrow(*arguments, shop.path, "--no-track", "--json", "--out", tmp_path / "out")
    assert (finished.status, finished.out) == (status, "")
    assert finished.err.startswith("Error: ")
    assert expected in finished.err
    assert len(finished.err.splitlines()) == 1
    assert not (tmp_path / "out").exists()


def test_an_out_that_cannot_be_written_is_bad_input(morrow, shop):
    finished = morrow("plan", shop.path, *DAY, "--no-track", "--out", shop.path / "plan")
    assert finished.status == 2
    assert "cannot write" in finished.err


def test_no_output_replaces_an_input(morrow, shop, tmp_path):
    data = shop.path.with_name("meters.csv")
    content = data.read_bytes()
    assert morrow("read", data, "--column", "pv", "--unit", "kW", "--out", data).status == 2
    (tmp_path / "forecast.csv").write_bytes(content)
    finished = morrow(
        "plan", shop.path, *DAY, "--no-track", "--out", tmp_path, "--set=series.pv.file=forecast.csv"
    )
    assert finished.status == 2
    assert data.read_bytes() == (tmp_path / "forecast.csv").read_bytes() == content


def test_a_name_stays_text_and_inside_the_workspace(morrow, shop, workspace):
    name = "../../<script>alert(1)</script> [/bold] [red]x"
    finished = morrow("plan", shop.path, *DAY, "--no-track", "--set", f'name="{name}\\u001b[2J"')
    assert f"Plan for {name}" in finished.out
    assert "\x1b" not in finished.out
    (report,) = workspace.glob("sites/*/results/plan/report.html")
    assert str(report) in finished.out
    assert "<script>alert(1)" not in report.read_text()


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, ""), (RuntimeError("odd"), 1, "RuntimeError: odd")],
)
def test_an_interruption_or_a_bug_prints_no_traceback(morrow, shop, monkeypatch, error, status, message):
    def fail(*arguments, **options):
        raise error

    monkeypatch.delenv("MORROW_DEBUG")
    monkeypatch.setattr("morrow.flows.jobs.ingest.load_dataset", fail)
    finished = morrow("check", shop.path)
    assert finished.status == status
    assert message in finished.err
    assert "Traceback" not in finished.err


def test_what_a_library_prints_stays_out_of_the_json(morrow, shop, monkeypatch):
    from morrow.flows.jobs import ingest

    def noisy(*arguments, load=ingest.load_dataset, **options):
        print("from Python")
        os.write(1, b"from C\n")
        return load(*arguments, **options)

    monkeypatch.setattr(ingest, "load_dataset", noisy)
    finished = morrow("check", shop.path, "--json")
    assert set(finished.json["series"]) == {"pv", "load", "spot", "soc"}
    assert "from Python" in finished.err
    assert "from C" in finished.err


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_is_quiet(tmp_path, options):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "morrow", "init", tmp_path / "new", *options]
    finished = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert finished.stderr == ""
    assert (tmp_path / "new/site.toml").exists()


def test_each_reading_key_is_an_option_of_read(morrow):
    text = morrow("read", "--help").out
    assert [key for key in ReadOptions.model_fields if f"--{key.replace('_', '-')}" not in text] == []


def test_read_writes_kw_for_every_step(morrow, tmp_path):
    (source := tmp_path / "meter.csv").write_text(
        "Zeit;Energie (Wh)\n13.05.2024 10:15;500,5\n13.05.2024 10:30;250\n13.05.2024 11:00;100\n"
    )
    options = (
        "--timezone",
        "Europe/Berlin",
        "--stamps",
        "end",
        "--step",
        "15min",
        "--out",
        tmp_path / "o.csv",
    )
    assert morrow("read", source, *options).status == 0
    assert (tmp_path / "o.csv").read_text().splitlines() == [
        "time,value",
        "2024-05-13T10:00:00+02:00,2.002",
        "2024-05-13T10:15:00+02:00,1.0",
        "2024-05-13T10:30:00+02:00,",
        "2024-05-13T10:45:00+02:00,0.4",
    ]


def test_forecast_writes_each_first_day_and_scores_it(morrow, shop, tmp_path):
    models = ("--model", "persistence", "--model", "sma")
    finished = morrow(
        "forecast", shop.path, *PERIOD, "--series", "pv", *models, "--no-track", "--out", tmp_path / "f"
    )
    table = pd.read_csv(tmp_path / "f/forecast.csv")
    quantiles = [f"q{level:02}" for level in range(1, 100)]
    assert list(table) == ["time", "issued", "series", "model", "point", *quantiles, "actual"]
    assert table["model"].value_counts().to_dict() == {"persistence": 48, "sma": 48}
    assert table["issued"].iloc[-1] == "2024-10-25T00:00:00+02:00"
    daytime = table[(table["model"] == "sma") & table["time"].str[11:13].between("07", "18")]
    nrmse = ((daytime["point"] - daytime["actual"]) ** 2).mean() ** 0.5 / 50 * 100
    assert f"{nrmse:.2f}" in finished.out


def test_a_backtest_writes_every_pair_at_every_level(morrow, shop, tmp_path):
    options = ("--method", "interval", "--level", "0.3", "--level", "0.8", "--out", tmp_path / "b")
    finished = morrow("backtest", shop.path, *PERIOD, *options, "--no-track")
    summary = json.loads((tmp_path / "b/summary.json").read_text())
    names = ("interval-follow-0.3", "interval-follow-0.8", "deterministic-follow", "rule", "perfect")
    assert set(summary["files"]) == {"days.csv", "report.html", *(f"{name}.csv" for name in names)}
    assert all(len(pd.read_csv(tmp_path / f"b/{name}.csv")) == 48 for name in names)
    assert all(f"{result['cost']:.2f}" in finished.out for result in summary["results"])


def test_an_interrupted_backtest_resumes(morrow, shop, monkeypatch):
    from morrow.optimization.planner import Planner

    planned, interrupt_at = [], [9]

    def plan(planner, outlook, *arguments, plan=Planner.plan, **options):
        planned.append(outlook.index[12].day)
        if len(planned) in interrupt_at:
            raise KeyboardInterrupt
        return plan(planner, outlook, *arguments, **options)

    monkeypatch.setattr(Planner, "plan", plan)
    command = ("backtest", shop.path, "--from", "2024-10-20", "--to", "2024-10-28", "--no-track", "--json")
    assert morrow(*command).status == 130
    planned.clear()
    interrupt_at.clear()
    resumed = morrow(*command).json
    assert planned == [27, 28]
    costs = [[result["cost"] for result in run["results"]] for run in (resumed, morrow(*command).json)]
    assert costs[0] == pytest.approx(costs[1])


def test_a_failed_site_among_several_is_named(morrow, shop, tmp_path):
    options = ("--workers", "1", "--no-track", "--out", tmp_path / "all")
    finished = morrow("plan", shop.path, tmp_path / "lost.toml", *DAY, *options)
    assert finished.status == 1
    assert "lost failed" in finished.err
    assert (tmp_path / "all/shop/schedule.csv").exists()


def test_the_demo_ends_with_scores_costs_and_its_report(morrow, tmp_path, monkeypatch):
    for name, day in (("SCORED_FROM", 20), ("TESTED_FROM", 21), ("LAST", 21)):
        monkeypatch.setattr(f"morrow.flows.orchestration.demo.{name}", date(2013, 1, day))
    out = morrow("demo", "--set", "step=1h", "--no-track", "--out", tmp_path).out
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert {"persistence", "sma", "lasso", "ffnn", "svr"} < {score["model"] for score in summary["scores"]}
    assert {"deterministic", "interval", "aaro", "rule"} < {result["method"] for result in summary["results"]}
    assert "synthetic" in out
    assert out.index("Plan for") < out.index("Forecast scores") < out.index("Realised costs")
    assert out.splitlines()[-1] == f"Report: {tmp_path / 'report.html'}"
    assert (tmp_path / "report.html").stat().st_size > 0


def test_init_keeps_a_site_that_was_edited(morrow, tmp_path):
    assert morrow("init", tmp_path).status == morrow("init", tmp_path).status == 0
    (tmp_path / "site.toml").write_text("mine")
    assert morrow("init", tmp_path).status == 2
    assert (tmp_path / "site.toml").read_text() == "mine"
    assert morrow("init", tmp_path, "--force").status == 0
    assert "CC BY 4.0" in (tmp_path / "golden-2013.md").read_text()


def test_init_makes_a_working_site_from_own_files(morrow, shop, tmp_path):
    for name in ("pv", "load"):
        shop.meters[name].rename("power (kW)").to_csv(tmp_path / f"{name}.csv")
    files = ("--pv", tmp_path / "pv.csv", "--load", tmp_path / "load.csv")
    assert morrow("init", tmp_path / "own", *files, "--timezone", "Europe/Brussels").status == 0
    summary = morrow("plan", tmp_path / "own", "--method", "deterministic", "--no-track", "--json").json
    assert summary["day"] == "2024-10-30"

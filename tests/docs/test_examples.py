"""The manual's examples run, and print what their pages show."""

import json
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from docs.tools.examples import DOCS, blocks_of, follow
from docs.tools.terminals import free_port
from tests.data.links.servers import eventually, program

EXPLANATIONS = ["intervals", "interval-scheduling", "aaro", "predictive-control"]


def text_of(page):
    return (DOCS / f"{page}.md").read_text("utf-8")


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.fixture
def read(reader, morrow):
    """Follow a page quickly: with Morrow in this process, and without Prefect and MLflow."""

    def run(words):
        if words[0] != "morrow":
            return reader.run(words)
        extra = ["--no-track"] * (words[1] in ("nightly", "backtest", "forecast"))
        extra += ["--speed", "inf", "--port", free_port()] * ("--simulate" in words)
        finished = morrow(*words[1:], *extra)
        return finished.status, finished.out + finished.err

    def start(words):
        if words[0] != "morrow":
            reader.start(words)

    return lambda page: follow(text_of(page).replace("18830", str(free_port())), run, start)


def test_the_tutorials_lead_from_exports_to_control(read, reader, workspace):
    read("tutorials/exports-to-verdict")
    backtest = summary_in("backtest")
    cost = {each["name"]: each["cost"] for each in backtest["results"]}
    assert backtest["verdict"]["use"] == "deterministic-replan"
    assert sorted(cost, key=cost.get) == ["perfect", "deterministic-replan", "rule", "deterministic-follow"]
    assert [cost["rule"], cost["perfect"]] == approx([430.60, 329.95], abs=0.01)

    read("tutorials/a-night")
    assert (workspace / "sites/works/scores/2013-05-29.json").exists()

    for name in ("mosquitto", "mosquitto_pub", "mosquitto_sub", "stdbuf"):
        program(name)
    read("tutorials/shadow-to-control")
    heard = reader.logs["mosquitto_sub"]
    eventually(lambda: '"mode": "control"' in heard.read_text())


@pytest.mark.journey
def test_the_night_runs_under_prefect(reader):
    for page in ("tutorials/exports-to-verdict", "tutorials/a-night"):
        follow(text_of(page), reader.run, reader.start)
    assert summary_in("backtest")["warnings"] == []


@pytest.mark.parametrize("page", EXPLANATIONS)
def test_a_worked_example_prints_its_figures(read, page):
    assert any(block.shown for block in blocks_of(text_of(f"explanations/{page}")))
    read(f"explanations/{page}")


def test_the_home_stays_warm(read):
    read("recipes/home")
    assert pd.read_csv("plan/schedule.csv")["rooms.temperature_c"].between(17.999, 22.001).all()


def test_a_battery_is_sized_from_one_command(read):
    read("sizing")
    assert 0 <= summary_in("sized")["designs"]["nominal"]["units"]["battery"] <= 600
    assert Path("sized/design.toml").exists()


def test_the_depot_starts_from_its_peak(read):
    read("recipes/depot")
    assert pd.read_csv("plan/schedule.csv")["grid.peak_kw"].between(45, 70).all()


def test_a_bid_has_a_position_for_each_hour(read):
    read("recipes/bidding")
    assert pd.read_csv("bid.csv")["position_kw"].count() == 24


def test_an_own_model_is_scored(read):
    assert [each["model"] for each in read("recipes/own-model")["comparison"].scores] == ["sma", "ridge"]


def test_an_own_component_joins_a_plan(read):
    assert read("components")["plan"].cost["first_day"]["nominal"] == approx(24 * 30 * 0.02)


@pytest.mark.parametrize("page", ["commands", "python-api"])
def test_the_guides_run(read, page):
    read(page)


def test_the_tables_add_up_to_a_site(reader, morrow):
    morrow("init", ".")
    tables = [block.code for block in blocks_of(text_of("site-file")) if block.language == "toml"]
    Path("site.toml").write_text("\n".join(tables))
    state = morrow("plan", ".", "--day", "2013-01-23", "--no-track", "--json").json["state"]
    assert {"battery.energy_kwh", "van.energy_kwh", "chp.on_for", "transformer.peak_kw"} <= set(state)


def test_the_readme_runs_on_a_users_own_exports(reader, morrow):
    pv_w = pd.read_csv("inverter.csv", index_col=0)["AC power"]
    pv_w.rename("PV (W)").to_csv("pv.csv")
    pd.DataFrame({"Load (kW)": 20 + pv_w / 1e4}).to_csv("load.csv")
    commands = [block.code for block in blocks_of(text_of("../README")) if "morrow init" in block.code]
    for line in (
        commands[0].replace("2024-05-01", "2013-04-08").replace("2024-05-31", "2013-04-09").splitlines()
    ):
        words = line.replace("Europe/Zurich", "America/Denver").split()[1:]
        finished = morrow(*words, *["--no-track"] * (words[0] != "init"))
        assert finished.status == 0, f"{line}\n{finished.err}"
    assert Path("backtest/report.html").exists()


def test_a_wrong_page_is_noticed(reader):
    with pytest.raises(AssertionError, match="prints"):
        follow("```python\nprint(1)\n```\n\n```text\n2\n```\n", reader.run, reader.start)
    with pytest.raises(AssertionError, match="does not print"):
        follow("```sh\necho sun\n```\n\n```text\nrain\n```\n", reader.run, reader.start)


def test_a_figure_may_differ_only_a_little(reader):
    page = "```sh\necho cost 1,000.00 EUR at 10:00\n```\n\n```text\ncost {} EUR at 12:30\n```\n"
    follow(page.format("1,010.00"), reader.run, reader.start)
    for wrong in ("1,050.00", "-1,000.00"):
        with pytest.raises(AssertionError, match="does not print"):
            follow(page.format(wrong), reader.run, reader.start)

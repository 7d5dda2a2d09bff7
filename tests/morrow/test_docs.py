"""The manual's examples run, and it names every key and option."""

import re
import shlex
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

from morrow.flows.site.definition import SiteKeys
from morrow.flows.site.validation import keys_of
from morrow.optimization.components.plant import Plant

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(
        rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )
    assert found
    return found


def all_keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        inner = [field.annotation for field in annotation.model_fields.values()]
        return set(keys_of(annotation)).union(*map(all_keys, inner))
    return set().union(*map(all_keys, get_args(annotation)))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_commands_run(morrow):
    Path("observed.csv").write_text(blocks("commands.md", "csv")[0])
    for line in "".join(blocks("commands.md", "sh")).splitlines():
        finished = morrow(*shlex.split(line)[1:])
        assert finished.status == 0, f"{line}\n{finished.err}"


def test_the_python_runs(morrow, capfd):
    morrow("init", ".")
    exec("".join(blocks("python-api.md", "python")), {})
    assert "Did you mean level?" in capfd.readouterr().out


def test_the_tables_add_up_to_a_site(morrow):
    morrow("init", ".")
    Path("site.toml").write_text("\n".join(blocks("site-file.md", "toml")))
    summary = morrow("plan", ".", "--day", "2013-01-23", "--no-track", "--json").json
    assert {"battery.energy_kwh", "van.energy_kwh", "chp.on_for", "transformer.peak_kw"} <= set(
        summary["state"]
    )


def test_every_key_is_documented():
    text = "".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", text))))
    assert (all_keys(SiteKeys) | all_keys(Plant)) - words == set()


def test_the_readme_runs_on_a_users_own_exports(morrow):
    time = pd.date_range("2024-04-20", "2024-05-31 23:00", freq="h")
    daylight = np.sin((np.asarray(time.hour) - 6) / 14 * np.pi).clip(0)
    weather = np.random.default_rng(0).uniform(0.3, 1, 400)[time.day_of_year]
    exports = {
        "pv.csv": {"PV power (W)": 9000 * daylight * weather},
        "load.csv": {"Load (kW)": 1 + daylight + weather},
        "prices.csv": {"Price (EUR/MWh)": 90 - 60 * daylight * weather},
    }
    for name, column in exports.items():
        pd.DataFrame(column, time.rename("time")).round(2).to_csv(name)
    for line in blocks("../README.md", "sh")[0].splitlines():
        arguments = shlex.split(line.replace("05-01", "05-29"))[1:]
        finished = morrow(*arguments, *["--no-track"] * (arguments[0] != "init"))
        assert finished.status == 0, f"{line}\n{finished.err}"
    assert Path("plan/report.html").exists() and Path("backtest/report.html").exists()


def test_the_example_component_joins_a_plan():
    example = {}
    exec(blocks("components.md", "python")[0], example)
    assert example["plan"].cost["first_day"]["nominal"] == pytest.approx(24 * 30 * 0.02)


def test_links_lead_to_pages_that_exist():
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"

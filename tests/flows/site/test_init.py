import tomllib

import numpy as np
import pandas as pd
import pytest

import morrow as api
from morrow.flows.jobs.ingest import ingest

BERLIN = ("--timezone", "Europe/Berlin")
MUNICH = ("--latitude", "48.14", "--longitude", "11.58")


@pytest.fixture
def flows():
    """Four synthetic days in kW, in which a battery takes half of the surplus and covers half of the lack."""
    index = pd.date_range("2024-05-13", periods=4 * 96, freq="15min", tz="Europe/Berlin", name="time")
    random = np.random.default_rng(0)
    pv = 6 * np.cos((index.hour + index.minute / 60 - 13) * np.pi / 14).to_numpy().clip(0)
    frame = pd.DataFrame({"pv": pv * random.uniform(0.7, 1, len(index))}, index)
    frame["load"] = random.uniform(0.4, 1.5, len(index))
    frame["import"] = frame["discharge"] = (frame["load"] - frame["pv"]).clip(lower=0) / 2
    frame["export"] = frame["charge"] = (frame["pv"] - frame["load"]).clip(lower=0) / 2
    return frame


def written(folder):
    return tomllib.loads((folder / "site.toml").read_text("utf-8"))


def test_the_load_is_what_is_left_of_the_metered_flows(morrow, tmp_path, flows):
    at_night = flows.index.hour < 7
    table = {
        "Solar (W)": flows["pv"] * 1000,
        "Import T1 (kWh)": flows["import"] * at_night / 4,
        "Import T2 (kWh)": flows["import"] * ~at_night / 4,
        "Export (kW)": -flows["export"],
        "Battery charge (kW)": flows["charge"],
        "Battery discharge (kW)": flows["discharge"],
        "State of charge (%)": 50,
    }
    pd.DataFrame(table).to_csv(file := tmp_path / "all.csv")
    flags = [
        part for name in ("pv", "import", "export", "charge", "discharge") for part in (f"--{name}", file)
    ]
    assert morrow("init", tmp_path / "home", *flags, *BERLIN).status == 0
    load = ingest(api.load_site(tmp_path / "home")).frame["load"]
    np.testing.assert_allclose(load, flows["load"])
    battery = written(tmp_path / "home")["storage"]["battery"]
    assert battery["charge_kw"] == pytest.approx(flows["charge"].max(), abs=0.1)


def test_import_and_export_may_be_rows_of_one_file(morrow, tmp_path, flows):
    tariff = np.where(flows.index.hour < 7, " Night", " Day")
    rows = (
        pd.DataFrame({"Register": np.char.add(register, tariff), "kW": flows[name]})
        for register, name in (("Offtake", "import"), ("Injection", "export"))
    )
    pd.concat(rows).sort_index().to_csv(meter := tmp_path / "meter.csv")
    flows["pv"].rename("kW").to_csv(tmp_path / "pv.csv")
    assert (
        morrow("init", tmp_path, "--pv", tmp_path / "pv.csv", "--import", meter, "--export", meter).status
        == 0
    )
    series = written(tmp_path)["series"]
    assert (series["import"]["where"], series["export"]["where"]) == (
        "Register=Offtake*",
        "Register=Injection*",
    )
    assert series["load"]["sum"] == {"import": 1, "export": -1, "pv": 1}


def test_a_grid_meter_alone_makes_a_site_that_plans(morrow, tmp_path, flows):
    flows[["import", "export"]].add_suffix("_kw").to_csv(meter := tmp_path / "meter.csv")
    assert "surplus" in morrow("init", tmp_path, "--import", meter, "--export", meter, *BERLIN).err
    assert (
        morrow("plan", tmp_path, "--method", "deterministic", "--no-track", "--json").json["day"]
        == "2024-05-17"
    )


@pytest.mark.parametrize(
    ("place", "zone", "azimuth"),
    [
        (MUNICH, "Europe/Berlin", 180),
        (("--latitude", "-33.9", "--longitude", "151.1"), "Australia/Sydney", 0),
    ],
)
def test_four_facts_make_a_site_that_is_marked_as_assumed(morrow, tmp_path, place, zone, azimuth):
    assert morrow("init", tmp_path, *place, "--pv-kw", "8", "--yearly-kwh", "4500").status == 0
    site = written(tmp_path)
    assert (site["timezone"], site["series"]["pv"]["arrays"]) == (
        zone,
        [{"kw": 8, "tilt": 30, "azimuth": azimuth}],
    )
    assert site["series"]["load"] == {"kind": "load", "yearly_kwh": 4500, "shape": "household"}
    assert "rests on assumptions" in (tmp_path / "site.toml").read_text().splitlines()[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--pv-kw", "8"), "needs --latitude"),
        (("--latitude", "48"), "go together"),
        (MUNICH, "needs PV or a load"),
        (("--latitude", "148", "--longitude", "11", "--pv-kw", "8"), "between -90 and 90"),
        ((*MUNICH, "--pv-kw", "nan"), "positive number"),
        (("--yearly-kwh", "4000"), "--timezone"),
        (("--export", "FILE"), "needs --import"),
        (("--import", "FILE", "--load", "FILE"), "without a load meter"),
        (("--import", "FILE", "--export", "FILE"), "read the same values"),
        (("--home-assistant", "http://127.0.0.1:1", "--pv", "FILE"), "finds the site itself"),
    ],
)
def test_flags_that_make_no_site(morrow, tmp_path, flows, flags, message):
    flows["import"].rename("kW").to_csv(tmp_path / "meter.csv")
    finished = morrow(
        "init", tmp_path / "new", *(tmp_path / "meter.csv" if x == "FILE" else x for x in flags)
    )
    assert (finished.status, message in " ".join(finished.err.split())) == (2, True)
    assert not (tmp_path / "new").exists()


def test_a_template_is_named_after_its_folder(morrow, tmp_path):
    folder = tmp_path / 'Mühle "2" \\1'
    assert morrow("init", folder, "--template", "microgrid").status == 0
    assert written(folder)["name"] == folder.name
    assert api.load_site(folder / "scenario-a.toml").name == f"{folder.name}-a"

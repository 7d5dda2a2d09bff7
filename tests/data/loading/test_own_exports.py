import tomllib

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.flows.site.starter import starter_site


@pytest.fixture
def export(tmp_path, pv):
    """An inverter's export, with local stamps and two columns."""
    table = pd.DataFrame({"Erzeugung (W)": pv(14) * 100, "Verbrauch (W)": 900 + pv(14)})
    path = tmp_path / 'my "roof".csv'
    table.tz_convert("Europe/Berlin").to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    return path


def test_a_site_from_own_files_plans_and_its_schedule_reads_back(morrow, tmp_path, export):
    site, out = tmp_path / "home", tmp_path / "plan"
    assert morrow("init", site, "--pv", export, "--load", export, "--timezone", "Europe/Berlin").status == 0
    series = tomllib.loads((site / "site.toml").read_text())["series"]
    assert (series["pv"]["file"], series["pv"]["unit"]) == ('../my "roof".csv', "W")
    assert (series["pv"]["column"], series["load"]["column"]) == ("Erzeugung (W)", "Verbrauch (W)")
    assert 9 < series["pv"]["capacity_kw"] <= 10

    assert morrow("plan", site / "site.toml", "--no-track", "--out", out).status == 0
    reading = morrow("read", out / "schedule.csv", "--column", "roof.output_kw", "--json").json
    assert reading["kwh"] == pytest.approx(pd.read_csv(out / "schedule.csv")["roof.output_kw"].sum() / 4)
    assert reading["first"] == "2024-04-15T00:00:00+02:00"


def test_what_the_file_leaves_open_is_asked_for_as_a_flag(tmp_path, export):
    with pytest.raises(InputError, match="--timezone"):
        starter_site(tmp_path, {"pv": export})
    export.write_text(export.read_text().replace(" (W)", ""))
    with pytest.raises(InputError, match=r"--set series\.pv\.unit="):
        starter_site(tmp_path, {"pv": export}, timezone="Europe/Berlin")
    settings = ["series.pv.unit=W", "storage.battery.capacity_kwh=5", "latitude=52.5", "longitude=4.4"]
    document = tomllib.loads(
        starter_site(tmp_path, {"pv": export}, timezone="Europe/Berlin", settings=settings)
    )
    assert (document["storage"]["battery"]["capacity_kwh"], document["latitude"]) == (5, 52.5)


def test_the_zone_currency_and_counter_come_from_the_files(tmp_path, pv):
    (pv() / 4).cumsum().rename("total_kwh").to_csv(tmp_path / "pv.csv")
    stamps = pd.date_range("2024-03-30", periods=300, freq="h", tz="Europe/London")
    pd.Series(stamps.hour % 7, stamps, name="p/kWh").to_csv(tmp_path / "prices.csv")
    document = tomllib.loads(
        starter_site(tmp_path, {"pv": tmp_path / "pv.csv", "spot": tmp_path / "prices.csv"})
    )
    assert (document["timezone"], document["currency"]) == ("Europe/London", "GBP")
    assert document["series"]["pv"]["counter"] is True
    assert document["market"]["grid"]["sell"] == "spot"


@pytest.mark.parametrize(("day", "steps"), [("2024-03-31", 92), ("2024-10-27", 100)])
def test_what_read_writes_it_reads_back(morrow, tmp_path, day, steps):
    stamps = pd.date_range(day, periods=steps, freq="15min", tz="Europe/Brussels")
    pd.Series(stamps.minute / 7, stamps, name="kW").drop(stamps[20]).to_csv(tmp_path / "a.csv")
    assert morrow("read", tmp_path / "a.csv", "--out", tmp_path / "b.csv").status == 0
    assert morrow("read", tmp_path / "b.csv", "--unit", "kW", "--out", tmp_path / "c.csv").status == 0
    assert (tmp_path / "b.csv").read_text() == (tmp_path / "c.csv").read_text()
    assert pd.read_csv(tmp_path / "c.csv")["value"].isna().tolist() == [n == 20 for n in range(steps)]

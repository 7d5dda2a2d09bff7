import tomllib
from datetime import timedelta

import pytest
import tomli_w

from morrow.data.errors import InputError
from morrow.flows.runtime.workspace import folder_name, site_folder
from morrow.flows.site.definition import load_site
from morrow.flows.site.templates import FOLDER

BATTERY = FOLDER / "battery.toml"
TEXT = BATTERY.read_text(encoding="utf-8")


def refusal(*overrides, path=BATTERY):
    with pytest.raises(InputError) as refused:
        load_site(path, overrides)
    return str(refused.value)


def written(tmp_path, content):
    path = tmp_path / "site.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_reference_sites_load_unchanged(shared):
    sites = {path.stem: load_site(path) for path in (shared / "sites").glob("*.toml")}
    assert all(site.name == stem for stem, site in sites.items())
    assert sites["district"].plan.horizon == timedelta(hours=72)
    assert sites["hebei"].place.latitude == 36.644


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("time_zone=UTC", "time_zone: unknown key. Did you mean timezone?"),
        ("storages.b.carrier=heat", "storages: unknown key. Did you mean storage?"),
        ("plan.levle=0.5", "plan.levle: unknown key. Did you mean level?"),
        ("cistern.garden.pump_kw=1", "a component of your own, install the package"),
        ("series.pv.colum=x", "series.pv.colum: unknown key. Did you mean column?"),
        ("storage.battery.capacity=5", "storage.battery.capacity: unknown key. Did you mean capacity_kwh?"),
        ("market.grid.buy.factr=2", "market.grid.buy.factr: unknown key. Did you mean factor?"),
        (
            'market.grid.buy.periods=[{value=1, form="08:00"}]',
            "periods[0].form: unknown key. Did you mean from?",
        ),
        ('series.pv.lower={serie="load"}', "series.pv.lower.serie: unknown key. Did you mean series?"),
        ("plan.zzz=1", "Choose from: method, control"),
        ("plan.method=aro", "plan.method: 'aro' is not known. Did you mean aaro?"),
        ("source.roof.power=pv2", "source.roof.power: there is no series 'pv2'. Did you mean pv?"),
        ("market.grid.buy.series=spott", "market.grid.buy: there is no series 'spott'. Did you mean spot?"),
        ('series.pv.inputs=["lod"]', "series.pv.inputs: there is no series 'lod'. Did you mean load?"),
        ("series.pv.point=lod", "series.pv.point: there is no series 'lod'"),
        ("storage.battery.measured=soc", "storage.battery.measured: there is no series 'soc'"),
        ("storage.battery.capacity_kwh=lots", "capacity_kwh: should be a number, not 'lots'"),
        ("storage.battery.capacity_kwh=-1", "capacity_kwh: should be greater than or equal to 0, not -1"),
        ("storage.battery.capacity_kwh=nan", "capacity_kwh: should be a finite number"),
        ("storage.spare.carrier=heat", "storage.spare.capacity_kwh: this key is required"),
        ("series.pv.capacity_kw=-5", "series.pv.capacity_kw: should be greater than or equal to 0"),
        ("series.pv.inputs=load", "series.pv.inputs: should be a list"),
        ("storage=3", "storage: should be a table"),
        ("version=2", "newer Morrow"),
        ("version=true", "version: should be 1"),
        ("timezone=Europe/Zurick", "Did you mean Europe/Zurich?"),
        ("timezone=Europe", "is not a time zone"),
        ("holidays=Germany", "not a country code"),
        ("holidays=CH-XX", "CH has no region 'XX'"),
        ("step=7min", "divides every day"),
        ("step=0min", "divides every day"),
        ("step=2h", "divides every day in America/Denver"),
        ("step=15", "15 is not a duration"),
        ("plan.horizon=400d", "limit of 14 days"),
        ("plan.horizon=1450min", "not a whole number of steps"),
        ("plan.level", "KEY=VALUE"),
        ("name.first=x", "not a table"),
    ],
)
def test_a_wrong_key_is_named_with_what_to_do(override, expected):
    assert expected in refusal(override)


def test_too_many_steps_are_refused():
    assert "limit is 10,080" in refusal("step=1min", "plan.horizon=8d")


def test_a_step_of_hours_is_fine_where_the_clocks_do_not_change():
    assert load_site(BATTERY, ["timezone=Asia/Shanghai", "step=2h"]).clock.step == timedelta(hours=2)


def test_a_misspelt_required_key_is_one_finding_that_names_the_file(tmp_path):
    path = written(tmp_path, TEXT.replace("capacity_kwh", "capacity_kWh"))
    assert (
        refusal(path=path) == f"{path}: storage.battery.capacity_kWh: unknown key. Did you mean capacity_kwh?"
    )


def test_overrides_are_toml_values_or_bare_words():
    site = load_site(
        BATTERY,
        [
            "plan.level=0.5",
            "plan.method = aaro",
            "plan.lead=12h",
            "source.roof.curtailable=false",
            "series.load.where=meter=main*",
            'plan.adjust."grid.buy"=block',
            "market.grid.sell={series='spot', periods=[{value=1}]}",
            "market.grid.sell.periods.0.value=2",
        ],
    )
    assert (site.plan.level, site.plan.method, site.clock.lead) == (0.5, "aaro", timedelta(hours=12))
    assert site.plant.source["roof"].curtailable is False
    assert site.series["load"].where == "meter=main*"
    assert list(site.plan.adjust) == ["grid.buy"]
    assert site.plant.market["grid"].sell.periods[0].value == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_may_save_the_file(tmp_path, encoding, line_end, caplog):
    text = TEXT.replace('name = "battery"', 'name = "Zürich"').replace("\n", line_end)
    site = load_site(written(tmp_path, text.encode(encoding)))
    assert (site.name, site.plant) == ("Zürich", load_site(BATTERY).plant)
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "version: this key is required"),
        (b"version = 1\nname = oops\n", "line 2, column 8): 'name = oops'"),
        (b"version = 1\n", "timezone: this key is required"),
        (bytes(range(256)), "Save it as UTF-8"),
        (b"#" * 1_000_001, "larger than 1 MB"),
        (b"a = " + b"[" * 5000, "too deeply"),
    ],
    ids=["empty", "syntax", "incomplete", "binary", "huge", "deep"],
)
def test_other_files_are_refused(tmp_path, content, expected):
    assert expected in refusal(path=written(tmp_path, content))


def test_a_folder_stands_for_its_site_file_and_names_it(tmp_path):
    document = tomllib.loads(TEXT)
    del document["name"]
    written(tmp_path, tomli_w.dumps(document))
    assert load_site(tmp_path).name == tmp_path.name


def test_no_name_leaves_its_folder_or_shares_one(workspace):
    names = [
        "a/b",
        "a\\b",
        "a-b",
        "..",
        ".",
        "../../x",
        "/x",
        "<b>x</b>",
        "CON",
        "summary.json",
        "\0",
        "é" * 200,
    ]
    folders = {site_folder(name).resolve() for name in names}
    assert len(folders) == len(names)
    for folder in folders:
        folder.mkdir(parents=True)
        assert folder.parent == workspace / "sites"


@pytest.mark.parametrize("name", ["aargau-committed", "Werk Süd 2", "plant_v1.2", "河北"])
def test_an_ordinary_name_is_its_own_folder(name):
    assert folder_name(name) == name

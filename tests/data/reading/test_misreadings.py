"""Files that invite a wrong reading without any error: each is read right, or refused with a question."""

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.reading import read_series
from morrow.data.reading.export import Context
from morrow.data.reading.sources import Sources
from morrow.data.settings import ReadOptions

UTC = {"timezone": "UTC"}
MIDNIGHT = pd.Timestamp("2025-05-20", tz="UTC")
VALUES = [(7 * hour) % 5 + 1 for hour in range(24)]
DAY_KWH = sum(VALUES)


def hours(template="{t:%F %H:%M};{v}", day=0, first=0, values=VALUES):
    start = MIDNIGHT + pd.Timedelta(days=day, hours=first)
    stamps = pd.date_range(start, periods=len(values), freq="h")
    return "".join(template.format(t=t, v=v) + "\n" for t, v in zip(stamps, values, strict=True))


def assert_days(reading, days=1):
    assert reading.values.tolist() == pytest.approx(VALUES * days)
    assert reading.values.index[0] == MIDNIGHT


@pytest.mark.parametrize(
    ("name", "kw"),
    [
        ("Usage (Real energy in kilowatt-hours)", 4),
        ("Kilowatt hours", 4),
        ("Verbrauch in Kilowattstunden", 4),
        ("Verbruik (kilowattuur)", 4),
        ("Énergie en wattheures", 4e-3),
        ("Energy kW·h", 4),
        ("Energy (kW h)", 4),
        ("energy_kw_hr", 4),
        ("Energy kW-h", 4),
        ("Энергия, кВт·ч", 4),
        ("Energy (kJ)", 4 / 3600),
        ("Energy (Wmin)", 4 / 60_000),
        ("Heat (therms)", 4 * 29.30711),
        ("Demand in megawatts", 1000),
        ("Power in Watts", 1e-3),
        ("Preis in Euro pro Megawattstunde", 1e-3),
        ("Price in cents per kilowatt-hour", 1e-2),
    ],
)
def test_units_in_words(read, name, kw):
    content = f"time;{name}\n2025-05-20T10:00Z;1\n2025-05-20T10:15Z;1\n"
    assert read(content).values.iloc[0] == pytest.approx(kw)


@pytest.mark.parametrize(
    "head",
    [
        "time;Energy kW/h",
        "time;Power (mW)",
        "time;Energy kWh x 1000",
        "time;Price EUR/MW",
        "time;Wind WS",
        "Roof, 10 kW\n\ntime;value",
        "DC System Size (kW);8\n\ntime;value",
        "Building W\n\ntime;value",
        "Energy in kWh\n\ntime;Cost",
        "Energy in kWh\n\ntime;Voltage (V)",
        "Energy (kWh) by day\nPower (kW) by hour\n\ntime;value",
    ],
)
def test_a_unit_in_doubt_is_asked_for(read, head):
    with pytest.raises(InputError, match="`unit`"):
        read(f"{head}\n{hours()}", **UTC)


@pytest.mark.parametrize(
    "content",
    [
        "Time;Import\n(kWh)\n" + hours(),
        "Time;Import (kWh)\nMeter 7\n" + hours(),
        "Time;Import (kWh)\n\nKitchen\n\n" + hours(),
        "Maßeinheit:;kWh\n\nZeit;Wert\n" + hours(),
        "Size (kW);8\nUOM;kWh\n\nTime;Use\n" + hours(),
        "Time;E\n" + hours() + "\nE: energy taken from the grid (kWh)\nU: voltage (V)\n",
        "Time;Use;What\n" + hours("{t:%F %H:%M};{v};Active import (kWh)"),
        "Time;Meter;Use (kWh)\n" + hours("{t:%F %H:%M};871687120061402458;{v}"),
        "```csv\nTime;kWh\n" + hours() + "```\n",
        "| Time | kWh |\n|---|---|\n" + hours("| {t:%F %H:%M} | {v} |"),
        "Date;Time;kWh\n" + hours("{t:%F;%H%M};{v}"),
        "Date;Time;Half;kWh\n" + hours("{t:%F;%I:%M;%p};{v}"),
        "Time;kWh\n" + hours("'{t:%F %H:%M};{v}"),
        f'{{"unit": "kWh", "days": [{{"date": "2025-05-20", "values": {VALUES}}}]}}',
        "Date;Hour;kWh\n" + hours("{t:%F;%-I %p};{v}").replace("AM", "a. m.").replace("PM", "p. m."),
        "Report for 20.05.2025\nPrinted;01.06.2025\n\nTime;kWh\n" + hours("{t:%H:%M};{v}"),
        "kWh\n\nTime;20.05.2025\n" + hours("{t:%H:%M};{v}"),
        f"Date;{';'.join(f'H{n}' for n in range(1, 26))};Unit\n"
        f"20.05.2025;{';'.join(map(str, VALUES))};;kWh\n",
    ],
)
def test_ordinary_files_need_no_keys(read, content):
    assert_days(read(content, **UTC))


def test_each_day_may_have_its_date_in_a_line_of_its_own(read):
    days = "".join(f"{day}.05.2025\n{hours('{t:%H:%M};{v}')}" for day in (20, 21))
    assert_days(read("Time;kWh\n" + days, **UTC), days=2)


@pytest.mark.parametrize(
    "content",
    [
        "Period ending;kWh\n" + hours(first=1),
        "Datum;Endzeit;kWh\n" + hours("{t:%d.%m.%Y;%H:%M};{v}", first=1),
        "Time;kWh\n" + hours(first=1),
        "Time;kWh\n" + "".join(reversed(hours(first=1).splitlines(keepends=True))),
        "Time;kWh\n" + hours(first=1).replace("21 00:00", "20 24:00"),
        "Time;kWh\n" + hours(first=1).replace("21 00:00", "20 00:00"),
        "Time;kWh\n" + hours("{t:%F %H}:59:59;{v}"),
    ],
)
def test_stamps_that_show_that_they_are_ends(read, content):
    reading = read(content, **UTC)
    assert_days(reading)
    assert reading.keys["stamps"] == "end"


def test_a_title_may_say_that_stamps_are_ends(read):
    content = "Times mark the end of each interval\n\nTime;kWh\n" + hours(first=1, values=[1, 2])
    assert read(content, **UTC).values.index[0] == MIDNIGHT


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Time;kWh\n" + hours(first=1), {"stamps": "start"}),
        ("Period ending;kWh\n" + hours(first=1), {"stamps": "start"}),
        ("Start;kWh\n" + hours(first=1), {}),
        ("Time;kWh\n" + hours(first=1, values=VALUES[:20]), {}),
    ],
)
def test_stamps_stay_starts(read, content, options):
    assert read(content, **options, **UTC).values.index[0] == MIDNIGHT + pd.Timedelta("1h")


def test_stamps_that_may_be_ends_are_pointed_out(read):
    reading = read("Time;kWh\n" + hours(first=1, values=VALUES + VALUES[:5]), **UTC)
    assert "one step after midnight" in reading.notes[0]


def test_a_day_of_utc_on_a_local_clock_is_no_sign_of_ends(read):
    assert_days(read("Time;kWh\n" + hours("{t:%FT%H:%M}+01:00;{v}", first=1)))


def test_whole_days_settle_the_stamps_of_a_part_of_a_day(tmp_path):
    (tmp_path / "a.csv").write_text("UTC;kWh\n" + hours(first=1))
    (tmp_path / "b.csv").write_text("UTC;kWh\n" + hours(day=1, first=1, values=VALUES[:5]))
    assert read_series(tmp_path / "*.csv").values.tolist() == VALUES + VALUES[:5]


@pytest.mark.parametrize(("date", "count"), [("2024/10/27", 25), ("2024/03/31", 23)])
def test_ends_counted_straight_through_a_change_of_the_clock(read, date, count):
    values = [*VALUES, 9][:count]
    content = "Fecha;Hora fin;kWh\n" + "".join(f"{date};{n:02}:00;{v}\n" for n, v in enumerate(values, 1))
    series = read(content, timezone="Europe/Madrid").values
    assert (series.tolist(), series.index[0]) == (values, pd.Timestamp(date, tz="Europe/Madrid"))


TOTALS = {
    "below": lambda total: f"Time;kWh\n{hours()}{hours(day=1)}Total;{2 * total}\n",
    "under the header": lambda total: f"Time;kWh\nSumme;{2 * total}\n{hours()}{hours(day=1)}",
    "above": lambda total: f"Total usage: {total / 500} MWh\n\nTime;kWh\n{hours()}{hours(day=1)}",
    "leading each day": lambda total: (
        f"Time;kWh\n2025-05-20;{total}\n{hours()}2025-05-21;{total}\n{hours(day=1)}"
    ),
    "closing each day": lambda total: (
        "Date;Time;kWh\n"
        + "".join(f"{hours('{t:%F;%H:%M};{v}', day)}2025-05-2{day};Total;{total}\n" for day in (0, 1))
    ),
    "in a sentence below": lambda total: f"Time;kWh\n{hours()}{hours(day=1)}\nTotal use: {2 * total} kWh\n",
    "with a stamp": lambda total: (
        f"Time;kWh;Note\n{hours()}{hours(day=1)}2025-05-21 23:59;{2 * total};Total\n"
    ),
    "as a range": lambda total: (
        "From;To;kWh\n"
        + "".join(
            f"2025-05-2{day} 00:00;2025-05-2{day} 23:59;{total}\n"
            + hours("{t:%F %H:%M};{t:%F %H}:59;{v}", day)
            for day in (0, 1)
        )
    ),
}


@pytest.mark.parametrize("name", TOTALS)
def test_a_stated_total_is_left_out_and_compared(read, name):
    right, wrong = (read(TOTALS[name](total), **UTC) for total in (DAY_KWH, DAY_KWH + 9))
    assert_days(right, days=2)
    assert_days(wrong, days=2)
    assert right.notes == ()
    assert right.understood["stated total"].endswith(", as the values add up")
    assert "states a total of" in wrong.notes[0]


def test_a_day_total_stamped_at_midnight_is_told_by_its_value(read):
    days = "".join(f"2025-05-2{day} 00:00;{DAY_KWH}\n{hours(day=day)}" for day in (0, 1))
    assert_days(read(f"Time;kWh\n{days}2025-05-22 00:00;60\n", **UTC), days=2)


def test_a_bare_date_among_times_is_midnight(read):
    assert_days(read("Time;kWh\n" + (hours() + hours(day=1)).replace(" 00:00", ""), **UTC), days=2)


def test_a_total_above_may_belong_to_another_column(read):
    content = f"Total usage;{DAY_KWH}\n\nTime;Net kWh;Sent kWh\n" + hours("{t:%F %H:%M};{v};1")
    assert read(content, column="Sent", **UTC).notes == ()


def test_check_shows_a_total_that_differs(load, tmp_path):
    (tmp_path / "x.csv").write_text(TOTALS["below"](DAY_KWH + 9))
    assert any("states a total of" in warning for warning in load(unit="kWh", **UTC).warnings)


OTHER = [9] * 24
TWO_TABLES = {
    "below, at the same times": f"Time;Import kWh\n{hours()}\nTime;Export kWh\n{hours(values=OTHER)}",
    "below, with no gap": f"Time;Export kWh\n{hours(day=1, values=OTHER)}Time;Import kWh\n{hours()}",
    "below, and wider": f"Time;Import kWh\n{hours()}\nTime;Volt;Amp\n{hours('{t:%F %H:%M};230;4', day=1)}",
    "under titles": f"Import\nTime;kWh\n{hours()}\nExport\nTime;kWh\n{hours(day=1, values=OTHER)}",
    "under titles alone": f"Time;kWh\nImport\n{hours()}Export\n{hours(day=1, values=OTHER)}",
    "taking turns": f"Time;Import kWh\n{hours(values=VALUES[:9])}Time;Export kWh\n{hours(values=OTHER)}"
    f"Time;Import kWh\n{hours(first=9, values=VALUES[9:])}",
    "beside": "Time;Export kWh;;Time;Import kWh\n" + hours("2024-01-01 {t:%H:%M};9;;{t:%F %H:%M};{v}"),
    "beside, by other names": "pv_time;pv_kwh;grid_time;import_kwh\n"
    + hours("2024-01-01 {t:%H:%M};9;{t:%F %H:%M};{v}"),
}


@pytest.mark.parametrize("name", TWO_TABLES)
def test_a_second_table_does_not_leak(read, name):
    assert_days(read(TWO_TABLES[name], column="import", **UTC))
    with pytest.raises(InputError, match="`column`"):
        read(TWO_TABLES[name], **UTC)


@pytest.mark.parametrize(
    "between", ["Note;the meter was changed\n", "\nWednesday 21 May\nTime;kWh\n", "\nPage 2\nTime;kWh\n"]
)
def test_a_remark_or_a_new_page_does_not_end_the_table(read, between):
    assert_days(read(f"Time;kWh\n{hours()}{between}{hours(day=1)}", **UTC), days=2)


def test_a_summary_below_is_left_out(read):
    reading = read(f"Time;kWh\n{hours()}{hours(day=1)}\nDay;kWh\n2025-05-20;71\n2025-05-21;71\n", **UTC)
    assert_days(reading, days=2)
    assert reading.understood["table"].startswith("1 of 2")


@pytest.mark.parametrize("kinds", [("1.8.0", "2.8.0"), ("Consumption", "Surplus generation")])
def test_a_second_register_at_other_times_is_a_question(read, kinds):
    rows = (hours(f"{{t:%F %H:%M}};{kind};{{v}}", day) for day, kind in enumerate(kinds))
    with pytest.raises(InputError, match=f"`where`.*Kind={kinds[0]}"):
        read("Time;Kind;kWh\n" + "".join(rows), **UTC)


@pytest.mark.parametrize(("rule", "kwh"), [("first", 3), ("last", 7), ("mean", 5), ("sum", 10)])
def test_rows_that_disagree_are_a_question(read, rule, kwh):
    content = "Time;kWh\n" + hours() + "2025-05-20 01:00;7\n"
    with pytest.raises(InputError, match=r"lines 3 and 26 .*2025-05-20 01:00.*`duplicates`"):
        read(content, **UTC)
    assert read(content, duplicates=rule, **UTC).values.tolist() == [1, kwh, *VALUES[2:]]


def test_rows_that_agree_are_counted(read):
    reading = read("Time;kWh\n" + hours() + hours(values=VALUES[:2]), **UTC)
    assert_days(reading)
    assert reading.notes == ("2 duplicate rows left out",)


def test_a_repeated_hour_in_the_wrong_zone_points_to_the_zone(read):
    content = "Time;kWh\n" + "".join(f"2024-10-27 0{hour}:00;{n}\n" for n, hour in enumerate([1, 2, 2, 3]))
    with pytest.raises(InputError, match="clock went back: set `timezone`"):
        read(content, **UTC)


def test_a_counter_may_be_read_twice_in_a_minute(read):
    content = "Time;kWh\n" + hours(values=range(100, 110)).replace(";103\n", ";102.9\n2025-05-20 03:00;103\n")
    assert read(content, counter=True, **UTC).values.tolist() == [1] * 9


def test_an_hourly_column_among_quarters(read):
    stamps = pd.date_range(MIDNIGHT, periods=96, freq="15min")
    rows = (f"{t:%F %H:%M};{'' if t.minute else VALUES[t.hour]};1\n" for t in stamps)
    assert_days(read("Time;Hourly kWh;Quarter kWh\n" + "".join(rows), column="Hourly", **UTC))


def test_a_column_of_durations_says_how_long_a_value_holds(read):
    content = "End;W;Length\n2025-05-20T01:00Z;1000;PT60M\n2025-05-20T01:30Z;4000;PT30M\n"
    assert read(content).values.tolist() == [1, 1, 4]


def test_values_that_fill_no_step_are_an_error(read):
    with pytest.raises(InputError, match="no step"):
        read("Time;kWh\n" + hours(values=[1, 2]), step="1d", **UTC)


@pytest.mark.parametrize("wanted", ["feed", "grid feed", "FEED-IN", "feed grid", "eed-i"])
def test_any_unambiguous_part_names_a_column(read, wanted):
    content = "Time;Meter 1 grid use (kWh);Meter 1 grid feed-in (kWh)\n" + hours("{t:%F %H:%M};9;{v}")
    assert_days(read(content, column=wanted, **UTC))


def test_names_are_never_cut_so_that_they_look_alike(read):
    names = [f"{'x' * 150} {flow} {'y' * 150} (kWh)" for flow in ("import", "export")]
    with pytest.raises(InputError, match=r"x import y.*x export y"):
        read(f"Time;{';'.join(names)}\n" + hours("{t:%F %H:%M};1;2"), **UTC)


def test_added_columns_may_differ_in_their_units(read):
    reading = read("Time;A+ (Wh);B (kW)\n" + hours("{t:%F %H:%M};{v}000;2"), column="A+ + B", **UTC)
    assert reading.values.tolist() == [value + 2 for value in VALUES]
    assert reading.keys == {"column": "A+ (Wh) + B (kW)"}


def test_a_blank_is_nothing_only_where_added_columns_take_turns(read):
    turns = hours("{t:%F %H:%M};{v};", values=VALUES[:7]) + hours("{t:%F %H:%M};;{v}", 0, 7, VALUES[7:])
    assert_days(read("Time;Night kWh;Day kWh\n" + turns, column="Night+Day", **UTC))
    outage = hours("{t:%F %H:%M};{v};1").replace("01:00;3;1", "01:00;3;")
    reading = read("Time;East kWh;West kWh\n" + outage, column="East + West", **UTC)
    assert reading.values.isna().tolist() == [hour == 1 for hour in range(24)]


def test_added_counters(read):
    rows = hours("{t:%F %H:%M};{v[0]};{v[1]}", values=[(10, 500), (12, 500), (12, 503), (13, 503)])
    assert read("Time;T1 kWh;T2 kWh\n" + rows, column="T1 + T2", counter=True, **UTC).values.tolist() == [
        2,
        3,
        1,
    ]


@pytest.mark.parametrize(("wanted", "message"), [("Use + Price", "cannot be added"), ("Use + kWh)", "twice")])
def test_columns_that_cannot_be_added(read, wanted, message):
    with pytest.raises(InputError, match=message):
        read("Time;Use (kWh);Price EUR/MWh\n" + hours("{t:%F %H:%M};1;2"), column=wanted, **UTC)


def test_a_last_line_without_its_end_is_marked():
    def cut_short(text):
        return Sources().read_one("x", text.encode, ReadOptions(**UTC), Context()).cut_short

    assert cut_short("Time;kWh\n" + hours()) == ()
    assert cut_short("Time;kWh\n" + hours().rstrip()) == ((MIDNIGHT + pd.Timedelta("23h")).value // 1000,)


def test_a_later_export_completes_a_line_that_was_cut(tmp_path):
    (tmp_path / "a.csv").write_text("UTC;kWh\n" + hours(values=[1, 2]).rstrip())
    (tmp_path / "b.csv").write_text("UTC;kWh\n" + hours(values=[1, 25, 3]).rstrip())
    export = Sources(tmp_path).read("*.csv", ReadOptions(), Context())
    assert export.cut_short == ((MIDNIGHT + pd.Timedelta("2h")).value // 1000,)

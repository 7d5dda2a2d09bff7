"""Builds the campus template's synthetic year, and prints the load cases that sum it up.

Run it as `python -m flows.templates.campus_year`. The yearly totals are from Majewski, Voll and Bardow.
"""

import numpy as np
import pandas as pd

from morrow.flows.site.templates import FOLDER

TIMEZONE = "Europe/Berlin"
STEP_HOURS = 4
YEARLY_GWH = {"heat": 28.0, "cold_a": 20.0, "cold_b": 7.0, "electricity": 47.5}
SEASONS = {
    "winter": [12, 1, 2],
    "mar_nov": [3, 11],
    "apr_oct": [4, 10],
    "may_sep": [5, 9],
    "summer": [6, 7, 8],
}


def synthetic_year() -> pd.DataFrame:
    """Process loads, with heating and cooling that follow a made-up outdoor temperature."""
    random = np.random.default_rng(2015)
    start = pd.Timestamp("2023-01-01", tz=TIMEZONE)
    index = pd.date_range(start, periods=8760 // STEP_HOURS, freq=f"{STEP_HOURS}h", name="time")
    day, hour = np.arange(len(index)) * STEP_HOURS / 24, index.hour.to_numpy() + STEP_HOURS / 2
    spells = np.convolve(random.normal(0, 0.55, len(index)), np.ones(24), "same")
    celsius = (
        10.5 - 9 * np.cos(2 * np.pi * (day - 18) / 365) - 3 * np.cos(2 * np.pi * (hour - 3) / 24) + spells
    )
    working = (index.day_of_week < 5) & (hour > 7) & (hour < 19)
    shapes = {
        "heat": 5 + (16 - celsius).clip(0) + 1.0 * working,
        "cold_a": 9 + (celsius - 9).clip(0) + 1.5 * working,
        "cold_b": 8 + (celsius - 12).clip(0) + 1.0 * working,
        "electricity": 10 + 3.0 * working,
    }
    year = pd.DataFrame(shapes, index) * random.normal(1, 0.02, (len(index), len(shapes)))
    return (year / year.mean() * pd.Series(YEARLY_GWH) * 1e6 / 8760).round().astype(int)


def main() -> None:
    year = synthetic_year()
    table = year.add_suffix("_kw").set_axis(year.index.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"))
    table.to_csv(FOLDER / "campus-synthetic.csv", lineterminator="\n")
    for name, months in SEASONS.items():
        season = year[year.index.month.isin(months)]
        print(name, len(season) * STEP_HOURS, season.mean().round().to_dict())
    winter, summer = (year[year.index.month.isin(SEASONS[name])] for name in ("winter", "summer"))
    cold = ["cold_a", "cold_b"]
    print("winter_peak", winter.max().to_dict() | winter.loc[winter["heat"].idxmax(), cold].to_dict())
    print(
        "summer_peak", summer.max().to_dict() | {"heat": int(summer.loc[summer["cold_a"].idxmax(), "heat"])}
    )
    print("whole year", year.min().to_dict(), year.max().to_dict())


if __name__ == "__main__":
    main()

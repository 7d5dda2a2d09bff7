"""Write the tutorials' three exports from the bundled year: `python -m docs.tools.exports`.

The PV is measured, and the load and the prices are synthetic. Each file has the habits of its kind.
"""

from pathlib import Path

import pandas as pd

from morrow.data import demo

FOLDER = Path(__file__).parents[1] / "tutorials" / "exports"
FIRST, LAST = "2013-03-25", "2013-05-31"


def main() -> None:
    year = pd.read_parquet(demo.FILE)
    weeks = year.set_index("time").tz_convert(demo.TIMEZONE).loc[FIRST:LAST]
    net_kw = weeks["synthetic_load_kw"] - weeks["pv_kw"]
    hourly = weeks.assign(taken=net_kw.clip(lower=0), fed=(-net_kw).clip(lower=0)).resample("1h").mean()
    starts, ends = hourly.index, hourly.index + pd.Timedelta(hours=1)

    inverter = {"Timestamp": starts.strftime("%m/%d/%Y %I:%M %p"), "AC power": hourly["pv_kw"] * 1000}
    pd.DataFrame(inverter).to_csv(FOLDER / "inverter.csv", index=False, float_format="%.0f", na_rep="--")
    meter = {
        "Period end": ends.strftime("%d.%m.%Y %H:%M"),
        "Import (kWh)": hourly["taken"].abs(),
        "Export (kWh)": hourly["fed"].abs(),
    }
    pd.DataFrame(meter).to_csv(FOLDER / "meter.csv", index=False, sep=";", decimal=",", float_format="%.1f")
    prices = {
        "Delivery": starts.tz_convert("UTC").strftime("%Y-%m-%dT%H:%MZ"),
        "Price (USD/MWh)": hourly["synthetic_price_usd_per_mwh"],
    }
    pd.DataFrame(prices).to_csv(FOLDER / "prices.csv", index=False, float_format="%.1f")


if __name__ == "__main__":
    main()

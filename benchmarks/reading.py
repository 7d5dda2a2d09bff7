"""Reading ten years of one-minute data: time, memory, and how both grow."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, in_fresh_process
from morrow.data.reading import read_series
from morrow.data.settings import ReadOptions

ROWS_PER_YEAR = 525_600
ZONE = "Europe/Berlin"

# The header, the day's format, the minute's format, the zone of the stamps, and the decimal mark.
DIALECTS = {
    "ISO stamps in UTC": ("time,power_kw", "%Y-%m-%d", "T%H:%M:00Z,", "UTC", "."),
    "local dates and times": ("Datum;Uhrzeit;Leistung (kW)", "%d.%m.%Y", ";%H:%M;", ZONE, ","),
}


def write_export(path: Path, dialect: str, rows: int) -> float:
    """Write a synthetic export, and return its energy in kWh."""
    header, day_format, minute_format, zone, decimal = DIALECTS[dialect]
    wall = pd.date_range("2015-01-01", periods=rows, freq="min", tz=zone).tz_localize(None)
    watts = np.random.default_rng(1).integers(0, 200_000, rows)
    day_codes, days = wall.normalize().factorize()
    day_texts = list(days.strftime(day_format))
    minute_texts = list(pd.date_range("2015-01-01", periods=1440, freq="min").strftime(minute_format))
    with path.open("w") as file:
        file.write(f"{header}\n")
        file.writelines(
            f"{day_texts[day]}{minute_texts[minute]}{power // 1000}{decimal}{power % 1000:03}\n"
            for day, minute, power in zip(
                day_codes, wall.hour * 60 + wall.minute, watts.tolist(), strict=True
            )
        )
    return float(watts.sum() / 1000 / 60)


def read_export(path: Path) -> tuple[float, float]:
    """The energy in kWh, and the seconds of CPU that reading took."""
    started = time.process_time()
    reading = read_series(path, ReadOptions(timezone=ZONE))
    return reading.summary()["kwh"], time.process_time() - started


def measure(dialect: str, years: int) -> tuple[float, float]:
    """The seconds of CPU and the peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "export.csv"
        written_kwh, _, _ = in_fresh_process(write_export, path, dialect, years * ROWS_PER_YEAR)
        (read_kwh, seconds), _, memory_gb = in_fresh_process(read_export, path)
    if not np.isclose(read_kwh, written_kwh, rtol=1e-9):
        raise AssertionError(f"read {read_kwh} kWh, but wrote {written_kwh}")
    return seconds, memory_gb


def run(quick: bool) -> list[Figure]:
    years = 2 if quick else 10
    figures = []
    for dialect in DIALECTS:
        (one_year, _), (seconds, memory_gb) = measure(dialect, 1), measure(dialect, years)
        name = f"{years} years at 1 min, {dialect}"
        figures += [
            Figure(f"{name}: CPU time", seconds, "s", at_most=years),
            Figure(f"{name}: peak memory", memory_gb, "GB", at_most=2),
            Figure(f"{name}: time per row against 1 year", seconds / years / one_year, "×", at_most=1.5),
        ]
    return figures

"""`read` and `check`: what Morrow makes of a user's files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from morrow.cli import terminal, views
from morrow.cli.options import Json, NeverTracked, Out, Overrides, SiteFile
from morrow.cli.running import run_and_show
from morrow.flows.jobs.requests import CheckRequest


def read(
    file: Annotated[str, Argument(metavar="FILE", help="A path, a quoted glob or a URL.")],
    column: Annotated[
        str | None, Option(metavar="NAME", help='The column of values. "A + B" adds two.')
    ] = None,
    unit: Annotated[str | None, Option("--unit", metavar="UNIT", help="Like W, kWh or EUR/MWh.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="The zone of stamps without one, like Europe/Zurich.")
    ] = None,
    stamps: Annotated[
        str | None, Option(metavar="start|end", help="Which end of its step a stamp marks.")
    ] = None,
    counter: Annotated[bool, Option("--counter", help="The values are a meter's running total.")] = False,
    where: Annotated[str | None, Option(metavar="COLUMN=GLOB", help="Take only the rows that match.")] = None,
    step: Annotated[str | None, Option(metavar="DURATION", help="The step, like 15min.")] = None,
    date_order: Annotated[
        str | None,
        Option("--date-order", "--date_order", metavar="dmy|mdy|ymd", help="How to read 01/02/03."),
    ] = None,
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    scale: Annotated[float | None, Option(metavar="FACTOR", help="Multiply the values by this.")] = None,
    time_column: Annotated[
        str | None, Option("--time-column", "--time_column", metavar="NAME", help="The column of stamps.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text's encoding, like cp1250.")] = None,
    token_env: Annotated[
        str | None,
        Option("--token-env", "--token_env", metavar="NAME", help="The variable with a URL's bearer token."),
    ] = None,
    duplicates: Annotated[
        str | None, Option(metavar="first|last|mean|sum", help="What to do with rows that disagree.")
    ] = None,
    year: Annotated[int | None, Option("--year", metavar="YEAR", help="The year for a typical year.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE.csv", help="Write time,value for every step.")] = None,
    as_json: Json = False,
    _no_track: NeverTracked = False,
) -> None:
    """Show how a meter or market file is understood.

    Each option is also a key of a [series] table, and settles what the file cannot say about itself.
    """
    from morrow.flows.jobs.read import read as read_file

    options = {
        "column": column,
        "unit": unit,
        "timezone": timezone,
        "stamps": stamps,
        "counter": counter or None,
        "where": where,
        "step": step,
        "date_order": date_order,
        "decimal": decimal,
        "sheet": sheet,
        "scale": scale,
        "token_env": token_env,
        "time_column": time_column,
        "encoding": encoding,
        "duplicates": duplicates,
        "year": year,
    }
    reading = read_file(file, {key: value for key, value in options.items() if value is not None}, out)
    if as_json:
        terminal.show_json({"format": 1, **reading.summary()})
        return
    views.reading(reading)
    if out:
        terminal.say(f"Wrote {out}")


def check(
    site: SiteFile,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    _no_track: NeverTracked = False,
) -> None:
    """Validate a site file, and report on its data."""
    run_and_show(CheckRequest(), views.check, [site], overrides, out, as_json, track=False)

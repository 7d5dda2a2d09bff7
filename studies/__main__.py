"""Runs one study, and prints its tables as Markdown."""

import argparse
import sys
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from morrow.data.errors import InputError, MorrowError
from morrow.flows.jobs.init import init_from_template
from morrow.flows.site.definition import load_site
from morrow.optimization.choices import SOLVERS
from studies import district, hub, industrial, microgrid

STUDIES = {"industrial": industrial, "district": district, "microgrid": microgrid, "hub": hub}
AS_IN_THE_PAPERS = "plan.worst_case_weight=1"


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python -m studies", description=__doc__)
    commands = top.add_subparsers(dest="name", required=True)
    for name, study in STUDIES.items():
        command = commands.add_parser(name, help=study.__doc__, description=study.__doc__)
        command.add_argument("--quick", action="store_true", help="a few seconds' worth, to see that it runs")
        command.add_argument("--solver", choices=SOLVERS, default="highs")
        command.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the site file"
        )
        if study in (industrial, district):
            command.add_argument("--site", type=Path, help=f"a site file (default: the template {name})")
            for flag, key in (("--from", "first"), ("--to", "last")):
                command.add_argument(flag, dest=key, type=date.fromisoformat, metavar="DAY")
            unit = "day" if study is industrial else "week"
            command.add_argument("--every", type=int, default=1, metavar="N", help=f"only every Nth {unit}")
        if study is industrial:
            command.add_argument(
                "--level", dest="levels", action="append", type=float, help="repeats (default: 0.1 to 0.4)"
            )
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(parser().parse_args(arguments))
    name, path, overrides = options.pop("name"), options.pop("site", None), options.pop("set")
    overrides = [AS_IN_THE_PAPERS, *(STUDIES[name].QUICK if options["quick"] else ()), *overrides]
    try:
        if options.get("every", 1) < 1:
            raise InputError(f"--every takes 1 or more, not {options['every']}.")
        with TemporaryDirectory() as folder:
            site = load_site(path or init_from_template(Path(folder), name), overrides)
            for section in STUDIES[name].run(site, **options):
                print(section, end="\n\n", flush=True)
    except MorrowError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    raise SystemExit(main())

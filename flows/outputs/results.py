"""The files that each command writes."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.evaluation import reports
from morrow.evaluation.reports.page import covered_by
from morrow.flows.outputs.cover import cover_of
from morrow.flows.outputs.files import FORMAT, REPORT, Content, compact_json, csv_table, plain, write_folder
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site

if TYPE_CHECKING:
    from morrow.optimization.results import Plan

PLAN = "plan.json"
SCHEDULE = "schedule.csv"


def summarise(command: str, site: Site, findings: Mapping[str, Any]) -> dict[str, Any]:
    """What every `summary.json` starts with, and then the command's own findings."""
    head = {"format": FORMAT, "command": command, "name": site.name, "currency": site.currency}
    return plain({**head, "timezone": site.clock.timezone, **findings})


@step("write outputs")
def write_outputs(out: Path, site: Site, summary: Mapping[str, Any], result: Any) -> dict[str, Any]:
    """Write the folder of the summary's command, and return the summary with the list of files."""
    command = summary["command"]
    files = {
        name: csv_table(content, site.clock.timezone) if isinstance(content, pd.DataFrame) else content
        for name, content in _FILES[command](result).items()
    }
    files[REPORT] = report(site, summary, result)
    _spare_inputs(site, [out / name for name in files])
    return write_folder(out, summary, files)


def report(site: Site, summary: Mapping[str, Any], *results: Any) -> str:
    command = summary["command"]
    page = getattr(reports, f"{command}_report")
    with covered_by(cover_of(site, summary)):
        if command in ("check", "forecast"):
            return page(site.name, *results, summary)
        return page(site.name, site.currency, *results, summary)


def read_plan(folder: Path) -> "Plan":
    """The plan that `morrow plan` wrote into a folder."""
    from morrow.optimization.results import Plan

    path = folder if folder.is_file() else folder / PLAN
    try:
        return Plan.from_dict(json.loads(path.read_bytes()))
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Name a folder that `morrow plan` has written."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged, or not a plan. Run `morrow plan` again.") from None


def _plan_files(plan: "Plan") -> dict[str, Content]:
    files: dict[str, Content] = {
        SCHEDULE: plan.schedule,
        "forecast.csv": plan.outlook.to_frame(plan.clock.timezone),
        PLAN: compact_json(plan.to_dict()),
    }
    if plan.best_case is not None:
        files["schedule-best-case.csv"] = plan.best_case
        files["schedule-worst-case.csv"] = plan.worst_case_plan.schedule
    return files


_FILES: dict[str, Any] = {
    "check": lambda quality: {},
    "forecast": lambda comparison: {"forecast.csv": comparison.table},
    "plan": _plan_files,
    "size": lambda sizing: {"sweep.csv": sizing.sweep, **sizing.site_files},
    "backtest": lambda backtest: {
        "days.csv": backtest.days,
        **{f"{name}.csv": flows for name, flows in backtest.flows.items()},
    },
}


def _spare_inputs(site: Site, targets: list[Path]) -> None:
    sources = {
        (site.path.parent / each.file).resolve(): name for name, each in site.series.items() if each.file
    }
    for target in targets:
        if name := sources.get(target.resolve()):
            raise InputError(
                f"{target} is the file of series.{name}, and would be lost. Choose another --out."
            )

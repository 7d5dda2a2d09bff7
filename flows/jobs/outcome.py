"""What every job returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from morrow.data.dataset import Dataset
from morrow.flows.outputs.results import summarise, write_outputs
from morrow.flows.site.definition import Site

Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # called with the work done, and the work in all

_CANDIDATES_AS_WRITTEN = (
    "This site has candidates, and they run here as their tables are written. "
    "For the sizes that `morrow size` chooses, use its design.toml."
)


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """`summary` is the content of `summary.json`; `out` is the folder that was written, if any."""

    site: Site
    dataset: Dataset
    result: Result
    summary: dict[str, Any]
    out: Path | None
    links: Mapping[str, str] = field(default_factory=dict)  # to its pages in MLflow, by label


def conclude(
    command: str, site: Site, dataset: Dataset, result: Result, findings: Mapping[str, Any], out: Path | None
) -> Outcome[Result]:
    """Summarise a job's result, with the warnings about its data, and write it if there is an `out`."""
    warnings = dict.fromkeys([*dataset.degraded, *dataset.warnings, *findings.get("warnings", ())])
    if site.candidates and command in ("plan", "backtest"):
        warnings[_CANDIDATES_AS_WRITTEN] = None
    summary = summarise(command, site, {**findings, "warnings": list(warnings)})
    if out is not None:
        summary = write_outputs(out, site, summary, result)
    return Outcome(site, dataset, result, summary, out)

"""A run as plain data. A worker can make one without MLflow, and hand it to the process that logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Chart:
    """A line for each column of `lines`. The name of its index labels the horizontal axis."""

    file_stem: str
    title: str
    unit: str
    lines: pd.DataFrame


@dataclass(frozen=True)
class DataUsed:
    """What MLflow shows as a run's data set."""

    name: str
    digest: str
    source: str
    profile: Mapping[str, Any]


@dataclass(frozen=True)
class Record:
    """Metric names are Morrow's own: a user's text goes into run names, parameters and tags only."""

    name: str
    params: Mapping[str, Any] = field(default_factory=dict)
    metrics: Mapping[str, Any] = field(default_factory=dict)  # what is not a finite number is left out
    curves: Mapping[str, Mapping[int, float]] = field(default_factory=dict)  # a metric's value by step
    tags: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    files: Sequence[Path] = ()
    charts: Sequence[Chart] = ()
    children: Sequence["Record"] = ()
    failed: bool = False
    verdict: str = ""
    data: DataUsed | None = None
    seconds: float = 0.0  # of a child's own work, where that is known

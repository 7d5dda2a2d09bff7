"""What a program can rely on, as sets of names. `interface.json` is what this found in the first release."""

import dataclasses
import inspect
import json
from pathlib import Path
from typing import get_args

import pandas as pd
import typer
from pydantic import BaseModel

import morrow
from morrow.cli import main
from morrow.cli.app import app

PERIOD = ("--from", "2024-10-22", "--to", "2024-10-23")
JOBS = {
    "check": (),
    "forecast": PERIOD,
    "plan": ("--solver", "highs", "--verify", "2"),
    "backtest": (*PERIOD, "--solver", "highs", "--control", "follow"),
    "size": (
        "--solver",
        "highs",
        "--set",
        "candidate.battery={ max_size = 50, unit_cost = 300 }",
        "--set",
        "size.typical_days=1",
        "--set",
        "converter.pump={ input = 'electricity', outputs = { heat = 3 } }",
    ),
}


def flags():
    commands = typer.main.get_command(app).commands.items()
    return {
        f"{name} {flag}"
        for name, command in commands
        for each in command.params
        for flag in each.opts
        if flag.startswith("-")
    }


def site_keys(annotation, path=""):
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return set().union(*(site_keys(each, path) for each in get_args(annotation)))
    fields = {f"{path}{field.alias or name}": field for name, field in annotation.model_fields.items()}
    return set(fields).union(*(site_keys(field.annotation, f"{key}.") for key, field in fields.items()))


def python_names():
    names = set()
    for name in morrow.__all__:
        thing = getattr(morrow, name)
        if inspect.isfunction(thing):
            parameters = inspect.signature(thing).parameters.values()
            inner = [
                each.name if each.kind is each.KEYWORD_ONLY else f"{place}:{each.name}"
                for place, each in enumerate(parameters)
            ]
        else:
            inner = (
                [*dir(thing), *(each.name for each in dataclasses.fields(thing))]
                if dataclasses.is_dataclass(thing)
                else []
            )
        names |= {name, *(f"{name}.{each}" for each in inner if not each.startswith("_"))}
    return names


def outputs(site, out: Path):
    """Each job's files, the columns of its tables, and the keys of its summary."""
    names = set()
    for job, options in JOBS.items():
        assert main([job, str(site), *options, "--no-track", "--out", str(out / job)]) == 0
        names |= _keys(json.loads((out / job / "summary.json").read_text("utf-8")), job)
        names |= {f"{job}/{path.name}" for path in (out / job).iterdir()}
        for path in (out / job).glob("*.csv"):
            names |= {f"{job}/{path.name} {column}" for column in pd.read_csv(path, nrows=0)}
    return names


def _keys(value, path):
    if isinstance(value, list):
        return set().union(*(_keys(each, path) for each in value))
    if not isinstance(value, dict):
        return {path}
    return {path}.union(*(_keys(each, f"{path}.{key}") for key, each in value.items()))

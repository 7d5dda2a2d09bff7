"""`--sweep KEY=A,B,C`: a site once for each value, and the lines that make a value the site's own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import product
from typing import Any

import numpy as np
import tomli_w

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.schema import format_duration
from morrow.evaluation.backtest.runs import Variant
from morrow.flows.jobs.ingest import ingest
from morrow.flows.runtime.credentials import hide_credentials
from morrow.flows.site.definition import Site
from morrow.flows.site.overrides import overridden, parse_overrides

MOST_VARIANTS = 100


def parse_sweeps(sweeps: Sequence[str]) -> dict[str, list[Any]]:
    """Each key with its values, which are written as for `--set`. Raises InputError for anything else."""
    values: dict[str, list[Any]] = {}
    for sweep in sweeps:
        key, _, listed = (part.strip() for part in sweep.partition("="))
        texts = [text.strip() for text in _split(listed)]
        if not key or not all(texts):
            raise InputError(f"--sweep {sweep}: write it as KEY=A,B,C, like plan.level=0.5,0.8,0.95")
        own = values.setdefault(key, [])
        for text in texts:
            value = parse_overrides([f"{key}={text}"])[key]
            own += [value] * all(_shown(value) != _shown(each) for each in own)
            if math.prod(map(len, values.values())) > MOST_VARIANTS:
                raise InputError(f"--sweep asks for more than {MOST_VARIANTS} sites. Try fewer values.")
    return values


def sweep_texts(sweep: str | Sequence[str] | Mapping[str, Any]) -> list[str]:
    """Python's `{"plan.level": [0.5, 0.8]}` as the command line writes it."""
    if not isinstance(sweep, Mapping):
        return [sweep] if isinstance(sweep, str) else list(sweep)
    try:
        return [
            f"{key}={values if isinstance(values, str) else ','.join(map(_inline, values))}"
            for key, values in sweep.items()
        ]
    except TypeError:
        raise InputError("sweep: give each key a list of values that a site file can hold.") from None


def swept_sites(site: Site, sweeps: Mapping[str, Sequence[Any]]) -> list[tuple[dict[str, Any], Site]]:
    """The site with every combination of values. Raises InputError for one that a site file cannot have."""
    sites = []
    for combination in product(*sweeps.values()):
        values = dict(zip(sweeps, combination, strict=True))
        try:
            sites.append((_shown(values), site.with_overrides(values)))
        except InputError as error:
            asked = " ".join(f"--sweep {key}={_inline(value)}" for key, value in _shown(values).items())
            raise InputError(f"{asked}: {error}") from None
    return sites


def variants_of(sites: Sequence[tuple[dict[str, Any], Site]]) -> list[Variant]:
    """Sites that read the same data share one dataset, and so their forecasts. No history is written."""
    datasets: dict[str, Dataset] = {}
    variants = []
    for values, site in sites:
        reading = repr((site.name, site.series, site.clock, site.place, site.currency, site.plant.measured))
        if reading not in datasets:
            datasets[reading] = ingest(site, read_only=True)
        variants.append(Variant(datasets[reading], site.plant, site.plan, values))
    return variants


def site_file_lines(site: Site, settings: Mapping[str, Any]) -> list[str]:
    """TOML for these dotted keys. Where one lies within a list or an inline table, all of that is written."""
    document, tables = overridden(site.document, settings), dict[str, dict[str, str]]({"": {}})
    for key in settings:
        path, nested, value = list[str](), overridden({}, {key: None}), document
        while nested and len(path) < (2 if path[:1] in (["plan"], ["size"]) else 3):
            ((part, nested),) = nested.items()
            path, value = [*path, part], value[part]
        *table, name = path
        tables.setdefault(".".join(map(_key, table)), {})[name] = f"{_key(name)} = {_inline(value)}"
    return [
        hide_credentials(line)
        for table, lines in tables.items()
        for line in ([f"[{table}]"] * bool(table) + list(lines.values()))
    ]


def _split(text: str) -> Iterator[str]:
    """At the commas outside brackets and quotes."""
    depth, quote, escaped, start = 0, "", False, 0
    for place, letter in enumerate(text):
        if quote:
            quote = "" if letter == quote and not escaped else quote
            escaped = quote == '"' and letter == "\\" and not escaped
        elif letter in "\"'" and (depth or not text[start:place].strip()):
            quote = letter
        elif letter in "[]{}":
            depth += 1 if letter in "[{" else -1
        elif letter == "," and not depth:
            yield text[start:place]
            start = place + 1
    yield text[start:]


def _shown(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _shown(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_shown(each) for each in value]
    return hide_credentials(value) if isinstance(value, str) else value


def _inline(value: Any) -> str:
    if isinstance(value, np.generic | timedelta):
        value = format_duration(value) if isinstance(value, timedelta) else value.item()
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_inline(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")

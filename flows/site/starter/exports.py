"""A user's exports as `[series]` tables: what each file leaves open is settled from its purpose, or asked."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from morrow.data.errors import InputError
from morrow.data.reading import Reading, read_series
from morrow.data.reading.problems import Undecided
from morrow.data.reading.vocabulary import EXPORT, IMPORT, MONEY, says, words
from morrow.data.settings import ReadOptions
from morrow.flows.site.starter.text import inline
from morrow.flows.site.validation import validated

log = logging.getLogger("morrow")

# The words by which a series is told from the others in a file, the surest first.
_WORDS = {
    "pv": (r"pv|solar|photovolt|produc|generat|yield|erzeug|ertrag",),
    "load": (r"load|consum|demand|verbrauch|\blast",),
    "spot": (rf"{MONEY}|day ahead|spot",),
    "import": (r"\bimport|offtake|purchas|bezug|afname|from (the )?grid|(^|\D )1 (8|29) \d$", IMPORT),
    "export": (r"\bexport|inject|feed ?in|einspeis|teruglever|to (the )?grid|(^|\D )2 (8|29) \d$", EXPORT),
    "charge": (r"\bcharg|\b(be)?lad(ung|en)|batterielad|opla[da]|\bcarga|to batter|batter\w* in\b",),
    "discharge": (r"discharg|entlad|ontla[da]|décharg|descarg|from batter|batter\w* out",),
}
_NOT_A_FLOW = rf"{MONEY}|var ?h?\b|reactive|blind|\bsoc\b|state of|percent"
_TARIFF = r"\b(t|tariff?|tarief|rate) ?\d\b|\b(night|day|nacht|dag|tag|ht|nt|off ?peak|peak|low|normal|dal)\b"


@dataclass(frozen=True)
class OwnExport:
    """`keys` are the series' table, and `reading` what they give."""

    keys: dict[str, Any]
    reading: Reading


def own_export(
    name: str, file: Path, folder: Path, given: Mapping[str, Any], timezone: str | None
) -> OwnExport:
    """`given` are the user's keys for this series. Raises InputError, naming the flag that is needed."""
    keys = {key: value for key, value in given.items() if key in ReadOptions.model_fields}
    answer: object
    while True:
        try:
            reading = read_series(file, validated(ReadOptions, keys))
            if not _is_written_negative(name, reading) or "scale" in keys:
                break
            option, answer = "scale", -1
        except Undecided as error:
            option, answer = error.option, _answer(error, name, timezone)
            if answer is None or option in keys:
                flag = "--timezone " if option == "timezone" else f"--set series.{name}.{option}="
                raise InputError(f"{error}. Here, add {flag}…") from None
        except InputError as error:
            hint = f". Here, add --set series.{name}.KEY=VALUE" if "`" in str(error) else ""
            raise InputError(f"{error}{hint}") from None
        keys[option] = answer
        if option != "timezone":
            log.warning("series.%s: took %s = %s for %s.", name, option, inline(answer), file)
    # Written down, so that a later export of a single day is read the same way.
    return OwnExport({"file": _path_from(folder, file), **reading.keys, **keys}, reading)


def _is_written_negative(name: str, reading: Reading) -> bool:
    """Many meters count what leaves the site, or enters the battery, below zero."""
    return name in ("export", "charge", "discharge") and reading.values.max() <= 0 < -reading.values.min()


def _answer(error: Undecided, name: str, timezone: str | None) -> object:
    if error.option == "column":
        fitting = _fitting(name, error.choices)
        are_tariffs = len({re.sub(_TARIFF, "", words(each)) for each in fitting}) == 1 and name != "spot"
        return " + ".join(fitting) if len(fitting) == 1 or are_tariffs else None
    if error.option == "where" and error.choices:
        column = error.choices[0].partition("=")[0]
        values = [choice.partition("=")[2] for choice in error.choices]
        fitting = _fitting(name, values)
        glob = os.path.commonprefix(fitting).rstrip() + "*" * (len(fitting) > 1)  # noqa: RUF071
        are_tariffs = len({re.sub(_TARIFF, "", words(each)) for each in fitting}) == 1
        is_exact = [each for each in values if each == glob or fnmatchcase(each, glob)] == fitting
        return f"{column}={glob}" if are_tariffs and is_exact else None
    return {"timezone": timezone, "counter": True}.get(error.option)


def _fitting(name: str, choices: Sequence[str]) -> list[str]:
    flows = [each for each in choices if name == "spot" or not says(_NOT_A_FLOW, each)]
    found = ([each for each in flows if says(pattern, each)] for pattern in _WORDS[name])
    return next(filter(None, found), [])


def _path_from(folder: Path, file: Path) -> str:
    """Relative if the file is near the site, so that the two can move together."""
    folder, file = folder.resolve(), file.expanduser().resolve()
    return Path(os.path.relpath(file, folder) if file.is_relative_to(folder.parent) else file).as_posix()

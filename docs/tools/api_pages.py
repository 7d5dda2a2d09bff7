"""The reference of the Python API, from the signatures and docstrings of what `morrow` exports."""

import dataclasses
import enum
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pydantic import BaseModel

import morrow
from docs.tools.markdown import page, prose, table
from morrow.optimization.choices import Control, Method

INTRODUCTION = """
These are the names that `import morrow` offers. [Using Python](../python-api.md) shows them at work. Powers
are in kW, energies in kWh, and prices in the site's currency per kWh. Every function raises `InputError`
for bad input. A `Method` and a `Control` are names, as in the site's [`[plan]`](site-keys.md#plan).
"""
WIDTH = 88
# What users read from a result. Its other members serve Morrow's own code.
MEMBERS = {
    "Site": "name path currency series plant plan with_overrides",
    "Plan": "schedule cost objective warnings prices supplies best_case worst_case state_at summary to_pyomo",
    "Component": "equations check_step initial_state state_with measured_state history carry",
    "Backtest": "results verdict days flows energy_kwh baseline warnings summary",
    "Sizing": "nominal robust robust_at_nominal existing sweep verdict site_files warnings summary",
}


def api_page() -> str:
    public = {name: getattr(morrow, name) for name in morrow.__all__}
    functions = [each for each in public.values() if inspect.isfunction(each)]
    sections = ["## Functions"]
    for function in sorted(functions, key=lambda each: each.__code__.co_firstlineno):
        sections += [f"### `{function.__name__}`", _signature(function), prose(inspect.getdoc(function))]
    sections.append("## Classes")
    for kind in filter(inspect.isclass, public.values()):
        sections += [f"### `{kind.__name__}`", prose(_own_docstring(kind)), _members(kind)]
    return page("Python API", INTRODUCTION, sections)


def _signature(function: Any) -> str:
    signature = inspect.signature(function)
    parameters = []
    for each in signature.parameters.values():
        parameters += ["*"] * (each.kind is each.KEYWORD_ONLY and "*" not in parameters) + [_short(str(each))]
    returns = _annotation(signature.return_annotation).strip("`")
    text = f"morrow.{function.__name__}({', '.join(parameters)}) -> {returns}"
    if len(text) > WIDTH:
        lines = "".join(f"    {each},\n" for each in parameters)
        text = f"morrow.{function.__name__}(\n{lines}) -> {returns}"
    return f"```python\n{text}\n```"


def _own_docstring(kind: type) -> str:
    text = inspect.cleandoc(vars(kind).get("__doc__") or "")
    return "" if text.startswith(f"{kind.__name__}(") else text  # a dataclass makes one up


def _members(kind: type) -> str:
    if issubclass(kind, BaseException):
        return "It derives from " + " and ".join(f"`{base.__name__}`" for base in kind.__bases__) + "."
    if issubclass(kind, enum.Enum):
        remarks = _remarks(kind)
        return table(["member", "remark"], ((f"`{each.name}`", remarks.get(each.name, "")) for each in kind))
    if issubclass(kind, BaseModel) and kind.model_fields:
        return table(["field", "meaning"], ((f"`{k}`", v.description) for k, v in kind.model_fields.items()))
    rows = {name: (f"`{shown}`", _annotation(type_), text) for name, shown, type_, text in _rows(kind)}
    listed = MEMBERS.get(kind.__name__, "").split() or rows
    return table(["member", "gives", "remark"], (rows[name] for name in listed))


def _rows(kind: type) -> Iterator[tuple[str, str, Any, str]]:
    for base in reversed([each for each in kind.__mro__ if each.__module__.startswith("morrow.")]):
        if dataclasses.is_dataclass(base):
            remarks = _remarks(base)
            for name, annotation in inspect.get_annotations(base).items():
                yield name, name, annotation, remarks.get(name, "")
        for name, member in vars(base).items():
            is_property = isinstance(member, property | cached_property)
            function = (getattr(member, "fget", None) or member.func) if is_property else member
            if inspect.isfunction(function) and not name.startswith("_"):
                signature = inspect.signature(function)
                shown = name if is_property else f"{name}({', '.join(list(signature.parameters)[1:])})"
                yield name, shown, signature.return_annotation, inspect.getdoc(function) or ""


def _remarks(kind: type) -> dict[str, str]:
    """The comment at the end of each field's line."""
    return dict(re.findall(r"^    (\w+)[: ].*  # (.+)$", inspect.getsource(kind), re.MULTILINE))


def _annotation(annotation: Any) -> str:
    text = _short(annotation if isinstance(annotation, str) else inspect.formatannotation(annotation))
    return "" if text == "None" else f"`{text}`"


def _short(text: str) -> str:
    """Types without their modules, and with names for the long ones."""
    text = re.sub(r"\b(?:[a-z_]\w*\.)+(?=[A-Za-z])", "", text)
    for name, long in (("Method", Method), ("Control", Control)):
        text = text.replace(inspect.formatannotation(long), name)
    text = re.sub(r"Optional\[(\w+)\]", r"\1 | None", text)
    text = re.sub(r"Union\[(\w+), (\w+\[\w+\])\]", r"\1 | \2", text)
    return text.replace("ndarray[tuple[Any, ...], dtype[float64]]", "ndarray")

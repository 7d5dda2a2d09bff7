"""Charts of a plan's horizon: the forecasts, and each carrier's flows, prices and stored energy."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import pandas as pd

from morrow.data.clock import DAY
from morrow.evaluation.reports import charts
from morrow.evaluation.reports.blocks import Block, Chart, Notes, Section, Table, Trace
from morrow.evaluation.reports.formats import number
from morrow.evaluation.reports.loads import running_times, temperatures
from morrow.optimization.choices import USE_LEVEL

if TYPE_CHECKING:
    from morrow.optimization.components.plant import Plant
    from morrow.optimization.results import Plan

SHADES = {
    "source": (charts.AMBER, "#f3cd5f", "#c47f0a"),
    "demand": ("#7d8a99", "#b1bbc6", "#566372"),
    "storage": (charts.GREEN, "#7fcdb0", "#186a50"),
    "vehicle": (charts.VIOLET, "#b9a0dc", "#5b3d8c", "#d9c9ef", "#6f6fd0", "#3d2a61"),
    "converter": (charts.RED, "#ef9a7c", "#8a6a46", "#c9639f", "#8f2d1e", "#94ad3a"),
    "deferrable": ("#c9639f", "#8c3a6b", "#e6b0d0"),
    "thermal": ("#3fb0cc", "#1f7387", "#9ad8e6"),
    "inverter": ("#94ad3a", "#5f7320", "#c5d685"),
    "market": (charts.BLUE, "#7fb2e3", "#27456e"),
}
PRICE_DASHES = {"buy": "solid", "sell": "dash", "shortfall": "dot", "surplus": "dot"}
MOST_OF_A_KIND = 6  # components in a chart; more are drawn as their sum
FEW_FANS = 5  # of more, only the first source, demand and price are shown at once
NEGLIGIBLE_KW = 1e-4
MISSED_KW = 0.01  # a balance that is off by more is not the solver's rounding


def outlook_sections(plan: "Plan", currency: str) -> tuple[Section, Section]:
    """A fan chart for each series that is not known yet: a few to show, and the others to fold away."""
    sources = {value.series for source in plan.plant.source.values() for _, value in source.values()}
    prices = {
        value.series
        for market in plan.plant.market.values()
        for key, value in market.values()
        if key in PRICE_DASHES
    }
    settings = [setting for each in plan.plant.components.values() for setting in each.values()]
    degrees = {value.series for key, value in settings if key.endswith("_c")} - sources - prices
    plugs = {value.series for key, value in settings if key == "plugged"}
    open_ended = [
        name
        for name in plan.plant.series_names
        if plan.outlook.series[name].model != "known" and name not in plugs
    ]
    kinds = (
        ([name for name in open_ended if name in sources], "kW", charts.AMBER),
        ([name for name in open_ended if name not in sources | prices | degrees], "kW", SHADES["demand"][2]),
        ([name for name in open_ended if name in degrees], "°C", SHADES["thermal"][1]),
        ([name for name in open_ended if name in prices - sources], f"{currency}/kWh", charts.BLUE),
    )
    shown: list[Chart] = []
    folded: list[Chart] = []
    for names, unit, colour in kinds:
        for name in names:
            forecast = plan.outlook.series[name]
            note = "" if forecast.model == "given" else f"Model: {forecast.choice or forecast.model}."
            fan = Chart(f"Forecast of {name}", unit, _fan(plan, name, colour), note, steps=_steps(plan))
            (shown if len(open_ended) <= FEW_FANS or name == names[0] else folded).append(fan)
    small = [replace(fan, height_px=200, half=len(shown) > 2) for fan in shown[1:]]
    return (
        Section("Forecast", [*shown[:1], *small]),
        Section("More forecasts", [replace(fan, height_px=200, half=True) for fan in folded], folded=True),
    )


def _fan(plan: "Plan", name: str, colour: str) -> list[Trace]:
    forecast = plan.outlook.series[name]
    if forecast.bounds is not None:
        return charts.fan({"given bounds": forecast.bounds}, forecast.point, colour)
    levels = () if forecast.quantiles is None else (0.9, 0.5)
    traces = charts.fan(
        {f"{each:.0%} interval": forecast.interval(each) for each in levels}, forecast.point, colour
    )
    if levels and uses_level(plan):
        group = f"planned for (level {plan.settings.level:g})"
        traces += [
            charts.line(f"planned for, {side}", edge, charts.INK, dash="dot", width=1, legendgroup=group)
            for side, edge in zip(("low", "high"), forecast.interval(plan.settings.level), strict=True)
        ]
    return traces


def carrier_sections(plan: "Plan", currency: str) -> list[Section]:
    cases = {"": plan}
    if plan.best_case_values is not None:
        cases = {", worst case": plan.worst_case_plan, ", best case": plan.best_case_plan}
        if plan.worst_case_values is not None:
            cases = {"": plan, **cases}
    supplies = {case: each.supplies for case, each in cases.items()}
    colours = _colours(plan.plant)
    sections = []
    for carrier in dict.fromkeys([*plan.plant.carriers, *plan.model.carriers]):
        flows = {case: each[carrier] for case, each in supplies.items()}
        blocks: list[Block] = [
            *(
                chart
                for case, each in cases.items()
                for chart in _flow_chart(each, flows[case], colours, case)
            ),
            *_stored_energy(plan, cases, carrier, colours),
            *temperatures(plan, carrier, colours, _steps(plan)),
            *running_times(plan, carrier, colours, _steps(plan)),
            *_prices(plan, carrier, currency, colours),
            _totals(plan, flows),
        ]
        sections.append(Section(_title(carrier), blocks))
    return sections


def _title(carrier: str) -> str:
    return (
        carrier.upper() if carrier in ("ac", "dc") else (carrier[:1].upper() + carrier[1:]).replace("_", " ")
    )


def uses_level(plan: "Plan") -> bool:
    return plan.method in USE_LEVEL


def planned_day(plan: "Plan", table: pd.DataFrame) -> pd.DataFrame:
    return table[table.index < plan.clock.midnight(plan.day + DAY)]


def _steps(plan: "Plan") -> pd.DatetimeIndex:
    return plan.outlook.index.tz_convert(plan.clock.timezone)


def _colours(plant: "Plant") -> dict[str, str]:
    """A hue for each kind of component, so that a chart reads the same at every site."""
    colours = {}
    for kind in type(plant).model_fields:
        shades: dict[str, Iterator[str]] = {}
        for name, component in getattr(plant, kind).items():
            among = getattr(component, "carrier", "")  # those on other carriers never share its charts
            colours[name] = next(shades.setdefault(among, cycle(SHADES.get(kind, charts.PALETTE))))
    return colours


def _layers(
    plant: "Plant", flows: pd.DataFrame, colours: Mapping[str, str]
) -> Iterator[tuple[str, pd.Series, str]]:
    """Each layer's name, values and colour, with the markets outermost."""
    kinds = sorted(
        type(plant).model_fields, key=lambda kind: (kind == "market", kind in ("storage", "vehicle"))
    )
    for kind in kinds:
        names = [name for name in getattr(plant, kind) if name in flows]
        if len(names) > MOST_OF_A_KIND:
            yield f"{len(names)} {kind}s", flows[names].sum(axis=1), SHADES.get(kind, charts.PALETTE)[0]
        else:
            yield from ((name, flows[name], colours[name]) for name in names)


def _flow_chart(plan: "Plan", flows: pd.DataFrame, colours: Mapping[str, str], case: str) -> Iterator[Chart]:
    def active(table: pd.DataFrame) -> Iterator[tuple[str, pd.Series, str]]:
        for name, kw, colour in _layers(plan.plant, table, colours):
            if (flowing := kw.abs() > NEGLIGIBLE_KW).any():
                yield name, kw.where(flowing), colour

    curtailed = {name: plan.schedule[f"{name}.curtailed_kw"] for name in plan.plant.source if name in flows}
    traces = [charts.bars(*layer) for layer in active(flows)]
    traces += [
        charts.bars(f"{name}, curtailed", kw, charts.faded(colour, 0.25))
        for name, kw, colour in active(pd.DataFrame(curtailed))
    ]
    missing_kw = -flows.sum(axis=1)
    traces += [
        charts.bars(name, kw.where(kw.abs() > MISSED_KW), charts.INK)
        for name, kw in (("unserved", missing_kw.clip(lower=0)), ("spilled", missing_kw.clip(upper=0)))
        if kw.abs().max() > MISSED_KW
    ]
    if traces:
        height_px = 280 if len(traces) > 2 else 200
        yield Chart(f"Supply above, use below{case}", "kW", traces, steps=_steps(plan), height_px=height_px)


def _stored_energy(
    plan: "Plan", cases: Mapping[str, "Plan"], carrier: str, colours: Mapping[str, str]
) -> Iterator[Chart]:
    stores = [
        name
        for name, each in plan.plant.components.items()
        if carrier in each.carriers and f"{name}.energy_kwh" in plan.state
    ]
    if not stores:
        return
    traces = []
    for (case, each), dash in zip(cases.items(), ("solid", "dot", "dash"), strict=False):
        keys = {name: f"{name}.energy_kwh" for name in stores}
        energy = pd.DataFrame({name: [plan.state[key], *each.schedule[key]] for name, key in keys.items()})
        traces += [
            charts.level(name + case, kwh, colour, dash)
            for name, kwh, colour in _layers(plan.plant, energy, colours)
        ]
    if any(any(trace["y"]) for trace in traces):
        yield Chart(
            "Stored energy", "kWh", traces, steps=_steps(plan), layout=charts.FROM_ZERO, height_px=160
        )


def _prices(plan: "Plan", carrier: str, currency: str, colours: Mapping[str, str]) -> Iterator[Block]:
    prices, unit = plan.prices, f"{currency}/kWh"
    traces = [
        charts.line(f"{name} {key}", prices[f"{name}.{key}"], colours[name], dash=dash, visible=dash != "dot")
        for name, market in plan.plant.market.items()
        for key, dash in PRICE_DASHES.items()
        if market.carrier == carrier and f"{name}.{key}" in prices
    ]
    if any(len(set(trace["y"])) > 1 for trace in traces):
        yield Chart("Prices", unit, traces, steps=_steps(plan), layout=charts.FROM_ZERO, height_px=160)
    elif traces:
        yield Notes("Prices", [f"{trace['name']}: {trace['y'][0]:g} {unit} throughout" for trace in traces])


def _totals(plan: "Plan", flows: Mapping[str, pd.DataFrame]) -> Table:
    case, table = next(iter(flows.items()))
    today, hours = planned_day(plan, table), plan.clock.step_hours
    rows = [
        [
            str(name),
            number(kw.clip(lower=0).sum() * hours, 1),
            number(-kw.clip(upper=0).sum() * hours, 1),
            number(kw.abs().max(), 1),
        ]
        for name, kw in today.items()
    ]
    headers = ["Component", "Supplies, kWh", "Uses, kWh", "Peak, kW"]
    return Table(f"Totals of the planned day{case}", headers, rows, folded=True)

"""The whole study: the nominal and the robust design, each under the other's conditions, and the sweep."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.optimization.components.plant import Plant
from morrow.optimization.components.source import Source
from morrow.optimization.errors import NO_LOWER_BOUND, InfeasibleError, TimeLimitError
from morrow.optimization.settings import PlanSettings
from morrow.optimization.sizing.catalogue import Catalogue, Offer
from morrow.optimization.sizing.load_cases import load_cases
from morrow.optimization.sizing.periods import Periods, on_profiles, on_typical_days
from morrow.optimization.sizing.results import Design, Sizing, SweepPoint, sentence
from morrow.optimization.sizing.scaling import require_proportional
from morrow.optimization.sizing.settings import Candidate, SizeSettings, unit_names
from morrow.optimization.sizing.typical_days import typical_days
from morrow.optimization.sizing.uncertainty import Uncertainty
from morrow.optimization.sizing.year import Year
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Infeasible, Unbounded

MOST_TIMES_SITE = 10_000


def size(
    dataset: Dataset,
    plant: Plant,
    candidates: Mapping[str, Candidate],
    settings: SizeSettings,
    solver: str = "auto",
    progress: Callable[[int, int], None] | None = None,
) -> Sizing:
    """Raises InfeasibleError if no design meets the nominal demands, or those at `settings.omega`."""
    year = year_of(dataset, plant, candidates, settings, solver)
    try:
        return _study(year, settings, progress or (lambda done, total: None))
    except Unbounded:
        raise InputError(NO_LOWER_BOUND) from None
    except TimeLimitError:
        raise TimeLimitError(
            f"The solver found no design within size.time_limit = {year.solver.seconds:g}s. "
            "Raise it, or offer fewer units, or take fewer size.typical_days."
        ) from None


def year_of(
    dataset: Dataset,
    plant: Plant,
    candidates: Mapping[str, Candidate],
    settings: SizeSettings,
    solver: str = "auto",
) -> Year:
    plant = on_typical_days(plant)
    components = on_profiles(plant)
    if settings.cases:
        if needs_days := [*plant.vehicle, *plant.deferrable, *(plant.storage.keys() & candidates.keys())]:
            raise InputError(
                f"{needs_days[0]} moves energy from hour to hour, and a load case is a steady state. "
                "Remove it, or remove size.cases to size from the site's own year."
            )
        components = {name: each for name, each in components.items() if name not in plant.storage}
        periods = load_cases(settings.cases, plant, dataset.settings, dataset.clock)
    else:
        periods = _with_own_series(typical_days(dataset, plant, settings), components)

    offers = {}
    for unit, name in unit_names(candidates).items():
        if name in plant.source:
            written, measure = _peak_kw(name, plant.source[name], dataset, periods)
        else:
            written, measure = plant.components[name].rated_size()
        candidate = candidates[name]
        offers[unit] = Offer(name, components[name], written, measure, candidate, settings.annuity(candidate))
        require_proportional(offers[unit], periods.clock.step_hours)
    _require_sizes_in_reach(offers, periods)
    existing = {name: each for name, each in components.items() if name not in candidates}
    limits = PlanSettings(time_limit=settings.time_limit, mip_gap=settings.mip_gap)
    return Year(
        Catalogue(existing, offers), periods, Uncertainty.of(plant, periods, settings), Solver(solver, limits)
    )


def _require_sizes_in_reach(offers: Mapping[str, Offer], periods: Periods) -> None:
    """A solver's tolerances count against the largest size, so an absurd one would give away small units."""
    powers_kw = [np.abs(each).max() for key, each in periods.series.items() if key.endswith(".power")]
    for offer in offers.values():
        if offer.largest > (most := MOST_TIMES_SITE * max([offer.written_size, *powers_kw])):
            raise InputError(
                f"candidate.{offer.kind}: a size of {offer.largest:g} is too far beyond this site to be "
                f"solved accurately. The limit is {most:g}: give a max_size that could be built."
            )


def _with_own_series(periods: Periods, components: Mapping) -> Periods:
    """The series that components bring along, such as a trip's energy, at the middle of their range."""
    own: dict[str, list] = {}
    for name, component in components.items():
        for part in periods.parts:
            for key, ends in component.ranges(name, periods.clock, part.index).items():
                own.setdefault(key, []).extend(np.mean(ends, axis=0))
    return replace(periods, series={**periods.series, **{key: np.array(each) for key, each in own.items()}})


def _peak_kw(name: str, source: Source, dataset: Dataset, periods: Periods) -> tuple[float, str]:
    """A source's size as written: its series' capacity, or else its highest power."""
    power, measure = source.power, "kW peak"
    capacity = dataset.settings[power.series].capacity_kw if power.series else None
    if isinstance(capacity, dict):
        capacity = capacity[max(capacity)]
    if capacity is not None:
        peak_kw = capacity * power.factor
    elif power.series in dataset.frame:
        peak_kw, measure = dataset.frame[power.series].max() * power.factor, "kW highest output"
    else:
        peak_kw, measure = periods.series[f"{name}.power"].max(), "kW highest output"
    if not peak_kw > 0:
        raise InputError(
            f"candidate.{name}: source.{name} has no power that other sizes could be scaled from."
        )
    return float(peak_kw), measure


def _study(year: Year, settings: SizeSettings, progress: Callable[[int, int], None]) -> Sizing:
    uncertainty = year.uncertainty
    omegas = sorted({settings.omega, *settings.sweep})
    nominal = _required(year, None)
    robust = _required(year, settings.omega) if uncertainty.demand_kw or uncertainty.price_shares else nominal

    points: list[SweepPoint] = []
    notes: list[str] = []
    larger: SweepPoint | None = None
    for omega in reversed(omegas):
        progress(len(points) + 1, len(omegas) + 2)
        try:
            design = robust if omega == settings.omega or not uncertainty.demand_kw else _chosen(year, omega)
        except (Infeasible, TimeLimitError) as error:
            points.insert(0, SweepPoint(omega, None, None))
            if isinstance(error, TimeLimitError):
                notes.append(f"The sweep lacks ω = {omega:g}: no design was found within size.time_limit.")
            continue
        larger = _point(year, omega, design, larger)
        points.insert(0, larger)

    # The solver stops within a gap, so a robust design may beat its nominal one.
    rivals = [point.at_nominal for point in points if point.at_nominal and not point.at_nominal.lacks]
    if (
        best := min(rivals, key=lambda each: each.annual_cost, default=nominal)
    ).annual_cost < nominal.annual_cost:
        nominal = replace(best, bound=nominal.bound, seconds=nominal.seconds)
    chosen = next(point for point in points if point.omega == settings.omega)
    assert chosen.robust is not None and chosen.at_nominal is not None
    sizing = Sizing(
        nominal,
        chosen.robust,
        chosen.at_nominal,
        year.run(nominal.units, settings.omega),
        year.run(dict.fromkeys(nominal.units, 0.0), None),
        tuple(points),
        year.catalogue.offers,
        year.periods,
        settings,
        year.solver.record.solver,
        warnings=(),
    )
    progress(len(omegas) + 2, len(omegas) + 2)
    return replace(sizing, warnings=(*year.warnings, *notes, *_doubts(sizing, year, bool(notes))))


def _chosen(year: Year, omega: float | None) -> Design:
    started = time.perf_counter()
    return replace(year.choose(omega), seconds=time.perf_counter() - started)


def _required(year: Year, omega: float | None) -> Design:
    try:
        return _chosen(year, omega)
    except Infeasible:
        lacks = year.beyond_catalogue(omega)
    demands = "the nominal demands" if omega is None else f"the highest demands, at size.omega = {omega:g}"
    if any(lack.kind == "spilled_kw" for lack in lacks):
        advice = "Offer a smaller unit, a lower min_load, or an outlet such as a store."
    else:
        advice = "Raise a candidate's max_size or count, or add a candidate."
    raise InfeasibleError(f"No design meets {demands}: at best, {sentence(lacks)}. {advice}")


def _point(year: Year, omega: float, design: Design, larger: SweepPoint | None) -> SweepPoint:
    """A design for a larger ω holds for this one too, and within the solver's gap it may be the cheaper."""
    if larger is None or larger.robust is None:
        return SweepPoint(omega, design, year.run(design.units, None))
    if year.uncertainty.overproduction and larger.robust.annual_cost < design.annual_cost:
        rerun = min(year.run(larger.robust.units, omega), larger.robust, key=lambda each: each.annual_cost)
        design = replace(rerun, bound=design.bound, seconds=design.seconds)
    same = design.units == larger.robust.units
    return SweepPoint(omega, design, larger.at_nominal if same else year.run(design.units, None))


def _doubts(sizing: Sizing, year: Year, sweep_timed_out: bool) -> Iterator[str]:
    if lacks := sizing.robust_at_nominal.lacks:
        yield (
            f"The robust design cannot meet the nominal demands exactly: {sentence(lacks)}. "
            "Its cost at nominal values includes that. A store or a smaller unit would avoid it."
        )
    for carrier, wasted_kwh in sizing.robust.wasted_kwh.items():
        if wasted_kwh > 0.01 * sum(kwh for kwh in sizing.robust.energy_kwh[carrier].values() if kwh > 0):
            yield (
                f"In its worst case the robust design makes {wasted_kwh / 1000:,.0f} MWh of {carrier} a year "
                "beyond the highest demand. If the site cannot dump that, set size.overproduction = false."
            )
    if not sweep_timed_out and (beyond := [point.omega for point in sizing.points if point.robust is None]):
        listed = ", ".join(f"{omega:g}" for omega in beyond)
        yield f"At ω = {listed}, no design of these candidates meets the demands."
    at_limit = [
        name
        for name, offer in sizing.offers.items()
        if offer.candidate.size_range[0] < offer.largest <= sizing.robust.units[name] * (1 + 1e-9)
    ]
    if at_limit:
        yield f"The robust design has {', '.join(at_limit)} at the largest size on offer. More may pay."
    designs = [sizing.nominal, *(each for p in sizing.points for each in (p.robust, p.at_nominal) if each)]
    if (gap := max(design.gap for design in designs)) > 1.01 * year.solver.gap + 1e-6:
        limit = f" at size.time_limit = {year.solver.seconds:g}s" * year.solver.record.timed_out
        yield f"The search stopped{limit}, so a design up to {gap:.2%} cheaper may exist."
    if year.solver.refusal:
        yield f"{year.solver.refusal}, so HiGHS solved it."

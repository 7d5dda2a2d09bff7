"""The rules that span components: where a store's energy may come from and go to, and loops of converters."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import combinations

from morrow.data.values import Floats
from morrow.optimization.equations.columns import Store
from morrow.optimization.equations.conditions import Conditions, Profile
from morrow.optimization.equations.draft import Conversion, Draft, Expression
from morrow.optimization.equations.unit import UnitModel


def keep_loops_open(draft: Draft) -> None:
    """Two units that undo each other never run at once: that would only burn energy."""
    flows: dict[int, Expression] = {}

    def flow(conversion: Conversion) -> Expression:
        if id(conversion) not in flows:
            unit = UnitModel(draft, conversion.name)
            flows[id(conversion)] = unit.as_variable("taken_kw", conversion.taken_kw)
        return flows[id(conversion)]

    for one, other in combinations(draft.origins.conversions, 2):
        if one.name != other.name and _undoes(one, other):
            UnitModel(draft, one.name).never_both(flow(one), flow(other))


def keep_stores_off_the_grid(draft: Draft) -> None:
    """The rows of `grid_charging = false` and `grid_export = false`.

    With G the local generation of a carrier, a carrier's own stores may charge, and its markets export,

        charge ≤ G + Σ η · (G − charge) of the linked carriers,     charge ≤ G + what the links deliver
        export ≤ F + Σ η · F of the linked carriers,                export ≤ F + what the links deliver

    where only stores without grid charging count in charge, F is G plus the discharge of the stores that may
    export, and η is the efficiency of the best way there. So no discharge passes for generation.
    """
    if all(store.grid_charging and store.grid_export for store in draft.stores):
        return
    links = _links(draft)
    generated_kw = _generated_kw(draft, links)

    def total(carrier: str, flow: str, counts: Callable[[Store], bool]) -> Expression:
        stores = (each for each in draft.stores if each.carrier == carrier and counts(each))
        return sum(draft.variables[getattr(each, flow)] for each in stores)

    def spare_kw(carrier: str) -> Expression:
        return generated_kw[carrier] - total(carrier, "charge", lambda store: not store.grid_charging)

    def free_kw(carrier: str) -> Expression:
        return generated_kw[carrier] + total(carrier, "discharge", lambda store: store.grid_export)

    def require(carrier: str, name: str, own_kw: Expression, linked_kw: Callable[[str], Expression]) -> None:
        unit, ways = UnitModel(draft, carrier), _ways_to(carrier, links)
        unit.require(name, own_kw + sum(share * linked_kw(origin) for origin, share in ways.items()) >= 0)
        if ways:
            delivered_kw = sum(link.outputs_kw.get(carrier, 0) for link in links)
            unit.require(f"{name}_delivered", own_kw + delivered_kw >= 0)

    for carrier in dict.fromkeys(store.carrier for store in draft.stores if not store.grid_charging):
        require(carrier, "grid_charging", spare_kw(carrier), spare_kw)
    barred = {store.carrier for store in draft.stores if not store.grid_export}
    for carrier, import_kw in draft.origins.imported_kw.items():
        if barred & {carrier, *_ways_to(carrier, links)}:
            require(carrier, "grid_export", free_kw(carrier) + import_kw, free_kw)


def _undoes(one: Conversion, other: Conversion) -> bool:
    return list(one.outputs_kw) == [other.origin] and list(other.outputs_kw) == [one.origin]


def _links(draft: Draft) -> list[Conversion]:
    """The units that pass local power on, such as inverters. The others burn a fuel, or pump heat."""
    origins = draft.origins
    passing = [each for each in origins.conversions if each.efficiency is not None]
    looped = {one.origin for one in passing for other in passing if _undoes(one, other)}
    local = {*origins.generated_kw, *looped, *(store.carrier for store in draft.stores)}
    # A fuel may be stored too. It is bought, and neither generated here nor passed back.
    fuels = origins.imported_kw.keys() - origins.generated_kw.keys() - looped
    return [each for each in passing if each.origin in local - fuels]


def _generated_kw(draft: Draft, links: list[Conversion]) -> dict[str, Expression]:
    generated_kw = defaultdict(int, draft.origins.generated_kw)
    for carrier, profiles in draft.origins.drawn.items():
        generated_kw[carrier] += UnitModel(draft, carrier).given("drawn_kw", partial(_summed, profiles))
    for engine in draft.origins.conversions:
        if not any(engine is link for link in links):
            for carrier, output_kw in engine.outputs_kw.items():
                generated_kw[carrier] += output_kw
    return generated_kw


def _summed(profiles: list[Profile], conditions: Conditions) -> Floats:
    return conditions.table(profiles).sum(axis=1)


def _ways_to(carrier: str, links: list[Conversion]) -> dict[str, float]:
    """The other carriers from which power can reach this one, each with the best efficiency of the way."""
    shares = {carrier: 1.0}
    for _ in links:
        for link in links:
            (end,) = link.outputs_kw
            if (share := shares.get(end, 0) * (link.efficiency or 0)) > shares.get(link.origin, 0):
                shares[link.origin] = share
    return {origin: share for origin, share in shares.items() if origin != carrier}

"""The part of a plant on which self-consumption and self-sufficiency are counted."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from morrow.data.values import Flags
from morrow.optimization.equations.columns import INPUTS, TRADES, Store
from morrow.optimization.model.compiled import PlantModel

Link = tuple[str, str]  # from one carrier to another


@dataclass(frozen=True)
class Bus:
    """The first source's carrier, and those that converters join to it as an inverter joins DC to AC.

    Each array marks some of the model's `suppliers`.
    """

    trading: Flags
    joining: Flags  # converters within the bus
    local: Flags  # all the others on it
    behind: list[Flags]  # the local ones of each carrier but the metered one
    stores: list[tuple[int, Store]]  # each with its place among the suppliers

    @classmethod
    def of(cls, model: PlantModel) -> "Bus":
        supplies, carrier = model.supplies.dense(), np.array([each for each, _ in model.suppliers])
        names = np.array([name for _, name in model.suppliers])
        trades = supplies[:, model.having(*TRADES)].any(axis=1)
        sources = carrier[(supplies[:, model.having(*INPUTS)] > 0).any(axis=1)]
        joined = _joined(list(sources), set(carrier[trades]), _links(model))
        on = np.isin(carrier, joined)
        within = [name for name in set(names) if on[names == name].all() and (names == name).sum() > 1]
        joining = np.isin(names, within)
        local = on & ~trades & ~joining
        places = [(int(np.abs(supplies[:, store.charge]).argmax()), store) for store in model.stores]
        return cls(
            on & trades,
            joining,
            local,
            [local & (carrier == each) for each in joined[1:]],
            [(place, store) for place, store in places if local[place]],
        )


def _links(model: PlantModel) -> set[Link]:
    """Where a component that touches just two carriers can move energy."""
    supplies, rows = model.supplies.dense(), defaultdict(list)
    for row, (_, name) in enumerate(model.suppliers):
        rows[name].append(row)
    pairs = [pair for each in rows.values() if len(each) == 2 for pair in (each, each[::-1])]
    return {
        (model.suppliers[origin][0], model.suppliers[target][0])
        for origin, target in pairs
        if (supplies[origin] < 0).any() and (supplies[target] > 0).any()
    }


def _joined(sources: list[str], traded: set[str], links: set[Link]) -> list[str]:
    """The bus's carriers. First comes the traded one that the first source reaches soonest, or its own."""
    reached = sources[:1]
    for carrier in reached:  # the list grows: a search by breadth
        reached += sorted(target for origin, target in links if origin == carrier and target not in reached)
    joined = [each for each in reached if each in traded][:1] or sources[:1]
    for carrier in joined:
        feeding = sorted(origin for origin, target in links if target == carrier)
        joined += [
            each
            for each in feeding
            if each not in (*joined, *traded) and (each in (*sources, *reached) or (carrier, each) in links)
        ]
    return joined

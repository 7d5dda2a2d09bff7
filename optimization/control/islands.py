"""Which carriers a store can balance: its own, and those that an inverter or a charger joins to it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.equations.columns import INPUTS, TRADES, Role, Store
from morrow.optimization.model.compiled import PlantModel


@dataclass(frozen=True)
class Island:
    """Carriers that are joined by links. `supply` has what a kW of each column adds to them together."""

    balances: Ints
    supply: Floats
    stores: tuple[Store, ...]
    links: Ints
    converters: Ints  # the others that give to it or take from it
    trades: Ints
    curtailing: Ints
    meter: int  # the balance at which it trades, or else its first

    @property
    def imports(self) -> Floats:
        """The net import, as weights on the columns."""
        return self.supply * np.isin(np.arange(len(self.supply)), self.trades)


@lru_cache(maxsize=8)
def islands(model: PlantModel) -> list[Island]:
    supplies = model.rows.dense()[model.balances]
    links = _links(model, supplies)
    touches = (supplies[:, links] != 0).astype(int)
    count, island_of = connected_components(touches @ touches.T, directed=False)
    found = []
    for own in island_of == np.arange(count)[:, None]:
        touched = (supplies[own] != 0).any(axis=0)
        trades, converters = (_among(model.having(*roles), touched) for roles in (TRADES, [Role.CONVERSION]))
        balances = model.balances[own]
        found.append(
            Island(
                balances,
                supplies[own].sum(axis=0),
                tuple(each for each in model.stores if own[model.carriers.index(each.carrier)]),
                np.intersect1d(converters, links),
                np.setdiff1d(converters, links),
                trades,
                _among(model.having(Role.CURTAILMENT), touched),
                int(balances[supplies[own][:, trades].any(axis=1).argmax()]),
            )
        )
    return found


def _links(model: PlantModel, supplies: Floats) -> Ints:
    """Converters between two carriers that run both ways, or lead to one with no demand and no market."""
    demanded = (supplies[:, model.having(*INPUTS, Role.LOAD)] < 0).any(axis=1)
    is_bus = ~demanded & ~supplies[:, model.having(*TRADES)].any(axis=1)
    converters = model.having(Role.CONVERSION)
    ends = supplies[:, converters] != 0
    two_way = np.isin(converters, model.pairs)
    # An engine that charges a battery is no link: it would bring its fuel into the island.
    fuelled = (supplies[:, converters] < 0)[~is_bus & ~demanded].any(axis=0)
    return converters[(ends.sum(axis=0) == 2) & (two_way | (ends[is_bus].any(axis=0) & ~fuelled))]


def _among(columns: Ints, chosen: Flags) -> Ints:
    return columns[chosen[columns]]

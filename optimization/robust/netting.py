"""What becomes of a policy's promise when it is followed, and so has its opposite flows netted.

A counterpart lets both flows of a pair run at once, and a plant cannot. Netting takes the smaller from both.
That changes the cost by the sum of their prices, and leaves in a store the losses that the model counted.
"""

from functools import cached_property

import numpy as np

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.model.exclusive import TOLERANCE_KW
from morrow.optimization.robust.overflow import Overflow
from morrow.optimization.robust.policy import Policy


class Netting:
    """`unproven` flags the pairs whose netting may break a limit, or cost what no bound here counts."""

    def __init__(self, policy: Policy) -> None:
        self._policy, self._problem, self._model = policy, policy.problem, policy.problem.model
        self._overlap_kw = policy.extremes[1][:, self._model.pairs].min(axis=2)
        self._overlap_kw *= self._overlap_kw > TOLERANCE_KW
        self._overflow_worth = 0.0
        self.unproven: Flags = np.array(
            [each.any() and not self._is_safe(k) for k, each in enumerate(self._overlap_kw.T)], bool
        )

    @property
    def changes_cost(self) -> bool:
        return bool(self._overlap_kw.any() or len(self._model.billing))

    def cost_range(self, steps: int) -> Floats:
        """The least and the most that following the policy pays in the first `steps`."""
        policy, cash_cost = self._policy, self._problem.cash_cost
        if not self.changes_cost:
            return policy.cost_range(cash_cost, steps)
        least_bill = policy.values.copy()
        supplies = self._model.rows.dense()[self._model.balances].sum(axis=0) > 0
        least_bill[: len(cash_cost)] = np.where(supplies, *policy.extremes)
        self._problem.bill(least_bill)
        unbilled = (cash_cost * (policy.values - least_bill)[: len(cash_cost)])[:steps, self._model.billing]
        low = policy.cost_range(self._netted_prices(-1), steps)[0] - unbilled.sum() - self._overflow_worth
        return np.array([low, policy.cost_range(self._netted_prices(1), steps)[1]])

    def most_added(self, steps: int) -> float:
        """The most that netting adds to the cost, where selling pays more than buying costs."""
        return float(((-self._pair_prices[0]).clip(0) * self._overlap_kw)[:steps].sum())

    def one_way_upper(self) -> Floats:
        """Upper bounds that close, in each step, the lesser flow of each unproven pair."""
        upper, steps = self._problem.upper.copy(), np.arange(len(self._problem))
        closed = self._lesser(self._policy.values[steps])[:, self.unproven]
        upper[steps[:, None], closed] = 0
        return upper

    def _netted_prices(self, sign: int) -> Floats:
        """Prices at which the flows cost no less (1) or no more (−1) than netted: either is ≥ the overlap."""
        saved = self._pair_prices[0].clip(None, 0) if sign > 0 else self._pair_prices[1].clip(0)
        cash_cost, lesser = self._problem.cash_cost.copy(), self._lesser(self._policy.where_cost_is(sign))
        cash_cost[np.arange(len(cash_cost))[:, None], lesser] -= saved * (self._overlap_kw > 0)
        return cash_cost

    def _lesser(self, values: Floats) -> Ints:
        """(steps, pairs): the column of the smaller flow. At a tie, that which reaches less far."""
        pairs = self._model.pairs
        size_kw = (values + 1e-3 * self._policy.extremes[1])[:, pairs]
        return pairs[np.arange(len(pairs)), size_kw.argmin(axis=2)]

    @cached_property
    def _pair_prices(self) -> Floats:
        return self._policy.price_range(self._model.pairs)

    def _is_safe(self, number: int) -> bool:
        model, pair = self._model, self._model.pairs[number]
        store = next((each for each in model.stores if {each.charge, each.discharge} == set(pair)), None)
        if store is None:
            return self._policy.limits_allow(pair, -1)
        overflow = Overflow(self._policy, store, self._overlap_kw[:, number])
        self._overflow_worth += overflow.most_earned
        return overflow.is_harmless

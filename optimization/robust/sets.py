"""How far the series may stray from their nominal values."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from morrow.data.values import Flags, Floats, Ints
from morrow.forecasting.outlook import SeriesForecast

NO_WIDTH = 1e-9


@dataclass(frozen=True)
class Deviations:
    """One series' deviations δ, with low ≤ δ ≤ high in each step and low ≤ 0 ≤ high.

    With a `budget`, the deviations as shares of their bounds add up to no more than that.
    With `totals`, the sum over each block between two `edges` is bounded too.
    """

    low: Floats
    high: Floats
    expected: Floats
    budget: float | None = None
    edges: Ints | None = None
    totals: Floats | None = None  # (blocks, 2)

    @classmethod
    def of(cls, forecast: SeriesForecast, level: float, edges: Ints | None = None) -> "Deviations":
        """The forecast's central interval. `edges` asks for its intervals of the blocks' totals too."""
        lower, upper = forecast.interval(level)
        centre = nominal(forecast, level)
        wide = upper - lower > NO_WIDTH
        low, high = (lower - centre) * wide, (upper - centre) * wide
        learnt = forecast.bounds is None and forecast.scenarios is not None
        mean = np.mean(forecast.scenarios, axis=0) if learnt and forecast.scenarios is not None else centre
        expected = (mean - centre).clip(low, high)
        if edges is None or not learnt or forecast.budget is not None:
            return cls(low, high, expected, forecast.budget)
        blocks = pairwise(edges)
        totals = np.array(
            [np.array(forecast.total_interval(a, b, level)) - centre[a:b].sum() for a, b in blocks]
        )
        totals = totals.clip([-np.inf, 0], [0, np.inf])
        return cls(low, high, expected, None, edges, totals)

    @property
    def uncertain(self) -> Flags:
        return (self.high > self.low) & (self.budget != 0)

    def sum_range(self, start: Ints, stop: Ints) -> tuple[Floats, Floats]:
        """The least and the most that the deviations from each `start` up to its `stop` add up to."""
        if self.budget is not None:
            return -self._spend(-self.low, start, stop)[0], self._spend(self.high, start, stop)[0]
        low, high = span_sums(self.low, start, stop), span_sums(self.high, start, stop)
        if self.totals is None or self.edges is None:
            return low, high
        block = np.searchsorted(self.edges, start, "right") - 1
        whole = self.edges[block], self.edges[block + 1]
        rest_low, rest_high = span_sums(self.low, *whole) - low, span_sums(self.high, *whole) - high
        return np.maximum(low, self.totals[block, 0] - rest_high), np.minimum(
            high, self.totals[block, 1] - rest_low
        )

    def budget_use(self, start: Ints, stop: Ints) -> Floats:
        """The least budget that takes each sum to an end of its range."""
        use = np.minimum(self._spend(-self.low, start, stop)[1], self._spend(self.high, start, stop)[1])
        return np.where(np.isfinite(use), use, 0.0)

    def _spend(self, widths: Floats, start: Ints, stop: Ints) -> tuple[Floats, Floats]:
        """The largest sum that the budget allows in each span, and that sum in units of the widest step."""
        spans, of_span = np.unique(np.column_stack([start, stop]), axis=0, return_inverse=True)
        ordered = [np.sort(widths[a:b])[::-1] for a, b in spans]
        most = np.array([each @ self._shares(len(each)) for each in ordered])
        widest = np.array([each[0] for each in ordered])
        use = np.divide(most, widest, out=np.full(len(most), np.inf), where=widest > 0)
        return most[of_span], use[of_span]

    def _shares(self, count: int) -> Floats:
        assert self.budget is not None
        return (self.budget - np.arange(count)).clip(0, 1)

    def worst(self, gradient: Floats) -> Floats:
        """The deviations in the set that maximise gradient · δ."""
        deviation = np.where(gradient > 0, self.high, self.low)
        if self.budget is not None:
            order = np.argsort(-gradient * deviation, kind="stable")
            deviation[order] *= self._shares(len(order))
        if self.totals is not None and self.edges is not None:
            for start, stop, (least, most) in zip(self.edges[:-1], self.edges[1:], self.totals, strict=True):
                total = deviation[start:stop].sum()
                excess = total - np.clip(total, least, most)
                # Give back the steps that gain least, until the total fits.
                order = start + np.argsort(np.sign(excess) * gradient[start:stop], kind="stable")
                room = np.abs(deviation - (self.low if excess > 0 else self.high))[order]
                deviation[order] -= np.sign(excess) * (abs(excess) - (room.cumsum() - room)).clip(0, room)
        return deviation

    def most(self, up: Floats, down: Floats) -> float:
        """A bound on up · max(δ, 0) + down · min(δ, 0) over the set. It is exact where `up` equals `down`."""
        if self.totals is None or self.edges is None:
            gains = np.maximum(up * self.high, down * self.low).clip(0)
            return float(gains.sum() if self.budget is None else -np.sort(-gains) @ self._shares(len(gains)))
        steps = np.arange(len(up))
        low, high = self.sum_range(steps, steps + 1)
        chord = (up * high - down * low) / (high - low).clip(NO_WIDTH)
        total = 0.0
        for start, stop, ends in zip(self.edges[:-1], self.edges[1:], self.totals, strict=True):
            # Any price on the block's total gives a bound, and the best lies at one of these kinks.
            at = slice(start, stop)
            price = np.unique(np.concatenate([[0.0], up[at], down[at], chord[at]]))[:, None]
            gains = np.maximum((up[at] - price) * high[at], (down[at] - price) * low[at]).clip(0)
            total += (gains.sum(axis=1) + (price * ends).max(axis=1)).min()
        return total

    def contains(self, deviation: Floats) -> bool:
        """Whether these first steps can be continued within the set."""
        seen, slack = len(deviation), 1e-6
        low, high = self.low[:seen], self.high[:seen]
        if (deviation < low - slack).any() or (deviation > high + slack).any():
            return False
        if self.budget is not None:
            bound = np.where(deviation > 0, high, low)
            return bool(
                np.divide(deviation, bound, out=np.zeros(seen), where=bound != 0).sum() <= self.budget + slack
            )
        if self.edges is None:
            return True
        start = self.edges[:-1][self.edges[:-1] < seen]
        stop = np.minimum(self.edges[1 : len(start) + 1], seen)
        (least, most), total = self.sum_range(start, stop), span_sums(deviation, start, stop)
        return bool(((total >= least - slack) & (total <= most + slack)).all())


UncertaintySet = Mapping[str, Deviations]


def nominal(forecast: SeriesForecast, level: float) -> Floats:
    """The point forecast, moved into the interval where a narrow one does not hold it."""
    return forecast.point.clip(*forecast.interval(level))


def span_sums(values: Floats, start: Ints, stop: Ints) -> Floats:
    running = np.append(0.0, values.cumsum())
    return running[stop] - running[start]

"""The recurring window in which a load may run, step by step."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from morrow.data.clock import DAY, HOUR, Clock, each_day
from morrow.data.periods import Period
from morrow.data.values import Floats, Ints
from morrow.optimization.equations.conditions import Conditions


class Window(Period):
    """Only the steps that lie wholly inside it count."""

    def opens_on(self, day: date, clock: Clock) -> bool:
        return day.month in self.months and self.begins_on(day, clock)

    def usable_hours(self, step: timedelta) -> float:
        """On a day without a change of the clocks."""
        start, stop = self.edges
        return max(stop // step + (-start) // step, 0) * step / HOUR

    def steps_left(self, conditions: Conditions) -> Ints:
        """For each step, how many the window has from there on. Zero outside it."""
        left = np.zeros(len(conditions), np.intp)
        for opens, closes in self._occurrences(conditions):
            steps = np.arange(opens, closes)
            if not conditions.cyclic:
                steps = steps[(steps >= 0) & (steps < len(left))]
            left[steps % len(left)] = closes - steps
        return left

    def is_open(self, conditions: Conditions, steps: int = 1) -> Floats:
        """One where it has that many steps left."""
        return (self.steps_left(conditions) >= steps).astype(float)

    def goes_on(self, conditions: Conditions) -> Floats:
        """One in all its steps but the first."""
        goes_on = self.is_open(conditions)
        goes_on[[opens for opens, _ in self._occurrences(conditions) if 0 <= opens < len(goes_on)]] = 0
        return goes_on

    def _occurrences(self, conditions: Conditions) -> Iterator[tuple[int, int]]:
        """Its first step, and the one after its last. A typical day has only its own, which wraps round."""
        clock, index = conditions.clock, conditions.index
        for day in each_day(clock.day_of(index[0]) - DAY * (not conditions.cyclic), clock.day_of(index[-1])):
            if self.opens_on(day, clock):
                opens = clock.at(day, self.start)
                closes = clock.at(day + DAY * (self.stop <= self.start), self.stop)
                yield -((index[0] - opens) // clock.step), (closes - index[0]) // clock.step

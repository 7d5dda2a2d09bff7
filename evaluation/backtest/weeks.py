"""Keeping every worker busy: forecasts, runs and references overlap, and the weeks come out in order.

A run's week starts from the state in which the week before ended, so one run could use only one core. A spare
worker therefore runs a later week from a guessed state. Stores fill and empty, so the true run soon meets the
guessed one at some midnight, and takes over the rest. The results are exactly those of one process.
"""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass, field

from morrow.evaluation.backtest.forecasts import ForecastDesk
from morrow.evaluation.backtest.replay import Replayed, replay
from morrow.evaluation.backtest.runs import Contender

STRETCH_WEEKS = 2  # run from one guessed state: each guess wastes about a day
FREE_MISSES = 2  # a run gets no more guesses once this many more were useless than useful


@dataclass
class _Chain:
    """One run's weeks: those that are finished, the next, and guesses at later ones."""

    contender: Contender
    reached: Replayed
    week: int = 0
    finished: dict[int, Replayed] = field(default_factory=dict)
    running: Future | None = None
    guesses: dict[int, Future] = field(default_factory=dict)
    credit: int = FREE_MISSES

    def collect(self) -> None:
        if self.running is None or not self.running.done():
            return
        self.reached = self.finished[self.week] = self.running.result()
        if self.week in self.guesses:
            guess = _guessed(self.guesses.pop(self.week))
            self.credit += 1 if guess and guess.starts[-1] == self.reached.starts[-1] else -1
        self.week, self.running = self.week + 1, None

    def start_of_a_guess(self, week: int) -> Replayed | None:
        """The latest true state for a stretch's first week, and then where the stretch has got to."""
        if self.credit <= 0 or week in self.guesses:
            return None
        return _guessed(self.guesses.get(week - 1)) if week % STRETCH_WEEKS else self.reached

    @property
    def seconds(self) -> float:
        return sum(row["seconds"] for row in self.reached.days)

    @property
    def unfinished(self) -> list[Future]:
        return [each for each in (self.running, *self.guesses.values()) if each and not each.done()]


class Weeks:
    """Runs the `contenders` through the weeks of the `desk`, from the states in `reached`."""

    def __init__(
        self,
        contenders: Mapping[str, Contender],
        reached: Mapping[str, Replayed],
        desk: ForecastDesk,
        solver: str,
        pool: Executor,
        workers: int,
    ) -> None:
        self._chains = {name: _Chain(each, reached[name]) for name, each in contenders.items()}
        self._desk, self._solver, self._pool, self._workers = desk, solver, pool, workers
        self._ahead = 1 if workers == 1 else STRETCH_WEEKS * (workers + 1)  # the weeks of forecasts in memory

    def run(self, when_all_is_forecast: Callable[[], None]) -> Iterator[dict[str, Replayed]]:
        """What each run made of each week."""
        for week in range(len(self._desk.spans)):
            while not all(week in chain.finished for chain in self._chains.values()):
                if self._desk.weeks_ready < min(week + self._ahead, len(self._desk.spans)):
                    self._desk.forecast_a_day()
                    if self._desk.weeks_ready == len(self._desk.spans):
                        when_all_is_forecast()
                else:
                    wait(set(self._awaited()), return_when=FIRST_COMPLETED)
                self._hand_out()
            yield {name: chain.finished.pop(week) for name, chain in self._chains.items()}
            self._desk.forget(week)

    def _unfinished(self) -> list[Future]:
        return [future for chain in self._chains.values() for future in chain.unfinished]

    def _awaited(self) -> list[Future]:
        """All that is under way, and what has ended since the last hand-out and holds a run up."""
        due = (chain.running or chain.guesses.get(chain.week) for chain in self._chains.values())
        return [*self._unfinished(), *filter(None, due)]

    def _hand_out(self) -> None:
        slowest_first = sorted(self._chains.values(), key=lambda chain: -chain.seconds)
        for chain in slowest_first:
            chain.collect()
            guess = chain.guesses.get(chain.week)
            if not chain.running and chain.week < self._desk.weeks_ready and (not guess or guess.done()):
                chain.running = self._submit(chain, chain.week, chain.reached, _guessed(guess))
        behind = min(slowest_first, key=lambda chain: chain.week)
        for week in range(behind.week + 1, self._desk.weeks_ready):
            if 0 < len(self._unfinished()) < self._workers and (start := behind.start_of_a_guess(week)):
                behind.guesses[week] = self._submit(behind, week, start)

    def _submit(self, chain: _Chain, week: int, after: Replayed, guess: Replayed | None = None) -> Future:
        variant, settings = chain.contender.variant, chain.contender.settings
        days, start = self._desk.days(week, chain.contender.forecasts), Replayed(after.state, after.expected)
        arguments = variant.plant, settings, variant.dataset.clock, self._solver, days, start, guess
        return self._pool.submit(replay, *arguments)


def _guessed(future: Future | None) -> Replayed | None:
    """A guessed state may be one that the plant cannot have. A true fault comes again in the true run."""
    return future.result() if future and future.done() and not future.exception() else None

"""The loop's time, real or simulated, and work that must not hold the loop up."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import timedelta
from queue import SimpleQueue
from typing import Any, TypeVar

import pandas as pd

from morrow.data.links.contract import utc_now

Result = TypeVar("Result")
LEAST_JUMP = timedelta(seconds=30)
_GLANCE_SECONDS = 0.2  # how soon a stop is noticed


class WallClock:
    """Setting `stopping` ends every wait."""

    is_real = True

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._epoch: pd.Timestamp | None = None

    def now(self) -> pd.Timestamp:
        return utc_now()

    def steady_seconds(self) -> float:
        """A count that goes on evenly, whatever the clock is set to."""
        return time.monotonic()

    def jump(self) -> timedelta | None:
        """How far the clock was set since the last call. Summer time is no jump: this clock runs in UTC."""
        before, self._epoch = self._epoch, self.now() - timedelta(seconds=self.steady_seconds())
        return None if before is None or abs(self._epoch - before) < LEAST_JUMP else self._epoch - before

    def wait_until(self, moment: pd.Timestamp) -> None:
        """A clock that is set back meanwhile does not make the wait longer."""
        self.pause((moment - self.now()).total_seconds() + 0.002)

    def pause(self, seconds: float) -> None:
        """In short sleeps, because a signal that reaches another thread does not wake this one."""
        deadline = time.monotonic() + seconds
        while not self.stopping.is_set() and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, _GLANCE_SECONDS))

    def has_finished(self, work: Future, seconds: float) -> bool:
        """Wait that long for some work, which may be for ever."""
        done, deadline = threading.Event(), time.monotonic() + seconds
        work.add_done_callback(lambda _: done.set())
        while not (done.is_set() or self.stopping.is_set()) and (left := deadline - time.monotonic()) > 0:
            done.wait(min(left, _GLANCE_SECONDS))
        return done.is_set()


class SimulatedClock(WallClock):
    """It stands still while the loop works, and runs at `speed` times the real pace while that waits."""

    is_real = False

    def __init__(self, start: pd.Timestamp, speed: float = float("inf")) -> None:
        super().__init__()
        self._now, self._speed, self._passed = start, speed, timedelta(0)
        self._woke = time.monotonic()

    def now(self) -> pd.Timestamp:
        return self._now

    def steady_seconds(self) -> float:
        return self._passed.total_seconds()

    def wait_until(self, moment: pd.Timestamp) -> None:
        span = max(moment - self._now, timedelta(0))
        self.pause(self._woke + span.total_seconds() / self._speed - time.monotonic())
        self._now, self._passed, self._woke = self._now + span, self._passed + span, time.monotonic()

    def has_finished(self, work: Future, seconds: float) -> bool:
        return super().has_finished(work, float("inf"))


class Worker:
    """One thread that takes work in turn. Unlike an executor's, it does not keep the process from ending."""

    def __init__(self, name: str) -> None:
        self._queue: SimpleQueue[tuple[Future, Callable[[], Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=f"morrow-{name}", daemon=True).start()

    def start(self, work: Callable[[], Result]) -> Future[Result]:
        future: Future[Result] = Future()
        self._queue.put((future, work))
        return future

    def close(self) -> None:
        self._queue.put(None)

    def _work(self) -> None:
        while (item := self._queue.get()) is not None:
            try:
                item[0].set_result(item[1]())
            except Exception as error:
                item[0].set_exception(error)
            del item

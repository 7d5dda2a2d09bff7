"""What is wrong, what status that gives, and telling the operator."""

import logging
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from morrow.data.errors import MorrowError
from morrow.flows.live.timing import WallClock, Worker
from morrow.flows.nightly.webhook import notify
from morrow.flows.runtime.credentials import describe, hide_credentials

FAILSAFE_AFTER = 3  # times `stale_after`, or decisions in a row that could not be made
MOST_ALERTS_AN_HOUR = 8


@dataclass(frozen=True)
class Fault:
    """Any fault makes the status `degraded`, and a grave one `failsafe`."""

    text: str
    is_grave: bool = False

    @classmethod
    def lasting(cls, text: str, age: timedelta, patience: timedelta) -> "Fault":
        return cls(text, age > FAILSAFE_AFTER * patience)


def status_of(faults: Sequence[Fault]) -> str:
    return "failsafe" if any(fault.is_grave for fault in faults) else "degraded" if faults else "ok"


def sentence(error: BaseException) -> str:
    text = hide_credentials(str(error)) if isinstance(error, MorrowError) else describe(error)
    return f"{text.removesuffix('.')}."


class Alerts:
    """Tells the webhook each change of status. If that flutters, it tells fewer, and in the end the last."""

    def __init__(self, site_name: str, clock: WallClock, told: str) -> None:
        self.told, self._site_name, self._clock = told, site_name, clock
        self._times: deque[float] = deque(maxlen=MOST_ALERTS_AN_HOUR)
        self._worker = Worker("webhook")
        self._delivery: Future | None = None

    def tell(self, decision: Mapping[str, Any]) -> bool:
        """Whether the decision was news."""
        now = self._clock.steady_seconds()
        is_spent = len(self._times) == MOST_ALERTS_AN_HOUR and now - self._times[0] < 3600
        if decision["status"] == self.told or is_spent:
            return False
        self.told = decision["status"]
        self._times.append(now)
        event = {"event": "live", "day": decision["time"][:10]}
        event |= {key: decision[key] for key in ("time", "mode", "status", "warnings")}
        self._delivery = self._worker.start(lambda: notify(self._site_name, event))
        return True

    def close(self, seconds: float = 10) -> None:
        if self._delivery is not None:
            try:
                self._delivery.result(seconds)
            except TimeoutError:
                logging.getLogger("morrow").warning("The webhook did not answer in time.")
        self._worker.close()

"""The loop: look, decide, judge, send, record, wait."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.links.contract import LinkError, Outlet
from morrow.flows.jobs.intraday import step_start
from morrow.flows.live.fallback import fallback
from morrow.flows.live.faults import FAILSAFE_AFTER, Alerts, Fault, sentence, status_of
from morrow.flows.live.meters import Meters, Replay
from morrow.flows.live.pilot import Pilot, as_sent
from morrow.flows.live.sight import Sight
from morrow.flows.live.timing import WallClock, Worker
from morrow.flows.outputs.files import plain
from morrow.flows.outputs.live_record import LiveRecord, RecordError
from morrow.flows.site.definition import Site
from morrow.flows.site.live import LiveSettings
from morrow.optimization.control.closed_loop import Decision

FORMAT = 1
LEAST_GRACE, MOST_GRACE = timedelta(seconds=5), timedelta(minutes=5)
LEAST_DEADLINE_SECONDS = 15.0
STOPPED, UNDECIDED = "Morrow has stopped.", "No sound decision is possible."
Sent = dict[str, Any]


class AnotherLoop(InputError):
    """The site is in another loop's hands."""


class _Stopped(Exception):
    """A stop came while a decision was being made."""


@dataclass
class Loop:
    """Decisions go to `outlet`, if there is one. No fault ends the loop: each shows in the status."""

    site: Site
    live: LiveSettings
    clock: WallClock
    meters: Meters | Replay
    pilot: Pilot
    record: LiveRecord
    outlet: Outlet | None = None
    alerts: Alerts | None = None

    def __post_init__(self) -> None:
        self.period = min(self.live.every, self.site.clock.step)
        self.grace = min(max(self.period, LEAST_GRACE), MOST_GRACE)
        self.deadline_seconds = max(self.grace.total_seconds() / 2, LEAST_DEADLINE_SECONDS)
        self.delivered = True
        self._worker = Worker("deciding")
        self._turn: Future[tuple[Decision | None, list[Fault]]] | None = None
        self._sight: Sight | None = None
        self._last: Decision | None = None
        self._misses = 0
        self._lost_at: float | None = None
        self._record_faults: list[Fault] = []
        self._refusals: list[Fault] = []

    def run(self, show: Callable[[Sent], None], until: pd.Timestamp | None = None) -> None:
        """Decide until the clock is stopped, and then hand the plant back. A simulation ends at `until`."""
        self.prepare()
        has_ended = False
        try:
            with suppress(_Stopped):
                while not (self.clock.stopping.is_set() or has_ended):
                    show(self.decide())
                    self.clock.wait_until(self._next_time())
                    has_ended = until is not None and self.clock.now() >= until
                if has_ended:  # to settle the last step
                    self._decision(self.meters.look(self.clock.now())[0], may_decide=False)
        finally:
            if not has_ended:
                show(self.hand_back())

    def prepare(self) -> None:
        """Wait for the first plan. Raises AnotherLoop if one sends this site's set points."""
        with suppress(LinkError):
            if self.outlet is not None and self.outlet.rival():
                raise AnotherLoop(
                    f"Another loop controls {self.site.name!r} through link.{self.outlet.name}. Stop it."
                )
        sight, _ = self.meters.look(self.clock.now())
        may_decide = status_of(list(sight.faults())) != "failsafe"
        self._turn = self._worker.start(lambda: self.pilot.turn(sight, may_decide, math.inf))
        self.clock.has_finished(self._turn, math.inf)

    def decide(self) -> Sent:
        """One decision, sent and recorded."""
        sight, faults = self.meters.look(self.clock.now())
        faults += [*sight.faults(), *self._record_faults]
        if (jump := self.clock.jump()) is not None:
            faults.append(Fault(f"The clock jumped by {jump.total_seconds():+,.0f} s."))
        may_send, outlet_faults = self._try_outlet()
        faults += outlet_faults
        decision, own_faults = self._decision(sight, status_of(faults) != "failsafe")
        faults += own_faults
        sent = self._message(sight, decision, [*faults, *self._refusals])
        self.delivered, sending_faults = self._send(sent) if may_send else (False, [])
        sent = self._message(sight, decision, [*faults, *sending_faults])
        if not self.delivered:
            self._worker.start(self.pilot.not_delivered)
        is_new_step = self._sight is None or self._sight.start != sight.start
        self._sight, self._last = sight, decision
        self._keep(sent, with_traces=is_new_step)
        return sent

    def hand_back(self) -> Sent:
        """The closing `failsafe`."""
        now = self.clock.now()
        sight = replace(self._sight or self.meters.look(now)[0], now=now)
        sent = self._message(sight, None, [Fault(STOPPED, is_grave=True)], STOPPED)
        if self._try_outlet()[0]:
            self._send(sent)
        self._keep(sent, with_traces=True)
        return sent

    def close(self) -> None:
        self._worker.close()

    def _decision(self, sight: Sight, may_decide: bool) -> tuple[Decision | None, list[Fault]]:
        """The work is done in another thread, so that a solver which hangs cannot silence the loop."""
        planning_seconds = min(self.deadline_seconds, self.period.total_seconds()) / 2
        if self._turn is None or self._turn.done():
            self._turn = self._worker.start(lambda: self.pilot.turn(sight, may_decide, planning_seconds))
            has_finished = self.clock.has_finished(self._turn, self.deadline_seconds)
        else:
            has_finished = False
        if has_finished and self._turn.exception() is None:
            self._misses = 0
            return self._turn.result()
        if self.clock.stopping.is_set():
            raise _Stopped
        self._misses += 1
        text = "The solver did not finish in time."
        if has_finished and (error := self._turn.exception()):
            text = f"The decision failed: {sentence(error)}"
        is_same_step = self._sight is not None and self._sight.start == sight.start
        return self._last if is_same_step else None, [Fault(text, self._misses >= FAILSAFE_AFTER)]

    def _try_outlet(self) -> tuple[bool, list[Fault]]:
        if self.outlet is None:
            return True, []
        try:
            has_rival = self.outlet.rival() is not None
        except LinkError as error:
            return False, [self._lost(error)]
        return not has_rival, [Fault("Another loop has taken over, so this one sends nothing.")] * has_rival

    def _send(self, sent: Sent) -> tuple[bool, list[Fault]]:
        """Whether it arrived, and what went wrong. A device's refusal also shows in the next message."""
        try:
            refused = [] if self.outlet is None else self.outlet.send(sent)
        except LinkError as error:
            return False, [self._lost(error)]
        self._lost_at, self._refusals = None, [Fault(f"{each}.") for each in refused]
        return True, self._refusals

    def _lost(self, error: LinkError) -> Fault:
        now = self.clock.steady_seconds()
        self._lost_at = now if self._lost_at is None else self._lost_at
        lost_for = timedelta(seconds=now - self._lost_at)
        return Fault.lasting(sentence(error), lost_for, self.live.patience(self.site.clock.step))

    def _message(
        self, sight: Sight, decision: Decision | None, faults: Sequence[Fault], why: str = UNDECIDED
    ) -> Sent:
        """A decision outlasts its period, so that a late successor does not make the plant fall back."""
        now = sight.now.floor("s" if self.period >= timedelta(seconds=1) else "ms")
        plan, status = self.pilot.plan, status_of(faults)
        if decision is None or status == "failsafe":
            decision, plan = fallback(sight, why), None
        warnings = [*(fault.text for fault in faults), *decision.warnings, *(plan.warnings if plan else ())]
        until = now + self.period + self.grace
        return plain(
            {
                "format": FORMAT,
                "name": self.site.name,
                "time": now.tz_convert(self.site.clock.timezone),
                "valid_until": until.tz_convert(self.site.clock.timezone),
                "mode": self.live.mode,
                "status": status,
                "warnings": list(dict.fromkeys(warnings)),
                **as_sent(decision),
                "plan": self.pilot.about_plan(),
            }
        )

    def _keep(self, sent: Sent, with_traces: bool) -> None:
        notes: dict[str, Any] = {}
        if self.alerts is not None and self.alerts.tell(sent):
            notes["told"] = sent["status"]
        if with_traces and self._sight is not None and self._sight.traces:
            notes["traces"] = {name: each.to_dict() for name, each in self._sight.traces.items()}
        try:
            self.record.add_decision(sent)
            self.record.save(notes)
            self._record_faults = []
        except RecordError as error:
            self._record_faults = [Fault(f"Decisions cannot be recorded: {error}")]

    def _next_time(self) -> pd.Timestamp:
        """Decisions fall on whole periods since the step's start, and each step starts with one."""
        now = self.clock.now()
        start = step_start(self.site, now)
        if self._sight is not None and self._sight.start < start:
            return now
        return min(start + ((now - start) // self.period + 1) * self.period, start + self.site.clock.step)

"""From what is seen to a decision, by the back-test's own `ClosedLoop`; and the account of past steps."""

import json
import logging
import uuid
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.store.atomic import write_text
from morrow.flows.live.curtailing import Curtailing
from morrow.flows.live.faults import Fault, sentence
from morrow.flows.live.metering import at_the_meter, counted, has_meters
from morrow.flows.live.plans import Course, Plans
from morrow.flows.live.reference import Reference
from morrow.flows.live.sight import Sight, is_metered
from morrow.flows.outputs.files import plain
from morrow.flows.outputs.live_record import LiveRecord, RecordError, SettledStep
from morrow.flows.outputs.results import read_plan
from morrow.optimization.control.closed_loop import ClosedLoop, Decision
from morrow.optimization.control.knowledge import Series, filled
from morrow.optimization.equations.conditions import State
from morrow.optimization.results import Plan

logger = logging.getLogger("morrow")


class Pilot:
    """One thread at a time may use it. It saves itself with each step, in `record` and in `folder`.

    In shadow mode the real stores do not obey, so their readings say nothing of what the decisions would
    have cost. A second, modelled plant then takes its own decisions, and gives that cost.
    """

    def __init__(self, plans: Plans, record: LiveRecord, folder: Path | None, mode: str) -> None:
        self._plans, self._record, self._folder, self._mode = plans, record, folder, mode
        self._course: Course | None = None
        self._loop: ClosedLoop | None = None
        self._twin: ClosedLoop | None = None
        self._reference = Reference([])
        self._curtailing = Curtailing()
        self._plan_name = ""
        self._held: Decision | None = None  # in the step under way
        self._first_seen: State = {}  # the measured states at that step's first decision
        self._assumed: State = {}  # and as its last decision took them
        self._unsaved: list[SettledStep] = []
        self._save_failure: list[Fault] = []
        self._restore()

    @property
    def plan(self) -> Plan | None:
        return None if self._course is None else self._course.plan

    def turn(
        self, sight: Sight, may_decide: bool, planning_seconds: float
    ) -> tuple[Decision | None, list[Fault]]:
        """Settle the steps that are over, take a new plan if one is due, and decide if a plan holds."""
        self._settle(sight)
        if may_decide and (course := self._plans.next_course(sight, self._present(), planning_seconds)):
            self._adopt(course, sight)
            self._settle(sight)
        loop, present = self._loop, self._present()
        faults = [*self._plans.faults, *self._save_failure]
        if loop is None or present is None or not present.start == sight.start < loop.plan.valid_until:
            return None, faults + [Fault("No plan covers the present yet.", is_grave=True)] * may_decide
        if not may_decide:
            self.not_delivered()
            return None, faults
        observed = self._curtailing.weather(present.plan, loop.step, sight.observed(loop.plan.outlook.index))
        self._assumed = self._at_step_start(sight, loop)
        self._held = loop.decide(loop.step, observed, self._assumed)
        if self._mode == "control":
            self._curtailing.sent = self._held
        if self._twin is not None:
            self._twin.choose(loop.step, observed)
        return self._held, faults

    def not_delivered(self) -> None:
        """The plant has no decision to hold, so it runs on its own."""
        self._held = self._curtailing.sent = None
        for loop in filter(None, (self._loop, self._twin)):
            loop.forget()

    def about_plan(self) -> dict[str, Any] | None:
        if self._course is None:
            return None
        plan = self._course.plan
        start = plan.outlook.index[0].tz_convert(plan.clock.timezone).isoformat()
        return {"from": start, "cause": self._course.cause, "method": plan.method, "solver": plan.solver}

    def _present(self) -> Course | None:
        """The plan in force, with the state at the first step that is not settled."""
        if self._course is None or self._loop is None:
            return self._course
        plan = self._course.plan
        start = plan.outlook.index[0] + self._loop.step * plan.clock.step
        if start != self._course.start:
            self._course = replace(self._course, start=start, state=self._loop.state)
        return self._course

    def _at_step_start(self, sight: Sight, loop: ClosedLoop) -> State:
        """Later in a step, a reading counts without the rise that the step's own charging has caused.

        Else the remainder would be spread over a whole step each time, and a car would never be ready.
        """
        states, share = dict(sight.measured), (sight.now - sight.start) / loop.plan.clock.step
        for key, reading in states.items():
            first_seen, column = self._first_seen.setdefault(key, reading), loop.plan.model.column_of.get(key)
            if self._held is None or column is None or key not in self._held.setpoints.keys() & self._assumed:
                continue
            if reading < loop.plan.problem.upper[loop.step, column]:
                meant = share * (self._held.setpoints[key] - self._assumed[key])
                states[key] -= max(0.0, min(meant, reading - first_seen))
        return states

    def _settle(self, sight: Sight) -> None:
        if self._loop is None or self.plan is None:
            return
        index = self.plan.outlook.index
        if over := range(self._loop.step, int(index.searchsorted(sight.start))):
            observed = sight.observed(index)
            self._unsaved += [self._settled(sight, observed) for _ in over]
            self._held, self._first_seen = None, {}
            self._save()

    def _settled(self, sight: Sight, observed: Series) -> SettledStep:
        """End the first step that is open."""
        loop, before = self._loop, self._present()
        assert loop is not None and before is not None
        plan, step, series = before.plan, loop.step, filled(before.plan, observed)
        flows = loop.advance(step, observed, self._restored_decision(step))
        if self._twin is not None:
            flows = self._twin.advance(step, observed)
        elif sight.is_real:
            flows |= at_the_meter(sight, loop, series, before.state)
        if sight.is_real and (corrections := counted(sight, before.state, loop.state, before.start)):
            after = replace(before, start=before.start + plan.clock.step, state=loop.state | corrections)
            self._start(after, self._twin.state if self._twin else None)
        rule_cost = self._reference.advance(plan, step, series)
        seen = {name: float(values[step]) for name, values in observed.items()}
        estimated = any(np.isnan(value) and is_metered(sight.site, name) for name, value in seen.items())
        cost, day = flows.pop("cost"), plan.clock.day_of(before.start)
        return SettledStep(before.start, day, cost, rule_cost, estimated, seen | flows, _planned(plan, step))

    def _adopt(self, course: Course, sight: Sight) -> None:
        """A plan that was made meanwhile goes on from where the plant is now."""
        plan, present = course.plan, self._present()
        goes_on = present is not None and present.start == sight.start and present.plan.plant == plan.plant
        start = sight.start if goes_on else course.start
        if not plan.outlook.index[0] <= start <= sight.start < plan.valid_until:  # the clock has jumped
            return
        twin_state = course.state
        if goes_on and present is not None:
            course = replace(course, start=present.start, state=present.state)
            twin_state = present.state if self._twin is None else self._twin.state
        else:
            self._reference = Reference.starting(plan, course.state)
        self._start(course, twin_state if self._folder and has_meters(plan.plant) else None)
        self._plan_name = f"plan.{uuid.uuid4().hex[:8]}.json"
        self._save(with_plan=True)

    def _start(self, course: Course, twin_state: State | None) -> None:
        plan, first = course.plan, int(course.plan.outlook.index.searchsorted(course.start))
        self._course, self._loop, self._twin = course, None, None
        if first < len(plan.outlook.index):
            self._loop = ClosedLoop(plan, None, course.state, first)
            if self._mode == "shadow" and twin_state is not None:
                self._twin = ClosedLoop(plan, None, twin_state, first)

    def _save(self, with_plan: bool = False) -> None:
        """A full disk must not stop the control. The steps wait for the next attempt."""
        course = self._present()
        assert course is not None
        plan = course.plan
        saved = {key: getattr(course, key) for key in ("start", "state", "cause", "published")}
        saved |= {"plan": self._plan_name, "mode": self._mode, **self._reference.saved()}
        notes: dict[str, Any] = {"pilot": saved | {"twin_state": self._twin and self._twin.state}}
        try:
            if with_plan or self._save_failure:
                steps = range(plan.inputs.first_day_steps)
                notes["planned"] = [
                    {"start": plan.outlook.index[k], "planned": _planned(plan, k)} for k in steps
                ]
                if self._folder is not None:
                    write_text(self._folder / self._plan_name, json.dumps(plain(plan.to_dict())))
            self._record.save(notes, self._unsaved, self._mode)
            for path in self._folder.glob("plan.*.json") if self._folder and "planned" in notes else ():
                if path.name != self._plan_name:
                    path.unlink()
        except (OSError, RecordError) as error:
            self._save_failure = [Fault(f"The loop's state cannot be saved: {sentence(error)}")]
            del self._unsaved[:-1000]
        else:
            self._save_failure, self._unsaved = [], []

    def _restore(self) -> None:
        """What shadow mode has reached is imaginary, so control does not go on from it."""
        saved = self._record.note("pilot")
        self._interrupted: dict[str, Any] | None = None
        if saved is None or self._folder is None or (saved["mode"], self._mode) == ("shadow", "control"):
            return
        try:
            plan = read_plan(self._folder / saved["plan"])
        except InputError as error:
            logger.warning("The loop starts afresh. %s", error)
            return
        start = pd.Timestamp(saved["start"]).tz_convert("UTC")
        self._start(
            Course(plan, start, saved["state"], saved["cause"], saved["published"]), saved["twin_state"]
        )
        self._plan_name, self._reference = saved["plan"], Reference.from_saved(saved)
        self._interrupted = next(iter(self._record.decisions(1)), None)

    def _restored_decision(self, step: int) -> Decision | None:
        """The decision that the plant held when the last run ended, if that was in this step."""
        last, self._interrupted = self._interrupted, None
        if last is None or self._loop is None or self._held is not None or not last["setpoints"]:
            return None
        its_step = self._loop.plan.outlook.index.searchsorted(pd.Timestamp(last["time"]), "right") - 1
        return Decision.from_dict(last) if its_step == step else None


def _planned(plan: Plan, step: int) -> dict[str, float]:
    points = {name: float(plan.outlook.series[name].point[step]) for name in plan.plant.series_names}
    return points | plan.schedule.iloc[step].to_dict()


def as_sent(decision: Decision) -> dict[str, Any]:
    """A mode without a grid target shows none."""
    stores = {
        name: {key: value for key, value in asdict(mode).items() if value is not None}
        for name, mode in decision.stores.items()
    }
    return {"setpoints": decision.setpoints, "stores": stores, "reason": decision.reason}

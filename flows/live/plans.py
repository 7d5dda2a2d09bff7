"""Which plan is in force: the night's, or one from now when there is none, or when prices or a car arrive."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.values import Floats, Value
from morrow.flows.jobs.intraday import UNCOMMITTED, commitments, outlook_at, plan_of_day
from morrow.flows.jobs.state import starting_state
from morrow.flows.live import memory
from morrow.flows.live.faults import Fault, sentence
from morrow.flows.live.metering import after_outage
from morrow.flows.live.sight import Sight, leaves_of
from morrow.flows.live.timing import WallClock, Worker
from morrow.flows.outputs.publishing import plan_folder
from morrow.flows.site.definition import Site
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.outlook import Outlook
from morrow.optimization.equations.conditions import State
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan

LONGEST_OUTAGE = timedelta(days=62)  # after which the loop starts afresh
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 5.0, 900.0


@dataclass(frozen=True)
class Course:
    """A plan, and the plant's state at the start of one step. `cause` says how the plan came about."""

    plan: Plan
    start: pd.Timestamp
    state: State
    cause: str = ""
    published: str | None = None  # the version of the night's plan that it is, or rests on


class Plans:
    """Plans are made beside the loop, which meanwhile goes on under the old one."""

    def __init__(
        self,
        site: Site,
        solver: str,
        clock: WallClock,
        reloaded: Callable[[Sight], Dataset],
        takes_published: bool,
    ) -> None:
        self._site, self._clock, self._reloaded, self._takes_published = (
            site,
            clock,
            reloaded,
            takes_published,
        )
        self._planner = Planner(site.plant, site.plan, site.clock, solver)
        self._worker = Worker("planning")
        self._work: Future[Course] | None = None
        self._forecaster: Forecaster | None = None
        self._ahead: dict[str, Floats] = {}  # the series known ahead, as the plan in force has met them
        self._plugged: dict[str, float] = {}
        self._failure: Fault | None = None
        self._retry_at, self._retry_seconds = -math.inf, FIRST_RETRY_SECONDS

    @property
    def faults(self) -> list[Fault]:
        return [] if self._failure is None else [self._failure]

    def next_course(self, sight: Sight, course: Course | None, seconds: float) -> Course | None:
        """A new plan, if one is due and ready within that time."""
        if self._work is None and self._clock.steady_seconds() >= self._retry_at:
            version = self._published_version(sight)
            if (cause := self._cause(sight, course, version)) is None:
                self._failure = None
                return None
            self._plugged = _plugged(sight)
            self._work = self._worker.start(lambda: self._made(sight, course, cause, version))
        if self._work is None or not self._clock.has_finished(self._work, seconds):
            return None
        work, self._work = self._work, None
        if (error := work.exception()) is not None:
            self._try_later(f"No new plan could be made: {sentence(error)}")
            return None
        made, self._ahead = work.result(), {}
        if made.plan.method == "rule":
            self._try_later("The solver found no plan within plan.time_limit.")
        else:
            self._failure, self._retry_seconds = None, FIRST_RETRY_SECONDS
        if sight.is_real:  # the next plan has newer data
            self._forecaster = None
            memory.release()
        if made.cause != "published":
            self._new_prices(sight, made.plan)
        return made

    def close(self) -> None:
        self._worker.close()

    def _try_later(self, failure: str) -> None:
        self._failure, self._retry_at = Fault(failure), self._clock.steady_seconds() + self._retry_seconds
        self._retry_seconds = min(2 * self._retry_seconds, LAST_RETRY_SECONDS)

    def _published_version(self, sight: Sight) -> str | None:
        folder = plan_folder(self._site.name, self._site.clock.day_of(sight.now))
        return folder.resolve().name if self._takes_published and folder.is_dir() else None

    def _cause(self, sight: Sight, course: Course | None, version: str | None) -> str | None:
        if course is None or course.start != sight.start or not self._serves(course.plan, sight):
            return "no plan was published"
        if version is not None and version != course.published:
            return "the published plan does not fit the site"  # if it does fit, it is taken as it is
        if self._failure is not None:
            return "an earlier attempt failed"
        for key, is_plugged in _plugged(sight).items():
            if self._plugged.setdefault(key, is_plugged) != is_plugged:
                return f"{key.partition('.')[0]} {'arrived' if is_plugged else 'left'}"
        return f"new values of {name} arrived" if (name := self._new_prices(sight, course.plan)) else None

    def _serves(self, plan: Plan, sight: Sight) -> bool:
        site = self._site
        fits = (
            plan.plant == site.plant and plan.clock == site.clock and plan.day == site.clock.day_of(sight.now)
        )
        return fits and plan.outlook.index[0] <= sight.start < plan.valid_until

    def _new_prices(self, sight: Sight, plan: Plan) -> str | None:
        """The series whose coming values the plan lacks. `replan` itself takes in those that come on time."""
        index, changed = plan.outlook.index, None
        for name in self._site.plant.series_names:
            if sight.dataset.settings[name].known == "never":
                continue
            values, forecast = sight.values(name, index), plan.outlook.series[name]
            expected = self._ahead.get(name, forecast.point)
            on_time = any(
                sight.start - plan.clock.step < when <= sight.start for when, _ in forecast.publications
            )
            is_new = (np.abs(values - expected) > 1e-9) & (index >= sight.start)
            if is_new.any() and not (on_time and plan.control == "replan"):
                changed = name
            self._ahead[name] = np.where(np.isnan(values), expected, values)
        return changed

    def _made(self, sight: Sight, course: Course | None, cause: str, version: str | None) -> Course:
        site, start = self._site, sight.start
        goes_on = course is not None and course.start == start
        is_unread = version is not None and not (goes_on and course and version == course.published)
        basis = (plan_of_day(site, start) if is_unread else None) or (course.plan if course else None)
        is_taken = is_unread and basis is not None and self._serves(basis, sight)
        if not (is_taken and goes_on):
            sight = replace(sight, dataset=self._reloaded(sight))
        if sight.is_real:
            memory.release()  # so that forecasting does not come on top of what reading has left
        state = self._state(sight, course)
        if is_taken and basis is not None and (course is None or basis is not course.plan):
            return Course(basis, start, state, "published", version)
        positions = commitments(site, basis, start)
        plan = self._planner.plan(self._outlook(sight), state, least_shortfall=True, positions=positions)
        notes = [UNCOMMITTED] if site.plant.commits and not positions and self._takes_published else []
        plan = replace(plan, warnings=(*sight.dataset.degraded, *notes, *plan.warnings))
        return Course(plan, start, state, cause, version)

    def _state(self, sight: Sight, course: Course | None) -> State:
        site, start = self._site, sight.start
        if course is None and not sight.is_real:
            state = site.plant.initial_state()  # as a back-test starts
        elif course is None or start - course.start > LONGEST_OUTAGE:
            state = starting_state(site, sight.dataset, site.clock.day_of(start), at=start).state
        else:
            initial = site.plant.initial_state()
            state = initial | {key: value for key, value in course.state.items() if key in initial}
            state = after_outage(sight, state, course.start)
        state |= sight.measured
        for name, store in {**site.plant.storage, **site.plant.vehicle}.items():  # the site may have changed
            state[f"{name}.energy_kwh"] = min(state[f"{name}.energy_kwh"], store.capacity_kwh)
        return state

    def _outlook(self, sight: Sight) -> Outlook:
        site, dataset, names = self._site, sight.dataset, self._site.plant.series_names
        if self._forecaster is None or self._forecaster.dataset is not dataset:
            self._forecaster = Forecaster(dataset, names, site.regressors or None)
        try:
            return outlook_at(site, self._forecaster, sight.start, sight.observed)
        except InputError:
            levels = {name: level for name in names if (level := self._first_guess(sight, name)) is not None}
            if not levels:
                raise
        settings = {
            name: site.series[name].model_copy(update={"point": Value(add=levels[name])}) for name in levels
        }
        guessing = Forecaster(
            replace(dataset, settings={**dataset.settings, **settings}), names, site.regressors or None
        )
        outlook = outlook_at(site, guessing, sight.start, sight.observed)
        notes = (
            f"{name} has too little history to forecast, so {level:.3g} is assumed."
            for name, level in levels.items()
        )
        return replace(outlook, warnings=(*notes, *outlook.warnings))

    def _first_guess(self, sight: Sight, name: str) -> float | None:
        """For a linked series that is too new to forecast: its mean so far, or for PV nothing at all."""
        site = self._site
        if not any(site.series[part].link for part in leaves_of(site, [name])):
            return None
        try:
            Forecaster(sight.dataset, [name], site.regressors or None).issue(
                site.clock.day_of(sight.start), DAY
            )
        except InputError:
            seen = sight.observed(site.clock.steps(sight.start - 2 * DAY, sight.start + DAY))[name]
            latest = sight.latest(name)
            if site.series[name].kind == "pv":
                return 0.0
            if np.isfinite(seen).any():
                return float(np.nanmean(seen))
            return None if latest is None or math.isnan(latest.value) else latest.value
        return None


def _plugged(sight: Sight) -> dict[str, float]:
    return {key: value for key, value in sight.measured.items() if key.endswith(".plugged")}

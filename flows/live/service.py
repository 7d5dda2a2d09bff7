"""Setting a loop up: live, as if at another time, or against the site's history."""

import hashlib
import socket
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.links.contract import Controller, Link, Now, Outlet, utc_now
from morrow.data.spelling import suggestion
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.intraday import step_start
from morrow.flows.jobs.links import link_of
from morrow.flows.jobs.plan import require_plant
from morrow.flows.live import memory
from morrow.flows.live.faults import Alerts
from morrow.flows.live.loop import AnotherLoop, Loop
from morrow.flows.live.meters import Meters, Replay
from morrow.flows.live.pilot import Pilot
from morrow.flows.live.plans import Plans
from morrow.flows.live.sensor import Trace
from morrow.flows.live.sight import is_metered
from morrow.flows.live.timing import SimulatedClock, WallClock
from morrow.flows.outputs.live_record import FILE, LiveRecord, live_folder
from morrow.flows.runtime.workspace import workspace, writing_to_workspace
from morrow.flows.site.definition import Site
from morrow.flows.site.live import LiveSettings
from morrow.flows.site.ownership import require_own_name
from morrow.forecasting.forecaster import Forecaster
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.solvers.choice import production_solver

LOCK = "loop.lock"
STORE_KEYS = ("mode", "charge_kw", "discharge_kw", "grid_kw")


@contextmanager
def live_loop(
    site: Site, solver: str = "auto", clock: WallClock | None = None, lasts: bool = True
) -> Iterator[Loop]:
    """The loop that runs the plant. Raises InputError for a site that cannot, and AnotherLoop if one runs."""
    require_plant(site)
    require_own_name(site)
    memory.share_one_heap()
    live, clock, folder = site.live or LiveSettings(), clock or WallClock(), live_folder(site.name)
    with ExitStack() as stack:
        stack.enter_context(_only_loop(site, folder))
        record = stack.enter_context(closing(LiveRecord(folder / FILE)))
        read = dict.fromkeys(series.link for series in site.series.values() if series.link)
        links = {name: stack.enter_context(link_of(site, name, clock.now)) for name in read}
        outlet = _outlet(site, live, lasts, links, stack, clock.now)
        traces = {name: Trace.from_dict(each) for name, each in (record.note("traces") or {}).items()}
        meters = stack.enter_context(closing(Meters(site, links, clock, traces)))
        _check_models(site, meters.dataset)
        plans = stack.enter_context(
            closing(Plans(site, production_solver(solver), clock, meters.reloaded, True))
        )
        alerts = stack.enter_context(closing(Alerts(site.name, clock, record.note("told") or "ok")))
        pilot = Pilot(plans, record, folder, live.mode)
        yield stack.enter_context(closing(Loop(site, live, clock, meters, pilot, record, outlet, alerts)))


@contextmanager
def loop_at(site: Site, moment: pd.Timestamp, solver: str = "auto") -> Iterator[Loop]:
    """A loop for one decision as if it were then. It sends in control mode, but leaves no trace."""
    require_plant(site)
    live = site.live or LiveSettings()
    with ExitStack() as stack:
        if (outlet := _outlet(site, live, False, {}, stack, utc_now)) is not None:
            stack.enter_context(_only_loop(site, live_folder(site.name)))
            solver = production_solver(solver)
        meters = Replay(site, ingest(site).known_at(moment), is_simulated=False)
        yield _replaying(
            site, live, SimulatedClock(moment), meters, solver, stack, outlet, takes_published=True
        )


@contextmanager
def simulation(
    site: Site, first: pd.Timestamp | None, days: int, speed: float, solver: str = "auto"
) -> Iterator[tuple[Loop, pd.Timestamp]]:
    """A loop whose plant is the site's history, by default its last days; and when that ends."""
    require_plant(site)
    dataset = ingest(site)
    start, stop = _period(site, dataset, first, days)
    live = (site.live or LiveSettings()).model_copy(update={"mode": "shadow", "every": site.clock.step})
    with ExitStack() as stack:
        meters = Replay(site, dataset, is_simulated=True)
        yield _replaying(site, live, SimulatedClock(start, speed), meters, solver, stack), stop


def _replaying(
    site: Site,
    live: LiveSettings,
    clock: SimulatedClock,
    meters: Replay,
    solver: str,
    stack: ExitStack,
    outlet: Outlet | None = None,
    takes_published: bool = False,
) -> Loop:
    _check_models(site, meters.dataset)
    record = stack.enter_context(closing(LiveRecord(None)))
    plans = stack.enter_context(closing(Plans(site, solver, clock, meters.reloaded, takes_published)))
    pilot = Pilot(plans, record, None, live.mode)
    return stack.enter_context(closing(Loop(site, live, clock, meters, pilot, record, outlet)))


def _period(
    site: Site, dataset: Dataset, first: pd.Timestamp | None, days: int
) -> tuple[pd.Timestamp, pd.Timestamp]:
    clock = site.clock
    names = [name for name in site.plant.series_names if is_metered(site, name)]
    measured = dataset.frame.reindex(columns=names).dropna().index if names else dataset.frame.index
    if measured.empty:
        raise InputError(
            f"{site.path}: there is no history to play. Give the plant's series a `file` or a `link`."
        )
    begin, end = measured[0], measured[-1] + clock.step
    if first is None:
        last_day = clock.day_of(end)
        earliest = clock.midnight(clock.day_of(begin + (end - begin) / 2))  # forecasts need some history
        first = max(clock.midnight(last_day - days * DAY), earliest)
    if not begin <= first < end:
        span = f"{clock.day_of(begin)} to {clock.day_of(end - timedelta(seconds=1))}"
        raise InputError(f"--at: the measurements run from {span}. Choose a time within them.")
    return step_start(site, first), min(clock.midnight(clock.day_of(first) + days * DAY), end)


def _outlet(
    site: Site, live: LiveSettings, lasts: bool, links: dict[str, Link], stack: ExitStack, now: Now
) -> Outlet | None:
    _check_targets(site, live)
    if live.mode != "control" or live.link is None:
        return None
    link = links.get(live.link) or stack.enter_context(link_of(site, live.link, now))
    assert isinstance(link, Outlet)
    identity = hashlib.sha256(f"{socket.gethostname()} {workspace()}".encode()).hexdigest()[:12]
    link.controller = Controller(site.name, identity, live.send, lasts)
    return link


def _check_models(site: Site, dataset: Dataset) -> None:
    """Once the loop runs, a misspelt model would only show as `failsafe`."""
    Forecaster(dataset, site.plant.series_names, site.regressors or None)


def _check_targets(site: Site, live: LiveSettings) -> None:
    if live.send:
        stores = [
            f"{name}.{key}" for name in (*site.plant.storage, *site.plant.vehicle) for key in STORE_KEYS
        ]
        known = [*PlantModel.of(site.plant, site.clock.step_hours).report_names, *stores]
        for key in live.send.keys() - known:
            raise InputError(f"{site.path}: live.send: a decision has no {key!r}. {suggestion(key, known)}")
        for key in live.send.keys() & {f"{name}.output_kw" for name in site.plant.source}:
            if live.send[key].failsafe is None:
                raise InputError(
                    f"{site.path}: live.send: {key!r} needs `failsafe`, the value that lifts the limit."
                )


@contextmanager
def _only_loop(site: Site, folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK, timeout=0.5)
    try:
        with writing_to_workspace(folder):
            folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise AnotherLoop(
            f"Another loop already runs {site.name!r} in {workspace()}. Stop that first."
        ) from None
    try:
        yield
    finally:
        lock.release()

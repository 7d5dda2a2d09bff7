"""`run`: deciding again and again, for a real plant or a simulated one."""

import json
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

from typer import Option

from morrow.cli import terminal
from morrow.cli.options import NeverTracked, Overrides, SiteFile, Solver
from morrow.cli.terminal import Summary
from morrow.data.errors import InputError, MorrowError

if TYPE_CHECKING:
    import pandas as pd

    from morrow.flows.live.loop import Loop

Show = Callable[[Summary], None]
DAYS, SPEED = 7, 3600.0
_STYLES = {"ok": "", "degraded": "yellow", "failsafe": "red"}


def run(
    site: SiteFile,
    once: Annotated[bool, Option("--once", help="Decide once, and send no closing failsafe.")] = False,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Decide once as if it were then; or a simulation's start.")
    ] = None,
    simulate: Annotated[bool, Option("--simulate", help="Play the site's history as the plant.")] = False,
    days: Annotated[
        int | None, Option(metavar="N", min=1, max=3660, help=f"The days to simulate. Default: {DAYS}.")
    ] = None,
    speed: Annotated[
        float | None,
        Option(metavar="N", min=1, help=f"Simulated seconds in a second, or inf. Default: {SPEED:g}."),
    ] = None,
    host: Annotated[str | None, Option(metavar="ADDRESS", help="The page's address, as `live.host`.")] = None,
    port: Annotated[
        int | None, Option("--port", metavar="PORT", help="The page's port, as `live.port`.")
    ] = None,
    overrides: Overrides = None,
    solver: Solver = "auto",
    as_json: Annotated[bool, Option("--json", help="Print each decision as one line of JSON.")] = False,
    _no_track: NeverTracked = False,
) -> None:
    """Run the plant: read its meters, decide, and send set points."""
    from morrow.flows.jobs.dates import parse_moment
    from morrow.flows.live import service
    from morrow.flows.live.page import token_for
    from morrow.flows.site.definition import load_site

    if not simulate and (days is not None or speed is not None):
        raise InputError("--days and --speed belong to --simulate.")
    page = [f"live.{key}={json.dumps(value)}" for key, value in (("host", host), ("port", port)) if value]
    loaded = load_site(site, [*(overrides or ()), *page])
    moment = None if at in (None, "now") else parse_moment(str(at), loaded.clock.timezone, "--at")
    once = once or (at is not None and not simulate)
    show = _print_json if as_json else _Printer(with_setpoints=once)
    if loaded.live is not None and not once:
        token_for(loaded.live.host)
    if simulate:
        with service.simulation(loaded, moment, days or DAYS, speed or SPEED, solver) as (loop, until):
            _once(loop, show) if once else _until_stopped(loop, show, until)
    elif moment is not None:
        with service.loop_at(loaded, moment, solver) as loop:
            _once(loop, show)
    else:
        with service.live_loop(loaded, solver, lasts=not once) as loop:
            _once(loop, show) if once else _until_stopped(loop, show)


def _once(loop: "Loop", show: Show) -> None:
    loop.prepare()
    show(loop.decide())
    if not loop.delivered:
        raise MorrowError("The set points were not delivered.")


def _until_stopped(loop: "Loop", show: Show, until: "pd.Timestamp | None" = None) -> None:
    from morrow.flows.live.overview import Overview
    from morrow.flows.live.page import serving

    live, stopping = loop.live, loop.clock.stopping
    overview = Overview(loop.site, loop.record, loop.clock, live.mode)

    def show_if_read(decision: Summary) -> None:
        with suppress(OSError):  # a closed terminal or a full log must not stop the plant's control
            show(decision)

    with _signals_set(stopping), serving(overview, live.host, live.port) as address:
        doing = f"sending to link.{live.link}" if loop.outlet else "sending nothing"
        terminal.note(
            f"{loop.site.name}: {'simulated' if until else f'{live.mode} mode'}, {doing}. Stop with Ctrl-C."
        )
        terminal.note(f"The page: {address}")
        loop.run(show if until else show_if_read, until)
        saving = overview.saving()
        if saving["since"]:
            cost, rule_cost, saved = (
                terminal.figure(saving["total"][key]) for key in ("cost", "rule_cost", "saving")
            )
            terminal.note(
                f"Since {saving['since']}: a cost of {cost} {saving['currency']}, against {rule_cost} "
                f"under the rule. That saves {saved}."
            )
        if sys.stdout.isatty() and not stopping.is_set():
            terminal.note("The page stays until Ctrl-C.")
            loop.clock.pause(float("inf"))


@contextmanager
def _signals_set(stopping: threading.Event) -> Iterator[None]:
    """A signal that is ignored, as SIGHUP is under nohup, stays so."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handled = [each for each in numbers if each == signal.SIGINT or signal.getsignal(each) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, lambda *_: stopping.set()) for number in handled}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _print_json(decision: Summary) -> None:
    print(json.dumps(decision), flush=True)


class _Printer:
    """A line for each decision, and each warning when it first appears."""

    def __init__(self, with_setpoints: bool) -> None:
        self._with_setpoints = with_setpoints
        self._warned: set[str] = set()

    def __call__(self, decision: Summary) -> None:
        kinds = {
            "".join(filter(str.isalpha, text)): text for text in decision["warnings"]
        }  # an age keeps growing
        for kind in [kind for kind in kinds if kind not in self._warned]:
            terminal.warn(kinds[kind])
        self._warned = set(kinds)
        time, status = decision["time"][:19].replace("T", " "), decision["status"]
        terminal.say(f"{time}  {status}  {decision['reason']}", _STYLES[status])
        if self._with_setpoints and decision["setpoints"]:
            rows = [(name, terminal.figure(value)) for name, value in decision["setpoints"].items()]
            terminal.show_table(f"\nUntil {decision['valid_until'][11:19]}", ["set point", "value"], rows)

"""`morrow run` for each served site that has `[live]`: a process of its own, started again if it ends."""

import logging
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from morrow.data.errors import InputError
from morrow.flows.live.page import token_for
from morrow.flows.servers import lifeline
from morrow.flows.site.definition import Site, load_site

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 2.0, 300.0
_STOP_SECONDS = 20
logger = logging.getLogger("morrow")


@contextmanager
def running_loops(sites: Sequence[Site], solver: str) -> Iterator[None]:
    """On leaving, and if this process is killed, each loop hands its plant back."""
    live = {site.name: site.live for site in sites if site.live is not None}
    for settings in live.values():
        token_for(settings.host)
    stopping = threading.Event()
    keepers = [
        threading.Thread(target=_keep, args=(each, solver, stopping)) for each in sites if each.name in live
    ]
    for keeper in keepers:
        keeper.start()
    try:
        yield
    finally:
        stopping.set()
        for keeper in keepers:
            keeper.join()


def _keep(site: Site, solver: str, stopping: threading.Event) -> None:
    pause = FIRST_PAUSE_SECONDS
    while not stopping.is_set():
        started, process = time.monotonic(), _start(site, solver)
        edited = None
        while process.poll() is None and edited is None and not stopping.wait(FIRST_PAUSE_SECONDS):
            edited = _edited(site)
        _stop(process)
        if edited is not None:
            logger.info(
                "%s has changed, so its loop %s.", site.path, "starts again" if edited.live else "ends"
            )
            if (site := edited).live is None:
                return
        elif not stopping.is_set():
            pause = FIRST_PAUSE_SECONDS if time.monotonic() - started > LONGEST_PAUSE_SECONDS else pause
            logger.warning(
                "The loop of %s ended with status %s, and starts again in %g s.",
                site.name,
                process.returncode,
                pause,
            )
            stopping.wait(pause)
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


def _start(site: Site, solver: str) -> subprocess.Popen[bytes]:
    """Its warnings and its page's address go to our standard error, and its decisions to its record."""
    command = [
        "morrow",
        "run",
        str(site.path),
        f"--solver={solver}",
        *(f"--set={each}" for each in site.overrides),
    ]
    return subprocess.Popen(
        [sys.executable, "-P", str(Path(lifeline.__file__)), *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=_STOP_SECONDS)  # it closes the lifeline
    process.kill()
    process.wait()


def _edited(site: Site) -> Site | None:
    """The site as its file now has it, if that differs and is sound."""
    with suppress(InputError, OSError):
        if time.time() - site.path.stat().st_mtime < 30 * FIRST_PAUSE_SECONDS:
            edited = load_site(site.path, site.overrides)
            return edited if edited.document != site.document else None
    return None

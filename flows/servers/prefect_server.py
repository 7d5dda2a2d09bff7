"""The workspace's Prefect server: temporary for one command, or lasting under `morrow serve`."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import httpx
from filelock import FileLock

from morrow.data.store.atomic import write_text
from morrow.flows.runtime.credentials import describe, split_login
from morrow.flows.runtime.environment import prefect_home, sqlite_path
from morrow.flows.runtime.locks import is_held
from morrow.flows.servers.process import HOST, Server, ServerError, bypass_proxies, choose_port

USUAL_PORT = 4200
FLUSH_SECONDS = 1  # Prefect rounds this down, and at zero it spins
_DATABASE_SETTINGS = [
    f"PREFECT_{part}_DATABASE_{key}" for part in ("SERVER", "API") for key in ("CONNECTION_URL", "DRIVER")
]
_DEFAULTS = {
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_TEMPORARY = {
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": str(FLUSH_SECONDS),
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": str(FLUSH_SECONDS),
}


@contextmanager
def prefect_server(
    port: int | None = None, *, lasting: bool = False, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[Server]:
    """A lasting server has the scheduler and the UI. `meanwhile` is called while the server starts."""
    home = prefect_home()
    bypass_proxies()
    with ExitStack() as stack:
        # Servers share the database, but only one at a time may create or upgrade it.
        with FileLock(home / "start.lock"):
            unfinished = home / "creating"
            if unfinished.exists() or not (home / "prefect.db").exists():
                unfinished.touch()
                for part in home.glob("prefect.db*"):
                    part.unlink()
            server = _start(choose_port(port, USUAL_PORT if lasting else 0), lasting)
            stack.callback(server.stop)
            meanwhile()
            server.wait()
            unfinished.unlink(missing_ok=True)
        if lasting:
            write_text(home / "address", f"{server.url}/api")
            stack.enter_context(FileLock(home / "address.lock"))
        yield server


def known_api_url() -> str | None:
    """The server that the environment names, else the one of a `morrow serve` in this workspace."""
    if named := os.environ.get("PREFECT_API_URL"):
        return named.rstrip("/")
    if is_held(prefect_home() / "address.lock"):
        bypass_proxies()
        return (prefect_home() / "address").read_text(encoding="utf-8")
    return None


def check_reachable(api_url: str) -> None:
    """Fail in seconds, where Prefect's client would retry for a long time."""
    address, _ = split_login(api_url)
    try:
        httpx.get(f"{address}/health", timeout=20)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        if "CERTIFICATE_VERIFY_FAILED" not in str(error):  # Prefect has settings of its own for TLS
            raise ServerError(f"Prefect does not answer at {address} ({describe(error)})") from None


def _start(port: int, lasting: bool) -> Server:
    home, url = prefect_home(), f"http://{HOST}:{port}"
    environment = {
        **_DEFAULTS,
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": url,  # by default, any web page could start runs
        "PREFECT_UI_API_URL": "/api",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        **{name: value for name, value in os.environ.items() if name != "PREFECT_LOGGING_SETTINGS_PATH"},
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"{url}/api",
        "PREFECT__SERVER_FINAL": "1",
    }
    if not any(environment.get(name) for name in _DATABASE_SETTINGS):
        environment[_DATABASE_SETTINGS[0]] = f"sqlite+aiosqlite:///{sqlite_path(home / 'prefect.db')}"
    if not lasting:
        environment |= _TEMPORARY
    command = ["uvicorn", "--factory", "prefect.server.api.server:create_app", "--lifespan", "on"]
    command += ["--host", HOST, "--port", str(port), "--log-level", "warning"]
    return Server("Prefect", command, environment, port, "/api/health")

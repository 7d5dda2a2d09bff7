"""The workspace's Prefect server: temporary for one command, or lasting under `morrow serve`."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import httpx
from filelock import FileLock

from morrow.flows.runtime.addresses import announced, announcing
from morrow.flows.runtime.credentials import describe, split_login
from morrow.flows.runtime.databases import opening, set_aside_if_damaged, sqlite_path
from morrow.flows.runtime.environment import prefect_home
from morrow.flows.runtime.workspace import keep_days
from morrow.flows.servers.process import HOST, Server, ServerError, bypass_proxies, choose_port

USUAL_PORT = 4200
_FLUSH_SECONDS = 1  # Prefect rounds this down, and at zero it spins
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
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": str(_FLUSH_SECONDS),
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": str(_FLUSH_SECONDS),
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
        with FileLock(home / "start.lock"), opening(home / "prefect.db", home / "creating"):
            server = _start(choose_port(port, USUAL_PORT if lasting else 0), lasting)
            stack.callback(server.stop)
            meanwhile()
            try:
                server.wait()
            except ServerError:
                set_aside_if_damaged(home / "prefect.db", thoroughly=True)
                raise
        if lasting:
            stack.enter_context(announcing(home / "address", f"{server.url}/api"))
        yield server


def known_api_url() -> str | None:
    """The server that the environment names, else the one of a `morrow serve` in this workspace."""
    if named := os.environ.get("PREFECT_API_URL"):
        return named.rstrip("/")
    if served := announced(prefect_home() / "address"):
        bypass_proxies()
    return served


def ui_of(api_url: str) -> str:
    """The address of a server's current UI. Its old one answers at the root, with a notice of its removal."""
    if named := os.environ.get("PREFECT_UI_URL"):
        return named.rstrip("/")
    root = split_login(api_url)[0].removesuffix("/api")
    with suppress(httpx.HTTPError, ValueError, LookupError, TypeError):
        if path := httpx.get(f"{root}/ui-settings", timeout=20).json()["v2_base_url"]:
            return str(httpx.URL(root).join(path))
    return root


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
    elif days := keep_days():
        environment.setdefault("PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED", "true")
        environment.setdefault("PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD", f"P{days}D")
    return Server("Prefect", "prefect.server.api.server:create_app", environment, port, "/api/health")

"""The kinds of link, each imported only when a site has one."""

from collections.abc import Mapping
from importlib import import_module

from morrow.data.errors import InputError
from morrow.data.links.contract import Link, Surroundings
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkKind, LinkSettings

KINDS: dict[LinkKind, tuple[str, str]] = {
    "mqtt": ("mqtt", "Mqtt"),
    "home-assistant": ("home_assistant", "HomeAssistant"),
    "sql": ("sql", "Sql"),
    "influxdb": ("influxdb", "InfluxDb"),
}
_EXTRAS = {"paho": "mqtt", "websockets": "home-assistant", "sqlalchemy": "sql", "psycopg": "sql"}


def open_link(
    name: str, settings: LinkSettings, series: Mapping[str, SeriesSettings], around: Surroundings
) -> Link:
    """The link, for those of `series` that name it. Raises InputError if its client is not installed."""
    module, kind = KINDS[settings.kind]
    own = {key: each for key, each in series.items() if each.link == name}
    try:
        return getattr(import_module(f"morrow.data.links.{module}"), kind)(name, settings, own, around)
    except ImportError as error:
        package = (error.name or "").partition(".")[0]
        extra = _EXTRAS.get(package)
        command = (
            f'`pip install ".[{extra}]"` in Morrow\'s folder adds the extra morrow[{extra}]'
            if extra
            else "install the driver that the URL names, with `pip install`"
        )
        raise InputError(f"link.{name} needs the package {package or 'of its client'}: {command}.") from None

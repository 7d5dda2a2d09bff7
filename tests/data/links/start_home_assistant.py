"""Starts a bare Home Assistant in a folder, and writes an access token there. It runs on that one's Python.

`hass` itself would install and start far more, such as the front end and the discovery of devices.
"""

import asyncio
import sys
from datetime import timedelta
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, core_config, loader
from homeassistant.helpers import recorder
from homeassistant.setup import async_setup_component

HOME = {
    "name": "Test house",
    "latitude": 47.39,
    "longitude": 8.05,
    "time_zone": "Europe/Zurich",
    "currency": "CHF",
    "country": "CH",
}
HELPERS = {
    "input_number": {"charge_limit": {"min": 0, "max": 4000, "step": 100, "initial": 0}},
    "input_select": {"inverter_mode": {"options": ["Manual", "Auto", "Hold", "Charge", "Discharge"]}},
    "input_boolean": {"boiler": {}},
}


async def serve(folder, port):
    config = {"http": {"server_host": "127.0.0.1", "server_port": port}, "recorder": {"commit_interval": 0}}
    config |= HELPERS
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, HOME)
    recorder.async_initialize_recorder(hass)
    for domain in ("homeassistant", "http", "recorder", "api", "websocket_api", "sensor", "energy", *HELPERS):
        if not await async_setup_component(hass, domain, config):
            sys.exit(f"{domain} could not be set up")
    user = await hass.auth.async_create_user("morrow", group_ids=["system-admin"])
    refresh = await hass.auth.async_create_refresh_token(
        user, client_name="morrow", token_type="long_lived_access_token", access_token_expiration=timedelta(1)
    )
    await hass.async_start()
    (folder / "token").write_text(hass.auth.async_create_access_token(refresh))
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(Path(sys.argv[1]), int(sys.argv[2])))

from contextlib import ExitStack, closing

import pandas as pd
import pytest

from morrow.flows.live.service import live_loop
from morrow.flows.live.timing import SimulatedClock
from morrow.flows.site.definition import load_site
from tests.data.links.servers import Broker, Device
from tests.flows.live.sites import from_files, history, local, write_site

NOON = local("2024-06-12 12:00")


class House:
    """A site with ten days of history and three sensors on a real broker, at a time that the test sets."""

    def __init__(self, folder, broker, stack):
        self.folder, self.broker, self._stack = folder, broker, stack
        self.device = stack.enter_context(closing(Device(broker)))
        self.frame = history(local("2024-06-02"), local("2024-06-16"))
        self.series = from_files(folder, self.frame, measured_until=NOON)
        for name in ("pv", "load"):
            self.series[name] |= {"link": "house", "topic": name}
        self.series["level"] = {"link": "house", "topic": "level", "unit": "%"}
        self.clock, self.loop = SimulatedClock(NOON), None

    def write(self, **tables):
        link = {"house": {"kind": "mqtt", "url": self.broker.url, "timeout": "2s"}}
        live = {"link": "house", "mode": "control", "stale_after": "10min"}
        return write_site(self.folder, self.series, **{"link": link, "live": live, **tables})

    def start(self, readings=None, **tables):
        self.report(retain=True, **({"pv": 3, "load": 1, "level": 50} if readings is None else readings))
        self.running = self._stack.enter_context(ExitStack())
        self.loop = self.running.enter_context(
            live_loop(load_site(self.write(**tables)), "highs", self.clock)
        )
        self.loop.prepare()
        return self.loop.decide()

    def report(self, retain=False, **readings):
        for topic, value in readings.items():
            self.device.publish(topic, value, retain)

    def after(self, minutes, **readings):
        """The decision that follows these readings."""
        self.clock.wait_until(self.clock.now() + pd.Timedelta(minutes=minutes))
        self.report(**readings)
        return self.loop.decide()


@pytest.fixture
def house(tmp_path):
    with Broker(tmp_path) as broker, ExitStack() as stack:
        yield House(tmp_path / "house", broker, stack)


@pytest.fixture
def recorded(tmp_path):
    """The path of a site that has only files, which end on 15 June 2024."""
    return write_site(tmp_path, from_files(tmp_path, history(local("2024-06-02"), local("2024-06-16"))))

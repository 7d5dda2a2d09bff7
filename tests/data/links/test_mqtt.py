"""Against a real Mosquitto."""

import json
import sys
from contextlib import closing

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.links.contract import Controller, LinkError, Surroundings, utc_now
from morrow.data.links.kinds import open_link
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings
from tests.data.links.servers import HOST, PASSWORD, Broker, Device, eventually

SERIES = {"pv": SeriesSettings(link="house", topic="inverter/pv", unit="W")}


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as running:
        yield running


def link_to(url, folder, controller=None, **keys):
    link = open_link("house", LinkSettings(kind="mqtt", url=url, **keys), SERIES, Surroundings(folder, "UTC"))
    link.controller = controller
    return link


def decision(seconds=120):
    now = utc_now()
    return {"time": now.isoformat(), "valid_until": (now + pd.Timedelta(seconds=seconds)).isoformat()}


def test_a_retained_reading_counts_once(broker, tmp_path):
    with closing(Device(broker)) as device, link_to(broker.url, tmp_path) as link:
        device.publish("inverter/pv", "1500", retain=True)
        assert link.present("pv", utc_now()).values.tolist() == [1500]
        link.close()
        assert not len(link.present("pv", utc_now()))
        device.publish("inverter/pv", "1500", retain=True)
        assert eventually(lambda: link.present("pv", utc_now())).values.tolist() == [1500]


def test_a_decision_expires_and_is_not_retained(broker, tmp_path):
    sent = decision()
    with closing(Device(broker)) as device, link_to(broker.url, tmp_path, Controller("a/b+#", "one")) as link:
        link.send(sent)
        message = device.next_on("setpoints")
        assert (message.topic, json.loads(message.payload)) == ("morrow/a%2Fb%2B%23/setpoints", sent)
        assert 100 < message.properties.MessageExpiryInterval <= 120
    with closing(Device(broker)) as late:
        assert [(each.topic, each.payload) for each in late.all_heard()] == [
            ("morrow/a%2Fb%2B%23/status", b"offline")
        ]


def test_another_loop_is_seen_while_its_decision_holds(broker, tmp_path):
    with link_to(broker.url, tmp_path, Controller("a", "one")) as first:
        first.send(decision())
        with link_to(broker.url, tmp_path, Controller("a", "two")) as second:
            assert (first.rival(), second.rival()) == (None, "one")
            first.send(decision(seconds=-1))
            eventually(lambda: second.rival() is None)


def test_nothing_is_sent_late_after_the_broker_was_away(broker, tmp_path):
    with link_to(broker.url, tmp_path, Controller("a", "one")) as link:
        link.send(decision())
        broker.stop()
        with pytest.raises(LinkError):
            link.send(decision(1))
        broker.start()
        with closing(Device(broker)) as device:
            link.send(fresh := decision())
            heard = [each for each in device.all_heard() if each.topic == "morrow/a/setpoints"]
    assert [json.loads(each.payload) for each in heard] == [fresh]


def test_tls_is_verified_and_no_password_is_shown(tmp_path, monkeypatch):
    monkeypatch.setenv("BROKER_PASSWORD", PASSWORD)
    with Broker(tmp_path, secured=True) as broker:
        url = f"mqtts://morrow:${{BROKER_PASSWORD}}@{HOST}:{broker.port}"
        with link_to(url, tmp_path, ca_file="server.crt") as link:
            link.reach()
        for wrong, keys, complaint in (
            (url, {}, "not trusted"),
            (url.replace(HOST, "localhost"), {"ca_file": "server.crt"}, "not trusted"),
            (url.replace("${BROKER_PASSWORD}", "mistaken"), {"ca_file": "server.crt"}, "refuses"),
        ):
            with (
                link_to(wrong, tmp_path, **keys) as link,
                pytest.raises(LinkError, match=complaint) as caught,
            ):
                link.reach()
            assert "s3cr" not in str(caught.value) and "mistaken" not in str(caught.value)


def test_a_missing_client_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "morrow.data.links.mqtt", raising=False)
    monkeypatch.setitem(sys.modules, "paho.mqtt", None)
    with pytest.raises(InputError, match=r'pip install "\.\[mqtt\]".*morrow\[mqtt\]'):
        link_to(f"mqtt://{HOST}:1", tmp_path)

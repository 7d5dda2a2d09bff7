"""An MQTT broker: readings come as messages, and decisions go to `morrow/NAME/setpoints`.

No decision is retained. Beside it, `status` holds "online" or "offline", the latter also as the last will,
and `controller` says which loop is in charge, and until when.
"""

import json
import math
import re
import threading
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from morrow.data.links.address import trouble
from morrow.data.links.contract import LinkError, Outlet, Readings
from morrow.data.links.payload import decoded, moment, stamped_values

KEEPALIVE_SECONDS = 20
MAX_MESSAGE_BYTES = 1_000_000
MAX_WAITING = 100_000  # readings of one series between two calls
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


def topic_of(site: str, leaf: str) -> str:
    """Characters that mean something in a topic are percent-encoded, so that a site's name is one level."""
    level = re.sub(r"[/+#%\x00-\x1f\x7f-\x9f]", lambda match: f"%{ord(match[0]):02X}", site)
    return f"morrow/{level}/{leaf}"


class Mqtt(Outlet):
    """A lost connection is replaced by a new client, because the old one would deliver its queue late."""

    has_history = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._protocol = paho.MQTTv5
        self._client: paho.Client | None = None
        self._changed = threading.Condition()
        self._answers: dict[str, Any] = {}  # of the present connection
        self._waiting: dict[str, dict[int, float]] = {name: {} for name in self.series}
        self._latest: dict[str, bytes] = {}  # by topic
        self._first_wait_ends = 0.0  # the first connection waits for a reading on each topic
        self._has_sent = False

    def reach(self) -> None:
        if self._client is None or "lost" in self._answers:
            self._connect()

    def history(self, name: str, since: pd.Timestamp) -> Readings:
        """A broker has no history: only a retained message, or the next one."""
        self.reach()
        self._catch_up()
        with self._changed:
            heard = lambda: self.series[name].topic in self._latest  # noqa: E731
            self._changed.wait_for(heard, self._first_wait_ends - time.monotonic())
            readings, self._waiting[name] = self._waiting[name], {}
        return Readings.of(readings)

    def rival(self) -> str | None:
        self.reach()
        with suppress(KeyError, TypeError, ValueError):
            claim = decoded(self._latest[self._topic("controller")])
            holds = moment(claim["valid_until"], "UTC") > self.around.now().value // 1000
            online = self._latest.get(self._topic("status")) == b"online"
            if holds and online and self.controller and claim["identity"] != self.controller.identity:
                self._has_sent = False  # so that leaving does not mark the other loop offline
                return str(claim["identity"])
        return None

    def send(self, decision: Mapping[str, Any]) -> list[str]:
        assert self.controller is not None
        self.reach()
        seconds = (pd.Timestamp(decision["valid_until"]) - pd.Timestamp(decision["time"])).total_seconds()
        if self.controller.lasts:
            claim = {"identity": self.controller.identity, "valid_until": decision["valid_until"]}
            self._publish("controller", json.dumps(claim), retain=True, seconds=seconds)
            if not self._has_sent or self._latest.get(self._topic("status")) != b"online":
                self._publish("status", "online", retain=True)
            self._has_sent = True
        self._publish("setpoints", json.dumps(decision, allow_nan=False), seconds=seconds)
        return []

    def close(self) -> None:
        if self._has_sent and self._client is not None:
            with suppress(LinkError):
                self._publish("controller", "", retain=True)
                self._publish("status", "offline", retain=True)
        self._has_sent = False
        self._drop()

    def _topic(self, leaf: str) -> str:
        assert self.controller is not None
        return topic_of(self.controller.site, leaf)

    def _connect(self) -> None:
        self._drop()
        address, answers = self.address, self._answers
        self._client = client = self._new_client(answers)
        try:
            port = address.port or _PORTS[address.parts.scheme]
            client.connect(str(address.parts.hostname), port, KEEPALIVE_SECONDS)
        except (OSError, ValueError, KeyError) as error:
            self._drop()
            raise self.failure(trouble(error)) from None
        client.loop_start()
        self._await(lambda: "connected" in answers or "lost" in answers)
        reason = answers.get("connected")
        if self._protocol == paho.MQTTv5 and (reason is None or reason == "Unsupported protocol version"):
            self._protocol = paho.MQTTv311
            try:
                return self._connect()
            except LinkError:
                self._protocol = paho.MQTTv5
                raise
        if reason is None or reason.is_failure:
            self._drop()
            raise self.failure("hung up: check the port, and TLS" if reason is None else f"refuses: {reason}")
        self._first_wait_ends = self._first_wait_ends or time.monotonic() + self.timeout_seconds
        return self._subscribe(client)

    def _new_client(self, answers: dict[str, Any]) -> paho.Client:
        address = self.address
        over_web = address.parts.scheme.startswith("ws")
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            f"morrow-{uuid.uuid4().hex[:16]}",
            protocol=self._protocol,
            transport="websockets" if over_web else "tcp",
            reconnect_on_failure=False,
        )
        client.connect_timeout = self.timeout_seconds
        if over_web:
            client.ws_set_options(address.parts.path or "/mqtt")
        if address.parts.scheme in ("mqtts", "wss"):
            client.tls_set_context(address.tls())
        if address.user or address.token:  # some brokers take a token in place of the user
            password = address.password or address.token
            client.username_pw_set(address.user or address.token, password if address.user else None)
        if self.controller is not None and self.controller.lasts:
            client.will_set(self._topic("status"), "offline", qos=1, retain=True)

        def note(key: str, answer: Any) -> None:
            with self._changed:
                answers[key] = answer
                self._changed.notify_all()

        client.on_connect = lambda _client, _data, _flags, reason, _more: note("connected", reason)
        client.on_subscribe = lambda _client, _data, _id, reasons, _more: note("subscribed", reasons)
        client.on_unsubscribe = lambda *_: note("caught up", True)
        client.on_publish = lambda _client, _data, number, reason, _more: note("sent", (number, reason))
        client.on_disconnect = lambda *_: note("lost", True)
        client.on_message = lambda _client, _data, message: self._receive(message)
        return client

    def _subscribe(self, client: paho.Client) -> None:
        own = [self._topic("status"), self._topic("controller")] if self.controller else []
        for topic in own:
            self._latest.pop(topic, None)
        if topics := list(dict.fromkeys([*(str(each.topic) for each in self.series.values()), *own])):
            client.subscribe([(topic, 0) for topic in topics])
            self._catch_up()
            for topic, reason in zip(topics, self._answers.get("subscribed", ()), strict=False):
                if reason.is_failure:
                    self._drop()
                    raise self.failure(f"refuses to subscribe to {topic}: {reason}")

    def _catch_up(self) -> None:
        """The answer to an idle request follows all messages so far, and shows that the broker lives."""
        assert self._client is not None
        self._answers.pop("caught up", None)
        self._client.unsubscribe("morrow/nothing")
        self._await(lambda: "caught up" in self._answers)

    def _receive(self, message: paho.MQTTMessage) -> None:
        arrival, payload = self.around.now().value // 1000, bytes(message.payload)
        payload = payload if len(payload) <= MAX_MESSAGE_BYTES else b""
        with self._changed:
            # A retained message comes again with each connection, and is then no sign of life.
            if not (message.retain and self._latest.get(message.topic) == payload):
                content = decoded(payload)
                for name, series in self.series.items():
                    if series.topic == message.topic and len(self._waiting[name]) < MAX_WAITING:
                        self._waiting[name] |= stamped_values(content, series, arrival, self.around.timezone)
            self._latest[message.topic] = payload
            self._changed.notify_all()

    def _publish(self, leaf: str, text: str, retain: bool = False, seconds: float | None = None) -> None:
        """`seconds` limits how long the broker may hold the message, for a receiver that is away."""
        assert self._client is not None
        properties = None
        if seconds is not None and self._protocol == paho.MQTTv5:
            properties = Properties(PacketTypes.PUBLISH)
            properties.MessageExpiryInterval = max(1, math.floor(seconds))
        number = self._client.publish(self._topic(leaf), text, 1, retain, properties).mid
        self._await(lambda: self._answers.get("sent", (None,))[0] == number)
        if (reason := self._answers["sent"][1]).is_failure:
            raise self.failure(f"refuses a message to {self._topic(leaf)}: {reason}")

    def _await(self, done: Callable[[], bool]) -> None:
        with self._changed:
            self._changed.wait_for(lambda: done() or "lost" in self._answers, self.timeout_seconds)
            if done():
                return
        was_lost = "lost" in self._answers
        self._drop()
        raise self.failure("broke off" if was_lost else "did not answer in time")

    def _drop(self) -> None:
        if self._client is not None:
            self._client.disconnect()
            self._client.loop_stop()
        self._client, self._answers = None, {}

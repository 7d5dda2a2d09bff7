"""Real servers on loopback, each in a folder of its own. A test skips if the program is not installed."""

import datetime as dt
import ipaddress
import json
import os
import queue
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from paho.mqtt import client as paho

HOST = "127.0.0.1"
PASSWORD = "s3cr/et p@ss"
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


def program(name):
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    return shutil.which(name, path=os.pathsep.join(folders)) or pytest.skip(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def eventually(check, seconds=60):
    deadline = time.monotonic() + seconds
    while True:
        with suppress(OSError, httpx.TransportError):
            if result := check():
                return result
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)


def is_listening(port):
    socket.create_connection((HOST, port), 1).close()
    return True


def launch(*command, **options):
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    )


def end(process):
    process.terminate()
    process.wait(30)


def self_signed(folder):
    """The paths of a certificate for 127.0.0.1, and of its key."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = dt.datetime.now(dt.UTC), dt.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(HOST))]), False)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "server.crt").write_bytes(certificate.public_bytes(pem))
    (folder / "server.key").write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain))
    return folder / "server.crt", folder / "server.key"


class Broker:
    """Mosquitto. With `secured` it wants TLS, and the user "morrow" with PASSWORD."""

    def __init__(self, folder, secured=False):
        self.port, self._config = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://{HOST}:{self.port}"
        lines = [
            f"listener {self.port} {HOST}",
            f"allow_anonymous {str(not secured).lower()}",
            "set_tcp_nodelay true",
        ]
        if secured:
            self.certificate, key = self_signed(folder)
            subprocess.run(
                [program("mosquitto_passwd"), "-c", "-b", folder / "users", "morrow", PASSWORD], check=True
            )
            lines += [f"certfile {self.certificate}", f"keyfile {key}", f"password_file {folder / 'users'}"]
        self._config.write_text("\n".join([*lines, *["user root"] * IS_ROOT, ""]))

    def start(self):
        self._process = launch(program("mosquitto"), "-c", self._config)
        eventually(lambda: is_listening(self.port))
        return self

    def stop(self):
        end(self._process)

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Device:
    """A client at the plant's end, which hears all that Morrow sends."""

    def __init__(self, broker):
        self.messages = queue.Queue()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
        self._client.on_message = lambda _client, _data, message: self.messages.put(message)
        self._client.connect(HOST, broker.port)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.subscribe("morrow/#", 1)
        self._client.loop_start()
        self.publish("device/online", "")

    def publish(self, topic, content, retain=False):
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        self._client.publish(topic, text, 1, retain).wait_for_publish(10)

    def next_on(self, leaf):
        while not (message := self.messages.get(timeout=60)).topic.endswith(f"/{leaf}"):
            pass
        return message

    def all_heard(self):
        """The messages that the broker has had for it so far."""
        self.publish("morrow/test/mark", "")
        return list(
            iter(
                lambda: None if (m := self.messages.get(timeout=60)).topic == "morrow/test/mark" else m, None
            )
        )

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()


@contextmanager
def postgres():
    """Yields the port. The user "morrow" has PASSWORD."""
    initdb, port = program("initdb"), free_port()
    user = {"user": "postgres"} if IS_ROOT else {}  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if IS_ROOT:
            shutil.chown(folder, "postgres")
        arguments = [
            "-D",
            folder / "data",
            "-U",
            "morrow",
            "--pwfile",
            folder / "password",
            "-A",
            "password",
            "-N",
        ]
        assert launch(initdb, *arguments, cwd=folder, **user).wait() == 0
        process = launch(
            program("postgres"), "-D", folder / "data", "-h", HOST, "-p", port, "-k", folder, "-F", **user
        )
        try:
            eventually(lambda: launch(program("pg_isready"), "-h", HOST, "-p", port).wait() == 0)
            yield port
        finally:
            process.send_signal(2)
            process.wait(30)


@contextmanager
def influxdb(folder):
    """Yields the URL."""
    port = free_port()
    (folder / "influxdb.conf").write_text(
        f"""
        reporting-disabled = true
        reporting-enabled = false
        bind-address = "{HOST}:{free_port()}"
        [meta]
        dir = "{folder}/meta"
        [data]
        dir = "{folder}/data"
        wal-dir = "{folder}/wal"
        [monitor]
        store-enabled = false
        [http]
        bind-address = "{HOST}:{port}"
        """
    )
    process = launch(program("influxd"), "run", "-config", folder / "influxdb.conf")
    try:
        eventually(lambda: httpx.get(f"http://{HOST}:{port}/ping", trust_env=False).is_success)
        yield f"http://{HOST}:{port}"
    finally:
        end(process)


@contextmanager
def home_assistant(folder):
    """Yields the URL and a token. It may look for devices nearby, so it runs only without a network."""
    python = os.environ.get("HOME_ASSISTANT_PYTHON")
    if not python:
        pytest.skip("`make test-home-assistant` runs this against a real Home Assistant")
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this in a network namespace of its own"
    port = free_port()
    process = launch(python, Path(__file__).with_name("start_home_assistant.py"), folder, port)
    try:
        token = eventually(lambda: (folder / "token").read_text(), 180)
        eventually(lambda: is_listening(port))
        yield f"http://{HOST}:{port}", token
    finally:
        end(process)

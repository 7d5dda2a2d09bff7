import json
import threading

import pytest

from morrow.flows.nightly import webhook

NIGHT = {"day": "2024-05-22", "status": "failed", "error": "no meter"}


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(webhook, "PAUSES_SECONDS", (0, 0, 0))


def test_a_server_error_is_retried(http_server, monkeypatch, caplog):
    bodies = []

    def answer(body):
        bodies.append(json.loads(body))
        return (503 if len(bodies) < 3 else 200), ""

    monkeypatch.setenv("MORROW_WEBHOOK_URL", http_server(answer))
    webhook.notify("<!channel>", NIGHT)
    text = "Morrow: &lt;!channel&gt;, 2024-05-22: failed. no meter"
    assert bodies == 3 * [{"format": 1, "text": text, "site": "<!channel>", **NIGHT}]
    assert not caplog.text


@pytest.mark.parametrize("fault", ["refuses", "stalls", "is down", "is no address"])
def test_a_bad_webhook_costs_one_warning_without_its_address(
    fault, http_server, dead_port, monkeypatch, caplog
):
    released = threading.Event()
    address = {
        "refuses": http_server(lambda body: (403, "")),
        "stalls": http_server(lambda body: (released.wait(60), (200, ""))[1]),
        "is down": f"http://127.0.0.1:{dead_port}",
        "is no address": "chat",
    }[fault]
    monkeypatch.setenv("MORROW_WEBHOOK_URL", f"{address}/s3cret-token")
    monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 0.2)
    caplog.set_level("INFO")
    webhook.notify("works", NIGHT)
    released.set()
    assert caplog.text.count("was not delivered") == 1
    assert "s3cret" not in caplog.text

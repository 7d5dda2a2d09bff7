"""Telling an operator that a night failed or was degraded."""

import html
import logging
import os
import time
from collections.abc import Mapping
from typing import Any

import httpx

from morrow.flows.outputs.files import plain

VARIABLE = "MORROW_WEBHOOK_URL"
FORMAT = 1
TIMEOUT_SECONDS = 10.0
PAUSES_SECONDS = (0.0, 1.0, 4.0)


def notify(site_name: str, night: Mapping[str, Any]) -> None:
    """POST the night as JSON, if a webhook is set. Its address is a secret, so no message names it."""
    if not (url := os.environ.get(VARIABLE)):
        return
    reason = night.get("error") or " ".join(night.get("warnings", ())[:3])
    text = f"Morrow: {site_name}, {night.get('day') or 'tonight'}: {night['status']}. {reason}"
    # Chat services show `text`, and would take <...> in it for a link or a mention.
    body = plain({"format": FORMAT, "text": html.escape(text, quote=False), "site": site_name, **night})
    for pause in PAUSES_SECONDS:
        time.sleep(pause)
        problem, may_pass = _post(url, body)
        if not may_pass:
            break
    if problem:
        logging.getLogger("morrow").warning("The webhook in %s was not delivered: %s.", VARIABLE, problem)


def _post(url: str, body: Mapping[str, Any]) -> tuple[str | None, bool]:
    """What went wrong, if anything, and whether to try again."""
    logging.getLogger("httpx").setLevel(logging.WARNING)  # at INFO it logs each address
    try:
        with httpx.stream("POST", url, json=body, timeout=TIMEOUT_SECONDS) as reply:
            problem = None if reply.is_success else f"status {reply.status_code}"
            return problem, reply.is_server_error or reply.status_code == httpx.codes.TOO_MANY_REQUESTS
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, UnicodeError):
        return "it is not an http(s) address", False
    except httpx.HTTPError as error:
        return type(error).__name__, True

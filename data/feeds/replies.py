"""Checking the JSON of a service before any of it is kept."""

import json
from typing import Any

import numpy as np

from morrow.data.reading.download import FeedError, download, public_name
from morrow.data.samples import SECOND, Micros
from morrow.data.values import Floats

_LATEST_SECOND = 2**33


def fetch_series(
    url: str, parameters: dict[str, str], token_env: str | None, times: str, values: str, unit: str
) -> tuple[Micros, Floats, str]:
    """The moments, values and unit in a reply, each named by its dotted path. The times are Unix seconds."""
    content = download(url, parameters, token_env)
    try:
        reply = json.loads(content)
        seconds, numbers = (np.array(_at(reply, path), dtype=float) for path in (times, values))
        unit_text = str(_at(reply, unit))[:40]
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
        raise FeedError(f"{public_name(url)} answered with something other than the expected JSON") from None
    is_series = seconds.ndim == 1 and seconds.shape == numbers.shape
    if not (is_series and (np.diff(seconds, prepend=0, append=_LATEST_SECOND) > 0).all()):
        raise FeedError(f"{public_name(url)} answered with times and values that do not match")
    if len(seconds) < 2 or not np.isfinite(numbers).any():
        raise FeedError(f"{public_name(url)} answered with no values")
    return seconds.astype(np.int64) * SECOND, np.where(np.isfinite(numbers), numbers, np.nan), unit_text


def _at(reply: Any, path: str) -> Any:
    for key in path.split("."):
        reply = reply[key]
    return reply

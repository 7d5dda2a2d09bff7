"""What a pretrained model is shown of a forecast origin, and how its answer returns to the site's steps."""

import hashlib
from dataclasses import dataclass

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import bridged, mean_of
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.timeline import Positions

MOST_VALUES, MOST_HOURS = 2048, 8 * 168
FINEST_HOURS = 0.25  # finer steps would leave the model less than three weeks to look back on


@dataclass(frozen=True)
class Question:
    """Rows of the series' past, and of each input's past and future. Each value stands for `width` steps."""

    past: Floats
    inputs: Floats
    ahead: int
    width: int
    rows: Positions  # for each step of the target day, its row of the answer

    @property
    def digest(self) -> str:
        arrays = (self.past, self.inputs, np.array(self.ahead))
        content = b"".join(np.nan_to_num(each, nan=-1e30).astype(np.float32).tobytes() for each in arrays)
        return hashlib.blake2b(content, digest_size=16).hexdigest()


def question(origin: ForecastOrigin) -> Question | None:
    """None if nothing was measured in the weeks that the model looks back on."""
    width, end = _width(origin), int(origin.positions[-1]) + 1
    ahead = max(1, -((origin.stop - end) // width))
    count = min(MOST_VALUES, origin.steps_in(MOST_HOURS) // width)
    blocks = np.arange(end - (count + ahead) * width, end).reshape(-1, width)
    past = mean_of(origin.past(blocks[:count]), axis=1)
    if not np.isfinite(past).any():
        return None
    first = int(np.isfinite(past).argmax())
    inputs = np.empty((len(origin.inputs), count + ahead - first))
    for row, name in zip(inputs, origin.inputs, strict=True):
        row[:] = mean_of(origin.input(name, blocks[first:]), axis=1)
        row[-ahead:] = bridged(row[-ahead:])
    rows = ((origin.positions - blocks[count, 0]) // width).clip(0)
    return Question(past[first:], inputs, ahead, width, rows)


def _width(origin: ForecastOrigin) -> int:
    """Hourly prices on a finer grid are asked for by the hour, which shows four times as many days."""
    hour = origin.steps_in(1)
    if hour > 1 and origin.history.timeline.steps_per_day % hour == 0:
        hours = origin.past(np.arange(-72 * hour, 0).reshape(-1, hour) + origin.stop // hour * hour)
        hours = hours[np.isfinite(hours).all(axis=1)]
        if hours.any() and np.allclose(hours, hours[:, :1]):
            return hour
    return max(1, origin.steps_in(FINEST_HOURS))

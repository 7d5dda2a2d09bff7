"""A loop in a process of its own, to be killed. Each line of its input is the next decision's time."""

import json
import sys

import pandas as pd

from morrow.data.clock import DAY
from morrow.flows.live import meters
from morrow.flows.live.service import live_loop
from morrow.flows.live.timing import SimulatedClock
from morrow.flows.site.definition import load_site


class DrivenClock(SimulatedClock):
    def wait_until(self, moment):
        if line := sys.stdin.readline().strip():
            super().wait_until(pd.Timestamp(line))
        else:
            self.stopping.set()


if __name__ == "__main__":
    meters.USUAL_RELOAD = DAY  # to save time
    with live_loop(
        load_site(sys.argv[1]), "highs", DrivenClock(pd.Timestamp(sys.stdin.readline().strip()))
    ) as loop:
        loop.run(lambda decision: print(json.dumps(decision), flush=True))

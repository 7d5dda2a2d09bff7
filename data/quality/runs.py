"""Consecutive steps that have something in common."""

import numpy as np

from morrow.data.values import Flags, Ints


def runs(mask: Flags) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and the position after it."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[::2], changes[1::2]

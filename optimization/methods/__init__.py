"""The scheduling methods. Each is a function from a `Task` to a `MethodResult`, registered here."""

from collections.abc import Callable

from morrow.optimization.methods.adjustable import aaro, robust
from morrow.optimization.methods.affine import affine
from morrow.optimization.methods.deterministic import deterministic
from morrow.optimization.methods.interval import interval
from morrow.optimization.methods.stochastic import stochastic
from morrow.optimization.methods.task import MethodResult, Task

SCHEDULERS: dict[str, Callable[[Task], MethodResult]] = {
    "deterministic": deterministic,
    "interval": interval,
    "robust": robust,
    "aaro": aaro,
    "affine": affine,
    "stochastic": stochastic,
}

"""Pyomo, imported without the parts of SciPy that it would load just in case: they take most of a second."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

import scipy  # noqa: F401  # if it came later, Pyomo would load those parts then


@contextmanager
def _put_off(*names: str) -> Iterator[None]:
    """Importing these does nothing for a while. SciPy still loads each when it is first used."""
    alone = threading.active_count() == 1  # another thread might really need one
    absent = [name for name in names if alone and name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


with _put_off("scipy.stats", "scipy.integrate", "scipy.spatial"):
    import pyomo.common.dependencies  # noqa: F401

from pyomo.core import Binary, Block, ConcreteModel, Constraint, Reals, Var, VarList  # noqa: E402
from pyomo.repn.standard_repn import generate_standard_repn  # noqa: E402

__all__ = [
    "Binary",
    "Block",
    "ConcreteModel",
    "Constraint",
    "Reals",
    "Var",
    "VarList",
    "generate_standard_repn",
]

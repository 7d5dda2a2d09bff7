"""One file for each kind of component: its settings and its equations. `Plant` registers them."""

from morrow.optimization.components.base import Component

__all__ = ["Component"]

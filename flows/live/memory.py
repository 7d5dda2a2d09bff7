"""Handing freed memory back to the system, which matters in a process that runs for months."""

import ctypes
import gc
import sys

import pyarrow

_M_ARENA_MAX = -8


def _glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and (call := getattr(ctypes.CDLL(None), function, None)):
        call(*arguments)


def share_one_heap() -> None:
    """Else each thread, and Arrow, would keep all that it has ever needed."""
    _glibc("mallopt", _M_ARENA_MAX, 1)
    pyarrow.set_memory_pool(pyarrow.system_memory_pool())


def release() -> None:
    gc.collect()
    _glibc("malloc_trim", 0)

"""Run a module until standard input closes, so that a server never outlives a parent that was killed."""

import gc
import os
import runpy
import signal
import sys
import threading
import time

_PATIENCE_SECONDS = 10


def _stop_with_parent(pipe: int) -> None:
    os.read(pipe, 1)
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_PATIENCE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    # On Windows, loading a library waits for whoever reads standard input itself.
    threading.Thread(target=_stop_with_parent, args=(os.dup(0),), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    gc.set_threshold(200_000)  # a start makes millions of objects, nearly all of which stay
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)

"""The command line. Its modules import nothing heavy at the top, so that `--help` answers at once."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence

from morrow.cli import terminal
from morrow.cli.app import app
from morrow.data.errors import MorrowError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # The libraries' objects live to the end. Searching them for garbage takes a fifth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    logging.getLogger("morrow").addHandler(terminal.LOG)
    try:
        app(args=arguments, prog_name="morrow")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else int(ending.code is not None)
    except MorrowError as error:
        terminal.fail(str(error))
        return error.exit_status
    except Exception as error:
        if os.environ.get("MORROW_DEBUG"):
            raise
        terminal.fail(f"{type(error).__name__}: {error}")
        print("This was not expected. MORROW_DEBUG=1 shows where it happened.", file=sys.stderr)
        return 1
    return 0

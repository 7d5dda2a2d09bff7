"""`python -m morrow`."""

import sys

from morrow.cli import main

if __name__ == "__main__":
    sys.exit(main())

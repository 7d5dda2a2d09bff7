"""Takes a `Query`, and gives what a service answers, in Morrow's units. It keeps nothing.

A feed is a module here with a function `fetch(query) -> Answer`, and a line in `data/settings/feed.py`.
"""

from importlib import import_module

import numpy as np

from morrow.data.errors import InputError
from morrow.data.feeds.contract import Answer, Query
from morrow.data.reading.download import FeedError

__all__ = ["Answer", "Query", "fetch"]


def fetch(query: Query) -> Answer:
    """Raises FeedError if the service gives no values, and InputError for keys that it cannot use."""
    module = import_module(f"{__name__}.{str(query.feed.feed).replace('-', '_')}")
    try:
        with np.errstate(over="raise", invalid="ignore"):
            answer: Answer = module.fetch(query)
    except InputError:
        raise
    # So a feed may take the documented shape for granted.
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise FeedError(f"{query.title} answered with something other than it documents") from None
    if not len(answer.samples):
        raise FeedError(f"{query.title} answered with no values")
    return answer

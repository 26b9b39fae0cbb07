"""mpmath's working precision, which is one setting for the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mpmath as mp

_LOCK = threading.RLock()


@contextmanager
def precision(digits: int) -> Iterator[None]:
    """Work with `digits` digits, which no other thread of this package can change meanwhile."""
    with _LOCK, mp.workdps(digits):
        yield

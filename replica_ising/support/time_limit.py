"""A bound on how long sympy may work on one step."""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


class _OutOfTime(BaseException):
    """Not an `Exception`, so that sympy's own handlers do not swallow it."""


def within(seconds: float, work: Callable[[], Result]) -> Result | None:
    """The result of `work`, or None once it has used `seconds` of processor time.

    A trace hook serves where an alarm signal cannot: in any thread, and on Windows.
    """
    deadline = time.thread_time() + seconds
    calls = 0

    def watch(*_: object) -> None:
        nonlocal calls
        calls += 1
        if calls % 2048 == 0 and time.thread_time() > deadline:
            raise _OutOfTime

    previous = sys.gettrace()
    sys.settrace(watch)
    try:
        return work()
    except (_OutOfTime, RecursionError):
        return None
    finally:
        sys.settrace(previous)

"""A limit on time that holds even inside SymPy.

A timer thread raises an exception in the working thread. That needs neither signals nor a second process,
so it works in notebooks, in threads and on Windows. It cannot stop one long call into C, so the algebra
also refuses operands above a fixed size.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from epidsl.analysis.message import Message

_REPEAT_SECONDS = 0.05
_MOST_SLOWDOWN = 3

Result = TypeVar("Result")


class OutOfReach(Exception):
    """A step that the algebra cannot finish, and why."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


class _TimeIsUp(BaseException):
    """Not an Exception, so that a library's `except Exception` does not swallow it."""


class _QuietHook:
    """An interruption that lands in a finaliser is lost, and sent again; Python would print a traceback."""

    def __init__(self, earlier: Callable[[Any], object]) -> None:
        self._earlier = earlier

    def __call__(self, unraisable: Any) -> None:
        if unraisable.exc_type is not _TimeIsUp:
            self._earlier(unraisable)


class Stopwatch:
    """Counts processor time, so that a busy machine gives the same verdicts, yet keeps near the clock."""

    def __init__(self) -> None:
        self._wall, self._processor = time.monotonic(), time.process_time()

    @property
    def seconds(self) -> float:
        wall = time.monotonic() - self._wall
        return min(wall, max(time.process_time() - self._processor, wall / _MOST_SLOWDOWN))


class Budget:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._left = min(seconds, threading.TIMEOUT_MAX)
        self._running = False

    @property
    def overrun(self) -> Message:
        return Message("it did not finish within the budget of {seconds} s", seconds=float(self.seconds))

    def run(self, step: Callable[[], Result], share: float = 0.5) -> Result:
        """Run a step for at most this share of the time that is left, or raise OutOfReach."""
        try:
            return step() if self._running else self._timed(step, share)
        except RecursionError:
            raise too_large() from None
        except ZeroDivisionError:
            raise OutOfReach(Message("it divides by zero")) from None

    def _timed(self, step: Callable[[], Result], share: float) -> Result:
        allowed, stopwatch = self._left * share, Stopwatch()
        try:
            if allowed > 0:
                self._running = True
                return _within(allowed, stopwatch, step)
        except _TimeIsUp:
            pass
        finally:
            self._running = False
            self._left -= stopwatch.seconds
        raise OutOfReach(self.overrun)


def too_large() -> OutOfReach:
    return OutOfReach(Message("its expressions grow too large"))


def _within(seconds: float, stopwatch: Stopwatch, step: Callable[[], Result]) -> Result:
    worker = threading.get_ident()
    finished, lock, active = threading.Event(), threading.Lock(), [True]

    def watch() -> None:
        while not finished.wait(max(_REPEAT_SECONDS, seconds - stopwatch.seconds)):
            with lock:
                if not active[0]:
                    return
                if stopwatch.seconds >= seconds:
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(worker), ctypes.py_object(_TimeIsUp)
                    )

    if not isinstance(sys.unraisablehook, _QuietHook):
        sys.unraisablehook = _QuietHook(sys.unraisablehook)
    threading.Thread(target=watch, daemon=True).start()
    try:
        return step()
    finally:
        # A plain store comes first, since no exception is delivered before it. One that was already sent
        # arrives here; withdrawing it instead can hang Python 3.11 under a profiler or debugger.
        active[0] = False
        with lock:
            finished.set()

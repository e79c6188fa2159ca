"""A limit on time that holds even inside SymPy.

A timer thread raises an exception in the working thread. That needs neither signals nor a second process,
so it works in notebooks, in threads and on Windows. It cannot stop one long call into C, so the algebra
also refuses operands above a fixed size.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from epidsl.analysis.message import Message

_REPEAT_SECONDS = 0.05

Result = TypeVar("Result")


class OutOfReach(Exception):
    """A step that the algebra cannot finish, and why."""

    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


class _TimeIsUp(BaseException):
    """Not an Exception, so that a library's `except Exception` does not swallow it."""


def _raise_in(thread: int, exception: type[BaseException] | None) -> None:
    pending = None if exception is None else ctypes.py_object(exception)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), pending)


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
        allowed, started = self._left * share, time.monotonic()
        try:
            if allowed > 0:
                self._running = True
                return _within(allowed, step)
        except _TimeIsUp:
            pass
        finally:
            self._running = False
            self._left -= time.monotonic() - started
        raise OutOfReach(self.overrun)


def too_large() -> OutOfReach:
    return OutOfReach(Message("its expressions grow too large"))


def _within(seconds: float, step: Callable[[], Result]) -> Result:
    worker = threading.get_ident()
    finished, lock, active = threading.Event(), threading.Lock(), [True]

    def watch() -> None:
        delay = seconds
        while not finished.wait(delay):
            with lock:
                if active[0]:
                    _raise_in(worker, _TimeIsUp)
            delay = _REPEAT_SECONDS

    threading.Thread(target=watch, daemon=True).start()
    try:
        return step()
    finally:
        # A plain store comes first: the interpreter delivers no exception before it.
        active[0] = False
        with lock:
            finished.set()
            _raise_in(worker, None)

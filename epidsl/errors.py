"""The errors that a user is meant to read. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class EpidslError(Exception):
    """The base of every error that epidsl raises on purpose."""

    exit_code = 1


class InputError(EpidslError, ValueError):
    """A file, an option or an argument is wrong."""

    exit_code = 2


class BuildError(EpidslError, RuntimeError):
    """The generated code could not be built or loaded."""


class SolveError(EpidslError, RuntimeError):
    """A solve stopped early."""

    def __init__(self, time: float, cause: str) -> None:
        super().__init__(time, cause)
        self.time = time
        self.cause = cause

    def __str__(self) -> str:
        return f"the solve failed at t = {self.time:.6g}: {self.cause}"


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` most likely misspells."""
    names = list(known)
    same_letters = [other for other in names if other.lower() == name.lower()]
    return next(iter(same_letters or difflib.get_close_matches(name, names, n=1)), None)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name given in an option or an argument, with the likely one or the choices."""
    names = list(known)
    if match := closest(name, names):
        return InputError(f"there is no {kind} {name!r}; did you mean {match}?")
    choices = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return InputError(f"there is no {kind} {name!r}" + (f"; choose from {choices}" if names else ""))

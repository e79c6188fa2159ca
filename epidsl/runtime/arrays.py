"""Turning what a caller passes into arrays of floats, or into an error that says what is wrong."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epidsl.errors import InputError

Floats = NDArray[np.float64]
Columns = NDArray[np.intp]
_FLOAT = np.dtype(np.float64)


def as_floats(given: ArrayLike, what: str) -> Floats:
    """A new contiguous array."""
    if type(given) is np.ndarray and given.dtype is _FLOAT:
        return given.copy()
    try:
        array = np.asarray(given)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and given is not None):
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be a real number or an array of them")


def as_time(t: float) -> float:
    try:
        return float(t)
    except (TypeError, ValueError):
        raise InputError("t must be one number, and come before y; with odeint, pass tfirst=True") from None


def as_state(y: ArrayLike, size: int) -> Floats:
    state = as_floats(y, "y")
    if state.shape != (size,):
        raise InputError(f"y must have shape ({size},), one value for each state, not {state.shape}")
    return state

"""What generated Python calls, as in include/functions.h. Stored modules use these names, so none leaves."""

from math import inf, nan, pi
from typing import Any

import numpy as np
from numpy import cos, empty, exp, floor, log, maximum, minimum, power, sin, sqrt, tan, tanh

__all__ = [
    "amount_power", "amount_power_slope", "at_most", "below", "choose", "cos", "cube", "empty", "exp",
    "floor", "grid", "inf", "log", "magnitude", "maximum", "minimum", "nan", "next_once",
    "next_quarter_turn", "next_repeat", "next_row", "next_zero", "number", "power", "sin", "sqrt", "square",
    "table_slope", "table_value", "tan", "tanh", "times_matrix", "total",
]  # fmt: skip

Real = Any
"""A NumPy float, or an array with an axis for each loop."""
Tables = list[tuple[np.ndarray, np.ndarray]]

number = np.float64
magnitude = abs


def grid(*ranges: tuple[int, int]) -> tuple[np.ndarray, ...]:
    return np.ix_(*(np.arange(start, stop) for start, stop in ranges))


def total(terms: np.ndarray) -> Real:
    return terms.sum(axis=0)


def times_matrix(out: np.ndarray, vector: np.ndarray, matrix: np.ndarray, rows: int, columns: int) -> None:
    out[:] = vector @ matrix.reshape(rows, columns)


def below(a: Real, b: Real) -> Real:
    return number(a < b)


def at_most(a: Real, b: Real) -> Real:
    return number(a <= b)


def choose(condition: Real, a: Real, b: Real) -> Real:
    if isinstance(condition, np.ndarray) or isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.where(condition, a, b)
    return a if condition else b


def square(x: Real) -> Real:
    return x * x


def cube(x: Real) -> Real:
    return x * x * x


def _counts_as_zero(x: Real, exponent: Real, raised: Real) -> Real:
    return (x < 0) & (raised >= 0) & (exponent != floor(exponent))


def amount_power(x: Real, exponent: Real, raised: Real) -> Real:
    return choose(_counts_as_zero(x, exponent, raised), number(0), x) ** exponent


def amount_power_slope(x: Real, exponent: Real, raised: Real) -> Real:
    flat = _counts_as_zero(x, exponent, raised) | ((x == 0) & (exponent < 1))
    return choose(flat, number(0), exponent * x ** (exponent - 1))


def table_value(tables: Tables, table: int, t: Real) -> Real:
    return np.interp(t, *tables[table])


def table_slope(tables: Tables, table: int, t: Real) -> Real:
    times, values = tables[table]
    row = np.searchsorted(times, t, side="right")
    if row in (0, len(times)):
        return number(0)
    return (values[row] - values[row - 1]) / (times[row] - times[row - 1])


def next_row(tables: Tables, table: int, t: Real) -> Real:
    times, _ = tables[table]
    row = np.searchsorted(times, t, side="right")
    return times[row] if row < len(times) else inf


def next_once(t: Real, time: Real) -> Real:
    return choose(time <= t, inf, time)


def next_repeat(t: Real, first: Real, period: Real) -> Real:
    count = floor((t - first) / period)
    for _ in range(2):
        count = count + (first + count * period <= t)
    following = choose(first > t, first, first + count * period)
    return choose((period > 0) & (following > t), following, nan)


def next_zero(t: Real, x: Real, slope: Real) -> Real:
    wait = -x / slope
    return choose(wait > 1e-12 * abs(t) + 1e-100, t + wait, inf)


def next_quarter_turn(t: Real, x: Real, slope: Real) -> Real:
    ahead, quarter = choose(slope < 0, -x, x), pi / 2
    return next_zero(t, ahead - quarter * (floor(ahead / quarter + 1e-3) + 1), abs(slope))

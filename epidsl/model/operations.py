"""The steps of a numeric Program, each with its value and its derivative.

A step's value has shape (*batch, *axes): any leading axes that the inputs have, then one for each free index.
Every step also takes complex values with tiny imaginary parts, which then carry a directional derivative.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

Array = Any


@dataclass(frozen=True)
class Operation:
    """`pull(k, weight, result, inputs)` carries a weight on the result back to input `k`."""

    apply: Callable[..., Array]
    pull: Callable[[int, Array, Array, Sequence[Array]], Array] | None = None


def _scaled(weight: Array, slope: Array) -> Array:
    """An output that does not read a step stays at zero, even where that step's slope is infinite."""
    product = weight * slope
    return product if np.isfinite(slope).all() else np.where(weight == 0, 0.0, product)


def _elementwise(apply: Callable[..., Array], slope: Callable[..., Array]) -> Operation:
    return Operation(apply, lambda k, weight, result, inputs: _scaled(weight, slope(k, result, *inputs)))


def _product(*factors: Array) -> Array:
    return functools.reduce(operator.mul, factors, 1.0)


def _power_slope(k: int, result: Array, base: Array, exponent: Array) -> Array:
    if k == 0:
        return np.where(exponent == 0, 0.0, exponent * np.power(base, exponent - 1))
    return np.where(result == 0, 0.0, result * np.log(base))


def _winner(sign: int, values: Sequence[Array]) -> Array:
    return np.argmax(sign * np.real(np.broadcast_arrays(*values)), axis=0)


def _extreme(sign: int) -> Operation:
    def apply(*values: Array) -> Array:
        stacked = np.array(np.broadcast_arrays(*values))
        return np.take_along_axis(stacked, _winner(sign, values)[np.newaxis], axis=0)[0]

    return _elementwise(apply, lambda k, _, *values: _winner(sign, values) == k)


def _compare(relation: Callable[[Array, Array], Array]) -> Operation:
    return Operation(lambda a, b: relation(np.real(a), np.real(b)))


def _quotient(a: Array, b: Array) -> Array:
    return np.floor(np.real(a) / np.real(b))


def _side(x: Array) -> Array:
    """The sign, taken from the right at zero, since compartments are not negative."""
    return np.where(np.real(x) < 0, -1.0, 1.0)


CHOOSE = _elementwise(np.where, lambda k, _, condition, *__: (k > 0) * (condition == (k == 1)))

OPERATIONS: dict[type, Operation] = {
    sympy.Add: Operation(lambda *terms: functools.reduce(operator.add, terms), lambda k, weight, *_: weight),
    sympy.Mul: _elementwise(_product, lambda k, _, *factors: _product(*factors[:k], *factors[k + 1 :])),
    sympy.Pow: _elementwise(np.power, _power_slope),
    sympy.exp: _elementwise(np.exp, lambda _, result, x: result),
    sympy.log: _elementwise(np.log, lambda _, __, x: 1 / x),
    sympy.sin: _elementwise(np.sin, lambda _, __, x: np.cos(x)),
    sympy.cos: _elementwise(np.cos, lambda _, __, x: -np.sin(x)),
    sympy.tan: _elementwise(np.tan, lambda _, result, x: 1 + result**2),
    sympy.cot: _elementwise(lambda x: 1 / np.tan(x), lambda _, result, x: -1 - result**2),
    sympy.tanh: _elementwise(np.tanh, lambda _, result, x: 1 - result**2),
    sympy.Abs: _elementwise(lambda x: x * _side(x), lambda _, __, x: _side(x)),
    sympy.Mod: _elementwise(
        lambda a, b: a - b * _quotient(a, b), lambda k, _, a, b: -_quotient(a, b) if k else 1.0
    ),
    sympy.Max: _extreme(1),
    sympy.Min: _extreme(-1),
    sympy.sign: Operation(lambda x: np.sign(np.real(x))),
    sympy.Heaviside: Operation(lambda x, at_zero: np.heaviside(np.real(x), at_zero)),
    sympy.floor: Operation(lambda x: np.floor(np.real(x))),
    sympy.ceiling: Operation(lambda x: np.ceil(np.real(x))),
    sympy.Lt: _compare(np.less),
    sympy.Le: _compare(np.less_equal),
    sympy.Gt: _compare(np.greater),
    sympy.Ge: _compare(np.greater_equal),
    sympy.Eq: _compare(np.equal),
    sympy.Ne: _compare(np.not_equal),
    sympy.And: Operation(lambda *parts: functools.reduce(np.logical_and, parts)),
    sympy.Or: Operation(lambda *parts: functools.reduce(np.logical_or, parts)),
    sympy.Xor: Operation(lambda *parts: functools.reduce(np.logical_xor, parts)),
    sympy.Not: Operation(np.logical_not),
    sympy.ITE: CHOOSE,
}


def constant(value: Array) -> Operation:
    return Operation(lambda: value)


def interpolation(times: Sequence[float], values: Sequence[float]) -> Operation:
    return Operation(lambda time: np.interp(np.real(time), times, values))


def _batch(value: Array, rank: int) -> tuple[int, ...]:
    return np.shape(value)[: np.ndim(value) - rank]


def gather(shape: tuple[int, ...], offsets: Array) -> Operation:
    """Picks the entries at distinct row-major offsets from an array of this shape."""

    def apply(array: Array) -> Array:
        return array.reshape(*_batch(array, len(shape)), -1)[..., offsets]

    place = scatter(int(np.prod(shape)), [offsets]).apply
    return Operation(apply, lambda k, weight, *_: place(weight).reshape(_batch(weight, offsets.ndim) + shape))


def scatter(size: int, offsets: Sequence[Array]) -> Operation:
    """Adds each input into one vector, at its own distinct offsets."""

    def apply(*parts: Array) -> Array:
        batches = {_batch(part, at.ndim) for part, at in zip(parts, offsets, strict=True)}
        kind = complex if any(map(np.iscomplexobj, parts)) else float
        vector = np.zeros((*np.broadcast_shapes(*batches), size), kind)
        for part, at in zip(parts, offsets, strict=True):
            vector[..., at] += part
        return vector

    return Operation(apply, lambda k, weight, *_: weight[..., offsets[k]])


def spread(have: str, want: str, shape: tuple[int, ...]) -> Operation:
    """Gives a value with the axes `have` those of `want`, a letter each, by repeating it."""
    order = "".join(axis for axis in want if axis in have)
    widen = (..., *(slice(None) if axis in have else np.newaxis for axis in want))

    def apply(value: Array) -> Array:
        aligned = np.einsum(f"...{have}->...{order}", value)[widen]
        return np.broadcast_to(aligned, _batch(value, len(have)) + shape)

    return Operation(apply, lambda k, weight, *_: np.einsum(f"...{want}->...{have}", weight))


def contraction(factors: Sequence[str], result: str) -> Operation:
    """A sum of products, as a matrix product where it is one. Each factor has the summed axis."""

    def einsum(inputs: Sequence[str], output: str, arrays: Sequence[Array]) -> Array:
        return np.einsum(",".join(f"...{axes}" for axes in inputs) + f"->...{output}", *arrays, optimize=True)

    def pull(k: int, weight: Array, _: Array, arrays: Sequence[Array]) -> Array:
        others = [j for j in range(len(factors)) if j != k]
        ones = np.ones(np.shape(arrays[k])[-len(factors[k]) :])
        axes, values = [result, *(factors[j] for j in others)], [weight, *(arrays[j] for j in others)]
        return (
            einsum(axes, factors[k], values)
            if others
            else einsum([result, factors[k]], factors[k], [weight, ones])
        )

    return Operation(lambda *arrays: einsum(factors, result, arrays), pull)

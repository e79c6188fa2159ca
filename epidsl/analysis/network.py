"""Which flows run when only some compartments are occupied.

Rates are tried at random values, where one that can be non-zero is; with conditions, at several sizes.
An array counts as one compartment.
"""

import copy
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy import Expr

from epidsl.analysis.transfers import one_way_transfers
from epidsl.model.evaluate import declared_values, evaluate, split_state
from epidsl.model.expressions import name_of, symbol
from epidsl.model.model import Flow, Model, Numbers, Parameter
from epidsl.model.operations import Array
from epidsl.model.program import Program, to_float
from epidsl.model.recover import all_flows

Members = frozenset[int]
SWITCHES = (sympy.Piecewise, sympy.Max, sympy.Min, sympy.Abs)

_OTHER_SCALES = (1e-6, 1.0, 1e3, 1e6, 1e9)


def is_derived(parameter: Parameter) -> bool:
    if parameter.value is None or isinstance(parameter.value, Numbers):
        return False
    parts = parameter.value if isinstance(parameter.value, tuple) else (parameter.value,)
    indices = {loop.index for loop in parameter.loops}
    return any(part.free_symbols - indices for part in parts)


def typical_value(
    parameter: Parameter, generator: np.random.Generator, least: float = 0.1, most: float = 0.3
) -> Array:
    """A value well inside the domain."""
    low, high = to_float(parameter.domain.low), to_float(parameter.domain.high)
    share = generator.uniform(least, most, parameter.shape)
    if np.isfinite(low):
        return low + share * (high - low if np.isfinite(high) else 1)
    return high - share if np.isfinite(high) else -share


def names_read(model: Model, expressions: Iterable[Expr]) -> set[str]:
    """The names that the expressions read, themselves or through `let`s."""
    read = set().union(*(expression.free_symbols for expression in expressions))
    for let in reversed(model.lets):
        if symbol(let.name) in read:
            read |= let.value.free_symbols
    return {name.name for name in read}


class Network:
    """`held` gives the parameters that keep an exact value, such as zero."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.flows = one_way_transfers(all_flows(model))
        self.held: Mapping[str, float] = {}
        self.size = len(model.compartments)
        self.numbers = {compartment.name: k for k, compartment in enumerate(model.compartments)}
        self.sources = [self._number(flow.source) for flow in self.flows]
        self.targets = [self._number(flow.target) for flow in self.flows]
        self.reads = [self._compartments_in(flow.rate) for flow in self.flows]
        self.values = declared_values(model)
        self._program = Program(model)
        self._rates = [self._program.add(flow.rate, flow.loops) for flow in self.flows]
        generator = np.random.default_rng(0)
        self._states = {c.name: generator.uniform(0.05, 0.15, c.shape) for c in model.compartments}
        self._parameters = {p.name: self._nearby(p, generator) for p in model.parameters if not is_derived(p)}

    def holding(self, held: Mapping[str, float]) -> "Network":
        other = copy.copy(self)
        other.held = held
        return other

    @cached_property
    def zeros(self) -> dict[str, float]:
        return {name: 0.0 for name in self._parameters if not np.any(self.values[name])}

    @cached_property
    def ends(self) -> list[tuple[NDArray[np.int_], NDArray[np.int_]]]:
        """For each flow, at each position of its loops, the entries of the state that it leaves and enters.

        The outside is -1.
        """
        entries = split_state(self.model, np.arange(len(self.model.states), dtype=float))

        def numbered(place: Expr | None, flow: Flow) -> NDArray[np.int_]:
            return np.ravel(
                evaluate(self.model, sympy.S.NegativeOne if place is None else place, entries, flow.loops)
            ).astype(int)

        return [(numbered(flow.source, flow), numbered(flow.target, flow)) for flow in self.flows]

    @cached_property
    def has_switches(self) -> bool:
        formulas = [*(let.value for let in self.model.lets), *(flow.rate for flow in self.flows)]
        return any(formula.has(*SWITCHES, sympy.floor, sympy.ceiling) for formula in formulas)

    def rates(self, occupied: Array) -> NDArray[np.float64]:
        """Each flow's size, for each row of occupancies. The share 0/0 of an empty group counts as 0."""
        rows = np.asarray(occupied, dtype=float)
        sizes = self._rates_at(rows, self._parameters)
        if self.has_switches:
            declared = {
                name: np.where(np.isfinite(self.values[name]), self.values[name], nearby)
                for name, nearby in self._parameters.items()
            }
            sizes += sum(self._rates_at(rows * scale, declared) for scale in _OTHER_SCALES)
        return sizes

    def _rates_at(self, rows: Array, parameters: dict[str, Array]) -> NDArray[np.float64]:
        given = parameters | {name: np.full(self.values[name].shape, x) for name, x in self.held.items()}
        for name, number in self.numbers.items():
            given[name] = np.multiply.outer(rows[:, number], self._states[name])
        values = self._program.run(given, infinity=1e100)
        sizes = np.zeros((len(rows), len(self.flows)))
        for k, (flow, step) in enumerate(zip(self.flows, self._rates, strict=True)):
            size = np.abs(np.nan_to_num(values[step], nan=0.0, posinf=1.0, neginf=1.0))
            sizes[:, k] = size.sum(axis=tuple(range(-len(flow.loops), 0)))
        return sizes

    def running(self, supports: Iterable[Collection[int]]) -> NDArray[np.bool_]:
        rows = [[number in support for number in range(self.size)] for support in supports]
        return self.rates(np.reshape(rows, (len(rows), self.size))) > 0

    def closure(self, occupied: Collection[int]) -> Members:
        """The compartments that fill, sooner or later, from these and from outside."""
        members = frozenset(occupied)
        while True:
            filled = {self.targets[k] for k in np.flatnonzero(self.running([members])[0])}
            larger = members | {target for target in filled if target is not None}
            if larger == members:
                return members
            members = larger

    def mask(self, members: Collection[int]) -> NDArray[np.bool_]:
        """The members' entries in the state vector."""
        sizes = [compartment.size for compartment in self.model.compartments]
        return np.repeat(np.isin(np.arange(self.size), list(members)), sizes)

    def _number(self, place: Expr | None) -> int | None:
        return None if place is None else self.numbers[name_of(place)]

    def _compartments_in(self, rate: Expr) -> Members:
        return frozenset(
            self.numbers[name] for name in names_read(self.model, [rate]) if name in self.numbers
        )

    def _nearby(self, parameter: Parameter, generator: np.random.Generator) -> Array:
        """Near the declared value, so that conditions keep their branch. An array keeps its zeros."""
        value = self.values[parameter.name]
        usable = np.isfinite(value) & bool(np.any(value))
        return np.where(
            usable, value * generator.uniform(0.98, 0.99, value.shape), typical_value(parameter, generator)
        )

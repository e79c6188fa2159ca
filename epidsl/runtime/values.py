"""Parameters and initial values: a scenario's, with what the caller sets, and all that follows from that."""

from __future__ import annotations

import base64
import graphlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epidsl.errors import InputError
from epidsl.runtime.arrays import Columns, Floats
from epidsl.runtime.layout import Layout, Selection, Variable

Setting = tuple[Selection, Floats]
"""The value has the selection's shape, or none, and then an axis for runs."""

# 1 - 0.9 - 0.1 is zero, though in floating point it falls just short.
_ROUNDING = 1e-13


class Rules:
    """How one scenario gives each value: None, numbers, or the number of a formula and what it reads."""

    def __init__(
        self, layout: Layout, rules: Mapping[str, Any], formulas: Callable[[], Sequence[Any]]
    ) -> None:
        self.layout, self._rules, self._formulas = layout, rules, formulas
        self.without_value = {name for name, rule in rules.items() if rule is None}
        reads = {
            name: rule["reads"] for name, rule in rules.items() if isinstance(rule, dict) and "reads" in rule
        }
        order = graphlib.TopologicalSorter(reads).static_order()
        self.reads: dict[str, list[str]] = {name: reads[name] for name in order if name in reads}

    def following(self, names: Iterable[str], unless: Iterable[str] = ()) -> list[str]:
        """The names, and all whose values follow from theirs, apart from those in `unless`."""
        found, fixed = dict.fromkeys(names), set(unless)
        for name, reads in self.reads.items():
            if name not in fixed and any(read in found for read in reads):
                found[name] = None
        return list(found)

    def value(self, variable: Variable, values: Values) -> Floats:
        rule = self._rules[variable.name]
        if variable.name in self.reads:
            with np.errstate(all="ignore"):
                value = self._formulas()[rule["formula"]](values, *np.indices(variable.shape, sparse=True))
            if not isinstance(value, list):
                return _spread(np.atleast_1d(value), variable)
            entries = np.stack(np.broadcast_arrays(*map(np.atleast_1d, value)))
            return entries.reshape(*variable.shape, -1)
        if isinstance(rule, dict):
            rule = np.frombuffer(base64.b64decode(rule["packed"]), dtype="<f8")
        numbers = np.asarray(np.nan if rule is None else rule, dtype=np.float64)
        return _spread(numbers.reshape(-1 if numbers.size == 1 else (*variable.shape, 1)), variable)


def _spread(value: Floats, variable: Variable) -> Floats:
    shape = (*variable.shape, value.shape[-1])
    return value if value.shape == shape else np.broadcast_to(value, shape)


class Values:
    """Each name's array, with a last axis for runs. Only what differs from `base` is computed again."""

    def __init__(self, rules: Rules, base: Values | None = None, settings: Sequence[Setting] = ()) -> None:
        self._rules, self._base = rules, base
        self._settings: tuple[Setting, ...] = (*(base._settings if base else ()), *settings)
        self._whole = {chosen.variable.name for chosen, _ in self._settings if chosen.position is None}
        self._changed = rules.following((chosen.variable.name for chosen, _ in settings), self._whole)
        self._known: dict[str, Floats] = {}

    def with_settings(self, settings: Sequence[Setting]) -> Values:
        return Values(self._rules, self, settings) if settings else self

    def __getitem__(self, name: str) -> Floats:
        if self._base is not None and name not in self._changed:
            return self._base[name]
        if name not in self._known:
            self._known[name] = self._computed(self._rules.layout.variables[name])
        return self._known[name]

    def _computed(self, variable: Variable) -> Floats:
        value = np.empty(0) if variable.name in self._whole else self._rules.value(variable, self)
        for chosen, given in self._settings:
            if chosen.variable is variable and chosen.position is None:
                value = _spread(given, variable)
            elif chosen.variable is variable and value.size:
                value = _spread(value + np.zeros(len(given)), variable).copy()
                value.reshape(-1, value.shape[-1])[chosen.position] = given
        return value

    @cached_property
    def changed(self) -> list[Variable]:
        """The compartments and parameters that differ from the base."""
        variables = (self._rules.layout.variables[name] for name in self._changed)
        return [variable for variable in variables if variable.kind != "let"]

    @cached_property
    def inputs(self) -> Floats:
        """The initial state, then the parameters, of a single run."""
        if self._base is None:
            parts = (self[one.name].ravel() for one in self._rules.layout.of_kind("compartment", "parameter"))
            return np.concatenate([np.empty(0), *parts])
        inputs = self._base.inputs.copy()
        for variable in self.changed:
            inputs[variable.offset : variable.columns.stop] = self[variable.name].ravel()
        return inputs

    def changed_columns(self, runs: int) -> tuple[Columns, Floats]:
        """The columns that differ from the base, and a row of values for each."""
        columns = np.concatenate([np.arange(one.offset, one.columns.stop) for one in self.changed])
        rows = [self[one.name].reshape(len(one.columns), -1) for one in self.changed]
        table = np.empty((len(columns), runs))
        return columns, np.concatenate([np.broadcast_to(row, (len(row), runs)) for row in rows], out=table)

    def wrong(self, variable: Variable) -> NDArray[np.bool_]:
        """Which entries are not finite, or lie outside the domain."""
        value, slack = self[variable.name], np.float64(0)
        if variable.name in self._rules.reads and variable.name not in self._whole:
            for read in self._rules.reads[variable.name]:
                sizes = np.abs(self[read])
                slack = np.fmax(slack, _ROUNDING * sizes.reshape(-1, sizes.shape[-1]).max(axis=0))
        return ~((value >= variable.low - slack) & (value <= variable.high + slack) & np.isfinite(value))

    @cached_property
    def checked(self) -> list[Variable]:
        """Those that changed and have all that they need."""
        unset = self._unset()
        lacking = self._rules.following(unset, self._whole) if unset else ()
        return [variable for variable in self.changed if variable.name not in lacking]

    def require_admissible(self) -> None:
        for variable in self.checked:
            value = self[variable.name]
            if value.size == 1 and variable.low < value.item() < variable.high:
                continue
            if len(positions := np.flatnonzero(self.wrong(variable))):
                position, number = int(positions[0]), value.ravel()[positions[0]]
                (name,) = Selection(variable, position if variable.axes else None).element_names()
                if not np.isfinite(number):
                    raise InputError(f"{name} = {number} is not a finite number")
                raise InputError(
                    f"{name} = {number:.12g} is outside its domain [{variable.low:g}, {variable.high:g}]"
                )

    def require_complete(self, needed: set[str]) -> None:
        for name in self._unset():
            if needed.intersection(self._rules.following([name], self._whole)):
                raise InputError(
                    f"{name} has no value; give it one with --set {name}=... or System({name}=...)"
                )

    def _unset(self) -> list[str]:
        return sorted(self._rules.without_value - self._whole)

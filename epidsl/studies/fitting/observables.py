"""The model's side of an observation: a formula, which may hold `increase(X)`."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from epidsl.errors import InputError
from epidsl.language.settings import parse_expression
from epidsl.model.expressions import TIME
from epidsl.model.model import Let, Model
from epidsl.model.program import Program
from epidsl.runtime.arrays import Floats

_INCREASE = re.compile(r"(?<![\w.])increase\s*\(")


class Observable:
    """It is computed from the solved quantities that it `reads`, so a new formula needs no new build."""

    def __init__(self, model: Model, text: str) -> None:
        self.text = " ".join(text.split())
        outer, inner = _without_increases(self.text, model)
        increases = {name: parse_expression(model, part) for name, part in inner.items()}
        with_increases = replace(model, lets=(*model.lets, *map(Let, increases)))
        try:
            formula = parse_expression(with_increases, outer)
        except InputError as error:
            raise InputError(str(error).replace(repr(outer), repr(self.text))) from None
        read = {name.name for part in (formula, *increases.values()) for name in part.free_symbols}
        self.reads = [name for name in model.declarations if name in read]
        self.has_increase = bool(increases)
        self._name = formula.name if formula.is_Symbol and not increases else None

        # The solver gives each let, so its formula is left out here.
        given = replace(model, lets=tuple(replace(let, value=sympy.S.Zero) for let in model.lets))
        self._inner, self._outer = Program(given), Program(given)
        self._increases = {name: self._inner.add(part) for name, part in increases.items()}
        self._formula = self._outer.add(formula)

    def __call__(self, solved: Mapping[str, Floats], at: NDArray[np.intp], since: NDArray[np.intp]) -> Floats:
        """(runs, len(at)). `solved` holds `t` and what is read, each as (runs, times, *shape)."""
        if self._name:
            return solved[self._name][:, at]
        now = {name: solved[name][:, at] for name in (*self.reads, TIME.name)}
        steps = self._inner.run(solved) if self._increases else []
        for name, step in self._increases.items():
            level = np.broadcast_to(steps[step], solved[TIME.name].shape)
            now[name] = level[:, at] - level[:, since]
        return np.broadcast_to(self._outer.run(now)[self._formula], now[TIME.name].shape)


@lru_cache(maxsize=16)
def observable_of(model: Model, text: str) -> Observable:
    """Remembered, since reading a formula takes longer than a small fit."""
    return Observable(model, text)


def _without_increases(text: str, model: Model) -> tuple[str, dict[str, str]]:
    """The text with a new name for each `increase(...)`, and what each is the increase of."""
    names = (f"increase{k}" for k in itertools.count(1))
    unused = (name for name in names if name not in model.declarations and name not in text)
    outer, inner = text, {}
    while found := _INCREASE.search(outer):
        depths = itertools.accumulate((mark == "(") - (mark == ")") for mark in outer[found.end() :])
        end = next((position for position, depth in enumerate(depths, found.end()) if depth < 0), None)
        if end is None:
            raise InputError(f"in {text!r}: the bracket after increase is never closed")
        name = next(unused)
        inner[name] = outer[found.end() : end]
        if _INCREASE.search(inner[name]):
            raise InputError(f"in {text!r}: an increase cannot hold another")
        outer = f"{outer[: found.start()]}({name}){outer[end + 1 :]}"
    return outer, inner

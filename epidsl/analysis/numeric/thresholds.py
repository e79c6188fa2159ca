"""The value of a parameter at which R0 = 1, all others fixed."""

from collections.abc import Callable, Iterator

import numpy as np
from sympy import Expr

from epidsl.analysis.network import is_derived
from epidsl.analysis.numeric.reproduction import generation_at
from epidsl.analysis.numeric.settle import finite, settle
from epidsl.analysis.numeric.snapshot import Point, Snapshot
from epidsl.model.model import Parameter
from epidsl.model.operations import Array
from epidsl.model.program import Program, to_float

_COARSE_DECADES = np.array([0.15, 0.4, 1, 2, 4, 8])
_FINE_DECADES = np.concatenate([np.linspace(0.01, 2, 200), np.linspace(2.05, 14, 240)])


class Thresholds:
    """`formula` is R0 in the parameters alone. It only speeds the search: results are checked without it."""

    def __init__(self, snapshot: Snapshot, disease_free: Point, formula: Expr | None) -> None:
        self.snapshot = snapshot
        self.disease_free = disease_free
        self.program = Program(snapshot.subject.model)
        self.formula = None if formula is None else self.program.add(formula)

    def find(self, parameter: Parameter, elasticity: float | None = None) -> float | None:
        """The crossing nearest to the current value, within the parameter's domain.

        Without a formula each trial is dear, so an elasticity narrows the search to the side it points to.
        """
        by_formula = self.formula is not None and not is_derived(parameter)
        current = float(self.snapshot.subject.network.values[parameter.name])

        def excess(value: Array) -> Array:
            if by_formula and self.formula is not None:
                return self.program.run({parameter.name: np.float64(value)})[self.formula] - 1 + 0 * value
            return self._r0(parameter.name, value) - 1

        here, grid = float(self.snapshot.r0 or 0) - 1, _grid(parameter, current, by_formula)
        if abs(here) < 1e-13:
            return current
        if not by_formula and current and elasticity is not None and not self.snapshot.subject.is_small:
            grid = grid[(grid / current - 1) * elasticity * here < 0]
        for low, high in _brackets(excess, current, grid, by_formula):
            root = (_root_by_grids if by_formula else _root_by_brent)(excess, low, high)
            if root is not None and abs(self._r0(parameter.name, root) - 1) < 1e-7:
                return float(root)
        return None

    def _r0(self, name: str, value: float) -> float:
        dynamics, given = self.snapshot.dynamics, {**self.snapshot.given, name: np.float64(value)}
        on_family = self.disease_free.neutral > dynamics.split.counters.sum()
        start = dynamics.put_back(dynamics.initial(given)) if on_family else finite(self.disease_free.state)
        state = settle(dynamics, start, given, ~dynamics.split.infected, most_steps=80)
        return float(generation_at(dynamics, state, given).number)


def _root_by_grids(excess: Callable[[Array], Array], low: float, high: float) -> float | None:
    """A formula takes many values at once, and this spares `analyze` the import of SciPy."""
    while True:
        values = np.linspace(low, high, 257)
        sizes = excess(values)
        changes = np.flatnonzero(np.sign(sizes[:-1]) * np.sign(sizes[1:]) <= 0)
        if not changes.size:
            return None
        k = changes[0]
        low, high = values[k : k + 2]
        if abs(high - low) <= 1e-15 * abs(high) + 1e-300 or not sizes[k : k + 2].all():
            return low if abs(sizes[k]) < abs(sizes[k + 1]) else high


def _root_by_brent(excess: Callable[[Array], Array], low: float, high: float) -> float | None:
    from scipy.optimize import brentq

    try:
        return brentq(excess, low, high, xtol=1e-300, rtol=1e-10)
    except (ValueError, RuntimeError):
        return None


def _grid(parameter: Parameter, current: float, fine: bool) -> Array:
    """Trial values, nearest first."""
    low, high = to_float(parameter.domain.low), to_float(parameter.domain.high)
    decades = _FINE_DECADES if fine else _COARSE_DECADES
    scaled = (current or 1.0) * 10 ** np.concatenate([-decades, [0], decades])
    even = np.linspace(low, high, 201 if fine else 5) if np.isfinite(high - low) else [low, high]
    values = np.unique(np.concatenate([scaled, -scaled, even]))
    values = values[np.isfinite(values) & (values >= low) & (values <= high) & (values != current)]
    return values[np.argsort(np.abs(values - current) / (np.abs(values) + abs(current)), kind="stable")]


def _brackets(
    excess: Callable[[Array], Array], current: float, grid: Array, at_once: bool
) -> Iterator[tuple[float, float]]:
    known = dict(zip(grid, excess(grid), strict=True)) if at_once else {}
    last = dict.fromkeys((False, True), (current, excess(current)))
    # Far from the current value the distances tie, so each side is walked in its own order.
    sides = {False: iter(np.sort(grid[grid < current])[::-1]), True: iter(np.sort(grid[grid > current]))}
    for side in map(bool, grid > current):
        value = next(sides[side])
        size = known[value] if at_once else excess(value)
        if not np.isnan(size):
            if last[side][1] * size <= 0:
                yield last[side][0], value
            last[side] = value, size

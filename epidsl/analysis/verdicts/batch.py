"""R0, equilibria and stability at thousands of parameter values at once, in floats.

Rounding makes some of these wrong. They only point to suspects, which are then rechecked one by one.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.polynomials import Poly, variables
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.numeric.dynamics import Given, eigenvalues_each
from epidsl.analysis.numeric.reproduction import generation_at
from epidsl.analysis.numeric.search import newton
from epidsl.analysis.numeric.settle import finite, settle
from epidsl.analysis.statements import mentions
from epidsl.analysis.subject import Subject
from epidsl.analysis.symbolic.endemic import Branch
from epidsl.analysis.symbolic.theory import Theory
from epidsl.model.evaluate import evaluate, split_state
from epidsl.model.operations import Array

_NEWTON_STARTS = 3
_NEWTON_FACES = 3


class Batch:
    """Formulas are used where the theory has them, since they are much quicker."""

    def __init__(self, subject: Subject, theory: Theory | None, given: Given, size: int) -> None:
        self.subject, self.dynamics, self.theory = subject, subject.dynamics, theory
        self.given, self.size = given, size
        self.initial = np.broadcast_to(self.dynamics.initial(given), (size, len(subject.model.states)))

    @cached_property
    def disease_free(self) -> Array:
        if self.subject.split.obstacle:
            return np.full(self.initial.shape, np.nan)
        state = np.full(self.initial.shape, np.nan)
        with suppress(OutOfReach):
            found = self.theory.required_disease_free() if self.theory else None
            if self.theory and found and found.is_foremost and not found.free:
                state = self._state(found.values, _Values(self, self.theory.field))
        rest = ~(np.isfinite(state) & (state >= 0)).all(axis=-1)
        if rest.any():
            start, given = self.dynamics.put_back(self.initial)[rest], self.dynamics.some(self.given, rest)
            state[rest] = finite(settle(self.dynamics, start, given, ~self.subject.split.infected, 60))
        return state

    @cached_property
    def r0(self) -> Array:
        if not self.subject.split.new:
            return np.full(self.size, np.nan)
        return generation_at(self.dynamics, self.disease_free, self.given).number

    @cached_property
    def endemic(self) -> list[Array]:
        """Each entry holds one state for each sample, or NaN."""
        with suppress(OutOfReach):
            if self.theory:
                return [
                    s
                    for branch in self.theory.endemic().branches
                    for s in self._on_branch(self.theory.field, branch)
                ]
        return self._by_newton()

    def damping(self, state: Array, neutral: int) -> Array:
        """The least of -Re λ/|λ|: positive where the state is stable, and small near a Hopf point."""
        dynamic = ~self.subject.split.counters
        exists = np.isfinite(state).all(axis=-1) & ~self.dynamics.jumps_at(state, self.given)
        jacobian = self.dynamics.rhs.jacobian(state, self.given, dynamic)[..., dynamic]
        values = np.full(jacobian.shape[:-1], np.nan, dtype=complex)
        values[exists] = eigenvalues_each(jacobian[exists])
        values = np.take_along_axis(values, np.argsort(np.abs(values), axis=-1), axis=-1)[..., neutral:]
        is_noise = np.abs(values.real) < 1e-13 * np.abs(jacobian).max(axis=(-1, -2))[..., None]
        return np.where(is_noise, np.nan, -values.real / np.abs(values)).min(axis=-1, initial=1.0)

    def _state(self, coordinates: Mapping[int, Ratio], values: "_Values") -> Array:
        state = np.zeros(self.initial.shape)
        for k, ratio in coordinates.items():
            state[:, k] = values.of(ratio.top) / values.of(ratio.bottom)
        return state

    def _on_branch(self, field: Field, branch: Branch) -> Iterator[Array]:
        values, unknown = _Values(self, field), branch.solution.unknown
        roots = [np.ones(self.size)]
        if unknown is not None:
            roots = list(
                _real_roots(np.stack([values.of(c) for c in branch.solution.coefficients], axis=-1)).T
            )
        for root in roots:
            if unknown is not None:
                values.known[unknown] = root
            state = self._state(branch.values, values)
            is_real = (
                (root > 0)
                & (state >= 0).all(axis=-1)
                & (state[:, self.subject.split.infected] > 0).any(axis=-1)
            )
            yield np.where(is_real[:, None], state, np.nan)

    def _by_newton(self) -> list[Array]:
        generator, found = np.random.default_rng(0), list[Array]()
        known = np.fmax(self.initial, self.disease_free)
        typical = np.where(known > 0, known, 0.01 * known.max(axis=-1, keepdims=True))
        each = np.tile(np.arange(self.size), _NEWTON_STARTS)
        given, laws = self.dynamics.some(self.given, each), self.subject.conservation_laws
        for face in self.subject.faces[:_NEWTON_FACES]:
            starts = typical[each] * face * 10 ** generator.uniform(-2.5, 0.5, (len(each), len(face)))
            for state in np.split(
                newton(self.dynamics, starts, given, face, laws, self.initial[each]), _NEWTON_STARTS
            ):
                for earlier in found:
                    state[np.isclose(state, earlier, rtol=1e-5, atol=0).all(axis=-1)] = np.nan
                found.append(state)
        return found


class _Values:
    """Polynomials of a Field, at the batch's parameters."""

    def __init__(self, batch: Batch, field: Field) -> None:
        self.batch, self.field = batch, field
        self.known: dict[int, Array] = {}

    def of(self, poly: Poly) -> Array:
        exponents = np.array(poly.monoms(), dtype=int).reshape(len(poly), self.field.context.nvars())
        terms = np.broadcast_to(np.array(poly.coeffs(), dtype=float)[:, None], (len(poly), self.batch.size))
        for variable in variables(poly):
            powers = self._variable(variable) ** np.arange(exponents[:, variable].max() + 1)[:, None]
            terms = terms * powers[exponents[:, variable]]
        return terms.sum(axis=0)

    def _variable(self, variable: int) -> Array:
        if variable not in self.known:
            meaning, model, given = (
                self.field.meanings[variable],
                self.batch.subject.model,
                dict(self.batch.given),
            )
            if mentions(meaning, "dfe"):
                given |= {f"dfe.{name}": x for name, x in split_state(model, self.batch.disease_free).items()}
            self.known[variable] = np.broadcast_to(evaluate(model, meaning, given), self.batch.size)
        return self.known[variable]


def _real_roots(coefficients: Array) -> Array:
    """As reciprocals of the reversed polynomial's, so that a leading coefficient of zero does no harm."""
    degree = coefficients.shape[-1] - 1
    companion = np.tile(np.eye(degree, k=-1), (len(coefficients), 1, 1))
    companion[:, 0] = -coefficients[:, 1:] / coefficients[:, :1]
    reciprocals = eigenvalues_each(companion)
    return np.where((reciprocals.imag == 0) & (reciprocals != 0), 1 / reciprocals.real, np.nan)

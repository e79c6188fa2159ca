"""The model's vector fields and their derivatives in floating point, for one point or a batch."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from threadpoolctl import threadpool_limits

from epidsl.analysis.put_back import put_back
from epidsl.analysis.split import Split
from epidsl.model.evaluate import Contribution, contributions, flow_contributions, split_state
from epidsl.model.expressions import Element, symbol
from epidsl.model.model import Flow, Model
from epidsl.model.operations import Array
from epidsl.model.program import Program

Given = Mapping[str, Array]
"""Parameters that differ from their declared values. Leading axes make a batch."""

_COMPLEX_STEP = 1e-40


class VectorField:
    def __init__(self, model: Model, parts: Iterable[Contribution]) -> None:
        self.model = model
        self.size = len(model.states)
        self._program = Program(model)
        self._output = self._program.vector(parts)

    def __call__(self, state: Array, given: Given) -> Array:
        vector = self._program.run({**given, **split_state(self.model, state)})[self._output]
        return np.broadcast_to(vector, np.broadcast_shapes(vector.shape, state.shape))

    def gradients(self, state: Array, given: Given, weight: Array) -> tuple[Array, dict[str, Array]]:
        """The derivatives of `weight · field` by the state, and by each parameter that it reads."""
        names = [
            name for name in self.model.declarations if name not in {let.name for let in self.model.lets}
        ]
        found = self._pulled(state, given, weight, names)
        return self._by_state(found, weight.shape[:-1]), {
            p.name: found[p.name] for p in self.model.parameters if p.name in found
        }

    def bend(
        self, state: Array, given: Given, weight: Array, direction: Array
    ) -> tuple[Array, dict[str, Array]]:
        """How `gradients` change along a direction in the state, by a complex step."""
        by_state, by_name = self.gradients(state + 1j * _COMPLEX_STEP * direction, given, weight)
        return by_state.imag / _COMPLEX_STEP, {
            name: np.imag(x) / _COMPLEX_STEP for name, x in by_name.items()
        }

    def jacobian(self, state: Array, given: Given, rows: Array | None = None) -> Array:
        """Shape (*batch, rows, states). The state must have the batch's axes."""
        batch, units = state.shape[:-1], np.eye(self.size)[slice(None) if rows is None else rows]
        weight = units.reshape(len(units), *(1 for _ in batch), self.size)
        found = self._pulled(state, given, weight, [c.name for c in self.model.compartments])
        return np.moveaxis(self._by_state(found, (len(units), *batch)), 0, -2)

    def _pulled(self, state: Array, given: Given, weight: Array, names: Iterable[str]) -> dict[str, Array]:
        return self._program.gradients(
            {**given, **split_state(self.model, state)}, self._output, weight, names
        )

    def _by_state(self, found: Mapping[str, Array], batch: tuple[int, ...]) -> Array:
        parts = [
            np.broadcast_to(found.get(c.name, 0.0), batch + c.shape).reshape(*batch, c.size)
            for c in self.model.compartments
        ]
        return np.concatenate(parts, axis=-1)


def gains_of(model: Model, flows: Iterable[Flow]) -> VectorField:
    return VectorField(model, [(flow.target, flow.rate, flow.loops) for flow in flows])


class Dynamics:
    def __init__(self, split: Split) -> None:
        self.split = split
        self.model = model = split.network.model
        self._new = [split.network.flows[k] for k in split.new]
        self.rhs = VectorField(model, contributions(model))
        self.gains = gains_of(model, self._new)
        self._start = Program(model)
        self._initial = self._start.vector(
            (Element(symbol(c.name), *(loop.index for loop in c.loops)) if c.loops else symbol(c.name),) * 2
            + (c.loops,)
            for c in model.compartments
        )

    @cached_property
    def transmission(self) -> VectorField:
        """What the new infections add to, and take from, each compartment."""
        return VectorField(self.model, flow_contributions(self._new))

    def initial(self, given: Given) -> Array:
        batch = np.broadcast_shapes(
            *(
                np.shape(x)[: np.ndim(x) - len(self.model.declarations[name].shape)]
                for name, x in given.items()
            )
        )
        return np.broadcast_to(self._start.run(given)[self._initial], (*batch, self.rhs.size))

    def some(self, given: Given, chosen: Array) -> Given:
        """The chosen members of a batch."""
        shapes = self.model.declarations
        return {name: x[chosen] if np.ndim(x) > len(shapes[name].shape) else x for name, x in given.items()}

    def jumps_at(self, state: Array, given: Given) -> Array:
        """Whether a rate or its slope changes at once when an empty compartment fills, as `if I > 0` does."""
        if not self.split.network.has_switches:
            return np.zeros(state.shape[:-1], dtype=bool)
        pairs = (
            (f(state, given), f(np.where(state == 0, 1e-100, state), given))
            for f in (self.rhs, self.rhs.jacobian)
        )
        differs = (~np.isclose(a, b, rtol=1e-6, atol=1e-30, equal_nan=True) for a, b in pairs)
        return np.any([d.reshape(*state.shape[:-1], -1).any(axis=-1) for d in differs], axis=0)

    def initial_gradients(self, given: Given, weight: Array) -> dict[str, Array]:
        return self._start.gradients(given, self._initial, weight, [p.name for p in self.model.parameters])

    def put_back(self, initial: Array) -> Array:
        infected = set(np.flatnonzero(self.split.infected).tolist())
        with np.errstate(all="ignore"):
            return np.stack(
                put_back(list(np.moveaxis(initial, -1, 0)), infected, self.split.origins), axis=-1
            )

    def conservation_laws(self, given: Given) -> Array:
        """Rows `c` with `c · rhs = 0` in every state, among the compartments that are not counters."""
        dynamic = ~self.split.counters
        scale = np.abs(np.nan_to_num(self.initial(given))).max() or 1.0
        states = scale * np.random.default_rng(0).uniform(0.05, 1, (self.rhs.size + 8, self.rhs.size))
        samples = self.rhs(states, given)[:, dynamic]
        samples = samples[np.isfinite(samples).all(axis=1)]
        sizes = np.linalg.norm(samples, axis=0)
        sizes[sizes == 0] = 1
        laws = (
            null_space(samples / sizes, 1e-13) / sizes
            if len(samples) >= dynamic.sum()
            else np.zeros((0, len(sizes)))
        )
        full = np.zeros((len(laws), self.rhs.size))
        full[:, dynamic] = laws / np.abs(laws).max(axis=1, keepdims=True, initial=0)
        return full


def null_space(matrix: Array, tolerance: float = 1e-12) -> Array:
    """Orthonormal rows `v` with `matrix @ v = 0`, for a matrix that is square or tall."""
    if matrix.size == 0:
        return np.eye(matrix.shape[1])
    sizes = np.linalg.svd(matrix, compute_uv=False)
    if sizes[-1] > tolerance * sizes[0]:
        return np.zeros((0, matrix.shape[1]))
    return np.linalg.svd(matrix, full_matrices=False)[2][sizes <= tolerance * sizes[0]]


def solve_each(matrices: Array, right: Array) -> Array:
    """A batch of linear systems. One that is singular or not finite gives NaN and spoils no other."""
    usable, identity = np.isfinite(matrices).all(axis=(-1, -2), keepdims=True), np.eye(matrices.shape[-1])
    with np.errstate(all="ignore"):
        try:
            solved = np.linalg.solve(np.where(usable, matrices, identity), right)
        except np.linalg.LinAlgError:
            usable &= np.linalg.slogdet(np.where(usable, matrices, identity))[0][..., None, None] != 0
            solved = np.linalg.solve(np.where(usable, matrices, identity), right)
    return np.where(usable, solved, np.nan)


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are too small for BLAS threads, which spin and crawl on a busy machine."""
    with threadpool_limits(1, user_api="blas"):
        yield


def eigenvalues_each(matrices: Array) -> Array:
    usable = np.isfinite(matrices).all(axis=(-1, -2))
    values = np.linalg.eigvals(np.where(usable[..., None, None], matrices, 0.0))
    return np.where(usable[..., None], values, np.nan)

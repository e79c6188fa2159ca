"""How R0 responds to every parameter at once, by one adjoint calculation."""

from collections import defaultdict

import numpy as np

from epidsl.analysis.numeric.dynamics import Dynamics, Given, null_space
from epidsl.analysis.numeric.reproduction import Generation
from epidsl.analysis.numeric.settle import finite
from epidsl.model.operations import Array


def r0_gradients(
    dynamics: Dynamics, state: Array, given: Given, generation: Generation
) -> dict[str, Array] | None:
    """dR0/dp for each parameter, the move of the disease-free state included. None if R0 is 0 or a tie."""
    vectors = generation.leading_vectors()
    if vectors is None:
        return None
    state, r0 = finite(state), float(generation.number)
    left, right = np.zeros((2, len(state)))
    left[dynamics.split.infected], right[dynamics.split.infected] = vectors
    left /= vectors[0] @ generation.losses @ vectors[1]
    # dR0 = left (dF - R0 dV) right, where V = F - J.
    parts = [
        dynamics.gains.bend(state, given, (1 - r0) * left, right),
        dynamics.rhs.bend(state, given, r0 * left, right),
    ]
    through_state = _through_state(dynamics, state, given, parts[0][0] + parts[1][0])
    totals: dict[str, Array] = defaultdict(float)
    for gradients in (parts[0][1], parts[1][1], *through_state):
        for name, gradient in gradients.items():
            totals[name] = totals[name] + gradient
    return {p.name: np.broadcast_to(totals[p.name], p.shape) for p in dynamics.model.parameters}


def _through_state(dynamics: Dynamics, state: Array, given: Given, weight: Array) -> list[dict[str, Array]]:
    """The derivatives of `weight · state`, where the state stays the disease-free one that is reached."""
    healthy = ~dynamics.split.infected & ~dynamics.split.counters

    def whole(part: Array) -> Array:
        vector = np.zeros(len(state))
        vector[healthy] = part
        return vector

    jacobian = dynamics.rhs.jacobian(state, given, healthy)[:, healthy]
    family, laws = null_space(jacobian).T, null_space(jacobian.T)
    onto_family = family @ np.linalg.lstsq(laws @ family, laws)[0] if len(laws) else np.zeros_like(jacobian)
    regular = jacobian + (np.abs(jacobian).max(initial=0) or 1.0) * onto_family
    along = weight[healthy] @ onto_family
    across = np.linalg.lstsq(regular.T, weight[healthy] - along)[0]
    found = [dynamics.rhs.gradients(state, given, -whole(across))[1]]
    if np.abs(along).max(initial=0) <= 1e-12 * np.abs(weight).max():
        return found

    # On a family, the state moves with the start, and with conserved totals that read parameters.
    initial = np.array(dynamics.initial(given))
    way = np.linalg.lstsq(regular, (dynamics.put_back(initial) - state)[healthy])[0]
    by_initial = dynamics.put_back(initial + 1e-40j * np.eye(len(state))).imag @ whole(along) / 1e-40
    # A parameter that unbalances births and deaths destroys the family: R0 has no slope in it.
    drift = dynamics.rhs.gradients(state, given, whole(along))[1]
    scale = dynamics.rhs.gradients(
        state, given, np.abs(whole(along)) * np.random.default_rng(0).uniform(1, 2, len(state))
    )[1]
    undefined = {
        name: np.where(np.abs(x) > 1e-9 * np.abs(scale[name]) + 1e-300, np.nan, 0.0)
        for name, x in drift.items()
    }
    return [
        *found,
        dynamics.initial_gradients(given, by_initial),
        dynamics.rhs.bend(state, given, -whole(along), whole(way))[1],
        undefined,
    ]

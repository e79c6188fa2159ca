"""Whether the bifurcation at R0 = 1 is forward or backward, at the current values."""

from typing import Literal

import numpy as np

from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message
from epidsl.analysis.numeric.dynamics import Dynamics, Given
from epidsl.analysis.numeric.reproduction import Generation
from epidsl.analysis.numeric.settle import finite
from epidsl.model.operations import Array

Direction = Literal["forward", "backward"]


def bifurcation_direction(
    dynamics: Dynamics, state: Array, given: Given, generation: Generation
) -> Direction:
    """The sign of the centre manifold's quadratic coefficient, with every new infection scaled by 1/R0."""
    vectors = generation.leading_vectors()
    if vectors is None:
        raise OutOfReach(Message("R0 is zero, or two routes tie for it"))
    state, split = finite(state), dynamics.split
    healthy, excess = ~split.infected & ~split.counters, 1 / float(generation.number) - 1
    plain, scaling = (
        dynamics.rhs.jacobian(state, given),
        excess * dynamics.transmission.jacobian(state, given),
    )
    left, right = np.zeros((2, len(state)))
    left[split.infected], right[split.infected] = vectors

    # At R0 = 1 the Jacobian can cancel to nothing, as in a closed SIS, so the rates set the scale.
    scale = max(np.abs(plain).max(), np.abs(generation.losses).max())
    rows = np.vstack([(plain + scaling)[healthy], dynamics.conservation_laws(given) * scale])
    right[healthy] = np.linalg.lstsq(rows[:, healthy], -rows @ right)[0]
    if (np.abs(rows @ right) > 1e-7 * (np.abs(rows) @ np.abs(right)).max(initial=0)).any():
        raise OutOfReach(
            Message(
                "no endemic state branches off this disease-free state, as when nothing replaces "
                "those who fall ill"
            )
        )
    terms = np.array(
        [
            dynamics.rhs.bend(state, given, left, right)[0] * right,
            dynamics.transmission.bend(state, given, excess * left, right)[0] * right,
        ]
    ).sum(axis=0)
    # A rate such as I^1.5 has no second derivative; the complex step gives a huge one of the right sign.
    if not abs(terms.sum()) > 1e-9 * np.abs(terms).sum():
        raise OutOfReach(Message("the quadratic coefficient is zero at these values"))
    return "backward" if terms.sum() > 0 else "forward"

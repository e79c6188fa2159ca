"""A good first guess at an endemic state, however many compartments there are."""

import numpy as np

from epidsl.analysis.numeric.dynamics import Dynamics, Given, solve_each
from epidsl.model.evaluate import split_state
from epidsl.model.operations import Array
from epidsl.model.program import Program

_STEPS = 50
_LONGEST_DOUBLING = 30


def relax(dynamics: Dynamics, start: Array, given: Given, face: Array) -> Array:
    """Long Patankar steps: with the per-head rates frozen, each is a linear system with a positive solution.

    The steps leave the dynamics' path, but keep its conserved totals and its equilibria.
    """
    network, size = dynamics.split.network, len(start)
    program = Program(dynamics.model)
    outputs = [program.add(flow.rate, flow.loops) for flow in network.flows]
    sources, targets = (np.concatenate(ends) for ends in zip(*network.ends, strict=True))
    state, moving = np.array(start), np.append(face, False)
    with np.errstate(all="ignore"):
        for number in range(_STEPS):
            values = program.run({**given, **split_state(dynamics.model, state)})
            rates = np.nan_to_num(np.concatenate([np.ravel(values[output]) for output in outputs]))
            donors, takers = np.where(rates < 0, targets, sources), np.where(rates < 0, sources, targets)
            # The last row and column stand for the outside, whose "size" is 1.
            matrix, sizes = np.zeros((size + 1, size + 1)), np.append(np.where(state > 0, state, 1.0), 1.0)
            np.add.at(matrix, (takers, donors), np.abs(rates) / sizes[donors])
            np.add.at(matrix, (donors, donors), -np.abs(rates) / sizes[donors])
            block = matrix[np.ix_(moving, moving)]
            step = 2.0 ** min(number, _LONGEST_DOUBLING) / (np.abs(block).max() or 1.0)
            right = state[face] + step * matrix[moving, -1]
            state[face] = (
                state[face] + solve_each(np.eye(len(block)) - step * block, right[:, None])[:, 0]
            ) / 2
    return state

"""A model's rates by the NumPy evaluator, which shares nothing with generated code."""

import numpy as np

from epidsl.model.evaluate import contributions, split_state
from epidsl.model.program import Program


def right_hand_side(model, state):
    program = Program(model)
    step = program.vector(contributions(model))
    return program.run(split_state(model, np.asarray(state, dtype=float)))[step]

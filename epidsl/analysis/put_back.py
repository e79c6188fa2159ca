"""The initial state with the infected put back where they came from."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np


def put_back(
    initial: Sequence[Any], infected: Collection[int], origins: Mapping[int, list[int]]
) -> list[Any]:
    """Each class returns to its origins in proportion to their sizes. Works on numbers and on formulas."""
    state = [size * 0 if k in infected else size for k, size in enumerate(initial)]
    for compartment, sources in origins.items():
        total = sum(initial[source] for source in sources)
        evenly = len(sources) == 1 or np.all(total == 0)
        for source in sources:
            returned = (
                initial[compartment] / len(sources)
                if evenly
                else initial[compartment] * initial[source] / total
            )
            state[source] = state[source] + returned
    return state

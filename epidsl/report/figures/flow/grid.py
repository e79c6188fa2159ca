"""Compartments on a grid, by seeded annealing: short arrows that run rightwards and do not cross."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.int64]

_CROSSING = 5.0
_THROUGH_A_NODE = 7.0
_WORK = 25_000_000


def grid_cells(count: int, links: Sequence[tuple[int, int, float]], most_columns: int) -> Cells:
    """Each node's column and row. A link is a source, a target and how much it should point right."""
    columns = min(count, most_columns)
    rows = math.ceil(1.6 * count / columns) + 1
    if not links:
        return np.column_stack(np.divmod(np.arange(count), columns)[::-1])
    cost, generator = _Cost(links, columns), np.random.default_rng(0)
    steps = 90 * count
    chains = int(np.clip(_WORK / (steps * len(links) * (len(links) + count)), 2, 32))
    # Each chain is an order of all the cells, of which the nodes take the first.
    orders = generator.permuted(np.tile(np.arange(columns * rows), (chains, 1)), axis=1)
    costs, each = cost(orders[:, :count]), np.arange(chains)
    for temperature in np.geomspace(4, 0.03, steps):
        node, other = generator.integers(count, size=chains), generator.integers(columns * rows, size=chains)
        trials = orders.copy()
        trials[each, node], trials[each, other] = orders[each, other], orders[each, node]
        trial_costs = cost(trials[:, :count])
        accepted = trial_costs - costs < temperature * generator.exponential(size=chains)
        orders[accepted], costs[accepted] = trials[accepted], trial_costs[accepted]
    row, column = np.divmod(orders[np.argmin(costs), :count], columns)
    return np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in (column, row)])


class _Cost:
    def __init__(self, links: Sequence[tuple[int, int, float]], columns: int) -> None:
        self._columns = columns
        self._sources, self._targets, self._pulls = map(np.array, zip(*links, strict=True))
        # Two arrows between the same nodes are drawn side by side, and count once as an obstacle.
        self._first, self._second = np.array(sorted({(min(a, b), max(a, b)) for a, b, _ in links})).T

    def __call__(self, cells: Cells) -> NDArray[np.float64]:
        row, column = np.divmod(cells, self._columns)
        places = column + 1j * row
        steps = places[:, self._targets] - places[:, self._sources]
        direction = self._pulls * (1 - steps.real / np.abs(steps)) + 0.05 * (steps.imag < 0)

        starts = places[:, self._first]
        spans = places[:, self._second] - starts
        # Each node in each link's own frame, in which the link runs from 0 to 1.
        seen = (places[:, None, :] - starts[..., None]) / spans[..., None]
        aside = seen.imag * np.abs(spans)[..., None]
        through = (np.abs(aside) < 0.3) & (seen.real > 0.01) & (seen.real < 0.99)
        straddles = aside[:, :, self._first] * aside[:, :, self._second] < -1e-9
        crossings = (straddles & straddles.swapaxes(1, 2)).sum(axis=(1, 2)) / 2
        return (
            (np.abs(spans) ** 1.5).sum(axis=1)
            + direction.sum(axis=1)
            + _CROSSING * crossings
            + _THROUGH_A_NODE * through.sum(axis=(1, 2))
            + 0.3 * np.ptp(row, axis=1)
            + 0.03 * (row + column).sum(axis=1)
            + 0.2 * column[:, 0]
        )

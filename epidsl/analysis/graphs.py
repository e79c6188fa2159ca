"""Reachability in small directed graphs. `edges[i][j]` says that j leads to i, as in a Jacobian."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray


def reach(edges: ArrayLike) -> NDArray[np.bool_]:
    """`[i, j]`: whether a path of no or more edges leads from j to i."""
    found = np.asarray(edges, dtype=bool)
    found = found.reshape(len(found), len(found)) | np.eye(len(found), dtype=bool)
    while True:
        paths = found.astype(np.float32)
        longer = paths @ paths > 0
        if np.array_equal(longer, found):
            return found
        found = longer


def components(edges: ArrayLike) -> list[list[int]]:
    """The strongly connected components, in order of their first members."""
    paths = reach(edges)
    mutual = paths & paths.T
    return [np.flatnonzero(row).tolist() for i, row in enumerate(mutual) if row.argmax() == i]


def closed_sets(
    size: int, close: Callable[[frozenset[int]], frozenset[int]], most: int
) -> list[frozenset[int]]:
    """The subsets of `range(size)` that `close` leaves alone, largest first; over `most` if cut short."""
    queue = [close(frozenset())]
    found = set(queue)
    while queue and len(found) <= most:
        current = queue.pop()
        larger = {close(current | {member}) for member in range(size) if member not in current} - found
        found |= larger
        queue += sorted(larger, key=sorted)
    return sorted(found, key=lambda members: (-len(members), sorted(members)))

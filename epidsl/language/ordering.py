"""The order in which definitions can be worked out."""

from collections.abc import Iterable, Mapping


def dependency_order(reads: Mapping[str, Iterable[str]]) -> tuple[list[str], list[list[str]]]:
    """Each name after those that it reads, and otherwise in the given order; and the cycles met.

    `graphlib` neither keeps the given order nor goes on past a cycle.
    """
    done: dict[str, None] = {}
    cycles = []
    for root in reads:
        path = {} if root in done else {root: iter(reads[root])}
        while path:
            name = next(reversed(path))
            read = next((other for other in path[name] if other in reads and other not in done), None)
            if read is None:
                done[path.popitem()[0]] = None
            elif read in path:
                names = list(path)
                cycles.append(names[names.index(read) :])
            else:
                path[read] = iter(reads[read])
    return list(done), cycles

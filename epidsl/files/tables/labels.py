"""Which row, or column, of a table holds each element of a dimension."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from epidsl.errors import InputError
from epidsl.files.tables.cells import Cell, label_key
from epidsl.files.tables.conventions import Ambiguous


class Axis(NamedTuple):
    name: str
    elements: Sequence[str]


def counts_rows(labels: Sequence[Cell]) -> bool:
    """Whether the labels only number the rows, as R and pandas do."""
    return any(list(labels) == [str(start + k) for k in range(len(labels))] for start in (0, 1))


def named_order(labels: Sequence[Cell], axis: Axis) -> list[int] | None:
    """The position of each element, if the labels are the elements, however spelled and ordered."""
    for key in (str, label_key, _numbers_in):
        positions = {key(label): k for k, label in enumerate(labels)}
        wanted = [key(element) for element in axis.elements]
        if len(positions) == len(labels) == len(wanted) and positions.keys() == set(wanted) and all(wanted):
            return [positions[element] for element in wanted]
    return None


def label_order(labels: Sequence[Cell], axis: Axis, place: str) -> list[int]:
    """As `named_order`, but labels such as `0-4, 5-9` may show by their numbers that they are in order."""
    if (order := named_order(labels, axis)) is not None:
        return order
    keys = {label_key(element) for element in axis.elements if not element.isdigit()}
    strangers = [label for label in labels if label_key(label) not in keys]
    if not strangers:
        repeated = next(
            label for k, label in enumerate(labels) if label_key(label) in map(label_key, labels[:k])
        )
        raise InputError(f"{place}: the label {repeated} appears twice")
    numbers = [_numbers_in(label) for label in labels]
    if len(strangers) == len(labels) and all(numbers) and all(a < b for a, b in itertools.pairwise(numbers)):
        return list(range(len(labels)))
    elements = ", ".join(axis.elements[:8]) + ", ..." * (len(axis.elements) > 8)
    cause = f"{place}: the label {strangers[0]!r:.60} is not an element of {axis.name} ({elements})"
    raise Ambiguous(f"{cause}, so the order is in doubt", "labels", ["ignore"])


def _numbers_in(label: Cell) -> tuple[int, ...]:
    """`5-9`, `age5_9` and `[5, 9]` are one label."""
    return tuple(map(int, re.findall(r"[0-9]{1,18}", str(label))))

"""Following one branch by pseudo-arclength steps, round folds and corners, to both of its ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from epidsl.model.operations import Array
from epidsl.studies.continuation.face import Face, Node

DRIFT_NOISE = 1e-11

_MOST_NODES = 3000
_FEWEST_STEPS = 50
_FIRST_STEP = 0.02
_SHORTEST_STEP = 1e-10
_LONGEST_POSITION_STEP = 0.3
_CORNER_STEP = 1e-6
# Cosines of the angle that the tangent turns through in one step.
_SHARPEST_TURN = 0.985
_GENTLE_TURN = 0.997
_STANDSTILL = 1e-9
_LARGEST_LOGARITHM = 250
_SAME_PLACE = 1e-5


class End(Enum):
    EDGE = auto()
    """The parameter reached an end of its range."""
    TAIL = auto()
    """The parameter stands still while compartments go to zero or to infinity."""
    LOOP = auto()
    LOST = auto()


@dataclass(frozen=True)
class Curve:
    """`ends` says how the first and the last node came to be so."""

    face: Face
    nodes: list[Node]
    ends: tuple[End, End]


def traced(face: Face, seed: Node, is_late: Callable[[], bool]) -> Curve:
    onward, last = _walked(face, seed, is_late)
    if last is End.LOOP:
        return Curve(face, onward, (last, last))
    back, first = _walked(face, _reversed(seed), is_late)
    # A corner is marked on the node that follows it, which is now the other one.
    earlier = [
        replace(_reversed(node), after_corner=beyond.after_corner)
        for node, beyond in zip(back, [*back[1:], seed], strict=True)
    ]
    nodes = [*earlier[::-1], *onward[1:]]
    return Curve(face, nodes, (first, last))


def passes_through(face: Face, nodes: Sequence[Node], place: Array) -> bool:
    places = np.array([node.place for node in nodes])
    if np.abs(places - place).max(axis=1).min() < _SAME_PLACE:
        return True
    chords, offsets = np.diff(places, axis=0), place - places[:-1]
    lengths = np.linalg.norm(chords, axis=1)
    shares = (offsets * chords).sum(axis=1) / lengths**2
    gaps = np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * chords, axis=1)
    beside = np.flatnonzero(gaps < 0.1 * lengths).tolist()
    near = (face.between(nodes[k], nodes[k + 1], shares[k]) for k in beside)
    return any(node is not None and np.abs(node.place - place).max() < _SAME_PLACE for node in near)


def _reversed(node: Node) -> Node:
    return replace(node, tangent=-node.tangent)


def _walked(face: Face, seed: Node, is_late: Callable[[], bool]) -> tuple[list[Node], End]:
    nodes, step = [seed], _FIRST_STEP
    while len(nodes) < _MOST_NODES and not is_late():
        here = nodes[-1]
        edge = face.axis.end if here.tangent[-1] > 0 else face.axis.start
        if here.position == edge:
            return nodes, End.EDGE
        to_edge = abs((edge - here.position) / here.tangent[-1])
        step = min(step, _longest_step(face, here), to_edge)
        node = _stepped(face, here, step, edge if step == to_edge else None)
        if node is None and step > _SHORTEST_STEP:
            step /= 2
            continue
        if node is None:
            node, step = _round_corner(face, here), _FIRST_STEP
        if node is None:
            break
        if len(nodes) > 3 and _returns(face, seed, here, node):
            return [*nodes, seed], End.LOOP
        nodes.append(node)
        stands_still = abs(here.drift) < _STANDSTILL and abs(node.drift) < abs(here.drift) + DRIFT_NOISE
        if (stands_still and step > _FIRST_STEP) or np.abs(node.place[:-1]).max(
            initial=0
        ) > _LARGEST_LOGARITHM:
            return nodes, End.TAIL
        step *= 2 if node.tangent @ here.tangent > _GENTLE_TURN else 1
    return nodes, End.LOST


def _longest_step(face: Face, here: Node) -> float:
    """Short enough for a smooth drawing on a linear axis and on a logarithmic one."""
    axis = face.axis
    even = (axis.high - axis.low) / _FEWEST_STEPS / axis.slope(here.position)
    return min(1 / np.abs(here.tangent).max(), min(even, _LONGEST_POSITION_STEP) / abs(here.tangent[-1]))


def _stepped(face: Face, here: Node, step: float, edge: float | None) -> Node | None:
    guess, reach = here.place + step * here.tangent, 0.2 * step + _SHORTEST_STEP
    if edge is None:
        node = face.corrected(guess, here.tangent, reach)
    else:
        node = face.corrected(np.append(guess[:-1], edge), face.along_parameter, reach)
        node = _reversed(node) if node is not None and here.tangent[-1] < 0 else node
    if node is None or not face.axis.start <= node.position <= face.axis.end:
        return None
    return node if node.tangent @ here.tangent > _SHARPEST_TURN else None


def _round_corner(face: Face, here: Node) -> Node | None:
    """Where a `min`, a `max` or an `if` switches, the branch goes on along the other side's tangent."""
    beyond = here.place + 100 * _SHORTEST_STEP * here.tangent
    tangent = face.direction(beyond)
    if tangent is None or abs(tangent @ here.tangent) > 1 - 1e-9:
        return None
    for way in (tangent, -tangent):
        node = face.corrected(beyond + _CORNER_STEP * way, way, _CORNER_STEP)
        if node is not None and node.tangent @ way > max(_GENTLE_TURN, abs(node.tangent @ here.tangent)):
            inside = face.axis.start <= node.position <= face.axis.end
            return replace(node, after_corner=True) if inside else None
    return None


def _returns(face: Face, seed: Node, here: Node, node: Node) -> bool:
    is_ahead = (seed.place - here.place) @ here.tangent > 0 <= (node.place - seed.place) @ node.tangent
    return bool(is_ahead and seed.tangent @ node.tangent > 0) and passes_through(
        face, [here, node], seed.place
    )

"""The set of curves: each seed that is on none starts one, and each curve leads to those that it meets."""

from collections.abc import Callable, Iterator

import numpy as np

from epidsl.analysis.graphs import reach
from epidsl.analysis.message import Message
from epidsl.model.expressions import symbol
from epidsl.model.operations import Array
from epidsl.studies.continuation.crossings import Crossing, Survey
from epidsl.studies.continuation.face import Face, Node
from epidsl.studies.continuation.laws import Laws, gross_flow
from epidsl.studies.continuation.tracing import End, passes_through, traced
from epidsl.studies.continuation.varied import Varied

_MOST_CURVES = 128
_INVASION_SIZES = (1e-3, 1e-5, 1e-7)
_VERTICAL = 1e-11


class Atlas:
    def __init__(self, varied: Varied, is_late: Callable[[], bool]) -> None:
        self.varied, self._is_late = varied, is_late
        self.surveys: list[Survey] = []
        self.notes: list[Message] = []
        self._split, self._gross = varied.subject.split, gross_flow(varied)
        self._laws = {healthy: Laws(varied, self._gross, healthy) for healthy in (False, True)}
        self._faces: dict[bytes, Face] = {}
        self._explored = 0
        self._stranded: list[float] = []

    def face_of(self, state: Array) -> Face:
        occupied = (state > 0) & ~self._split.counters
        if occupied.tobytes() not in self._faces:
            laws = self._laws[self.is_disease_free(occupied)]
            self._faces[occupied.tobytes()] = Face(self.varied, self._gross, laws, occupied)
        return self._faces[occupied.tobytes()]

    def is_disease_free(self, occupied: Array) -> bool:
        return bool(self._split.infected.any() and not (occupied & self._split.infected).any())

    def add(self, state: Array, value: float) -> None:
        """Follows the branch through an equilibrium, and every branch that is joined to it."""
        if not self._start_at(state, value):
            self._stranded.append(value)
        while self._explored < len(self.surveys):
            survey = self.surveys[self._explored]
            self._explored += 1
            for crossing in survey.crossings:
                if crossing.invaders is not None and not self._is_late():
                    self._invade(survey.face, crossing, crossing.invaders)
            for end, node, outward in ends_of(survey):
                if end is End.TAIL and (limit := tail_limit(survey.face, node, outward)) is not None:
                    self._start_at(limit, survey.face.value(node.place), is_limit=True)

    def doubts(self) -> Iterator[Message]:
        if self._stranded:
            yield Message(
                "At {name} = {values} there is an equilibrium from which no single branch could be followed.",
                name=symbol(self.varied.name),
                values=tuple(sorted(set(self._stranded))[:5]),
            )
        if len(self.surveys) >= _MOST_CURVES:
            yield Message("Only the first {count} branches were followed.", count=_MOST_CURVES)
        yield from self.notes

    def _start_at(self, state: Array, value: float, is_limit: bool = False) -> bool:
        face, axis = self.face_of(state), self.varied.axis
        place = face.place(state, value)
        if is_limit and min(place[-1] - axis.start, axis.end - place[-1]) < 1e-6:
            return True
        if self._is_known(face, place):
            return True
        tangent = face.direction(place)
        node = None if tangent is None else face.corrected(place, tangent, 1e-3)
        if node is not None:
            self._follow(face, node)
        return node is not None

    def _is_known(self, face: Face, place: Array) -> bool:
        return any(s.face is face and passes_through(face, s.nodes, place) for s in self.surveys)

    def _follow(self, face: Face, node: Node) -> None:
        axis = self.varied.axis
        wanted = axis.start <= node.position <= axis.end and len(self.surveys) < _MOST_CURVES
        if wanted and not self._is_late() and not self._is_known(face, node.place):
            self.surveys.append(Survey(traced(face, node, self._is_late), self._is_late))

    def _invade(self, resident: Face, crossing: Crossing, invaders: Array) -> None:
        """Steps onto the branch on which the invaders are present, however short it is."""
        state, value = resident.state(crossing.node.place), resident.value(crossing.node.place)
        way = _invasion(resident, crossing.node, invaders)
        change = np.abs(way[resident.occupied] / state[resident.occupied]).max(initial=0)
        typical = state.max() or np.abs(self.varied.initial(value, False)).max() or 1.0
        for size in _INVASION_SIZES:
            guess = state + size * way / max(change, np.abs(way).max() / typical)
            face = self.face_of(guess)
            if face is resident:
                break
            normal = np.append(resident.empty[face.occupied], 0.0)
            node = face.corrected(face.place(guess, value), normal / np.linalg.norm(normal), 0.5)
            if node is None:
                continue
            if abs(node.drift) < _VERTICAL * size / _INVASION_SIZES[0]:
                self.notes.append(
                    Message(
                        "At {name} = {value} the branch that crosses is a continuum of equilibria.",
                        name=symbol(self.varied.name),
                        value=value,
                    )
                )
                return
            self._follow(face, node)
            if face.axis.start <= node.position <= face.axis.end or size == _INVASION_SIZES[-1]:
                return


def entering(face: Face, node: Node, invaders: Array) -> Array:
    """The empty compartments that the invaders fill, themselves included."""
    feeds = (np.nan_to_num(node.jacobian) != 0) & face.empty & face.empty[:, None]
    return reach(feeds)[:, invaders].any(axis=1)


def _invasion(face: Face, node: Node, invaders: Array) -> Array:
    """The null vector at a transcritical point, with the invaders positive and the conserved totals kept."""
    filled = entering(face, node, invaders)
    moving = filled | face.occupied
    laws = face.laws.weights(face.value(node.place))[:, moving]
    rates = np.nan_to_num(node.jacobian[np.ix_(moving, moving)])
    matrix = np.vstack([rates, laws, np.isin(np.flatnonzero(moving), invaders)])
    way = np.zeros(len(moving))
    way[moving] = np.linalg.lstsq(matrix, np.eye(len(matrix))[-1])[0]
    return np.where(filled, np.abs(way), way)


def ends_of(survey: Survey) -> Iterator[tuple[End, Node, Array]]:
    """Each end, with the direction in which the curve runs out there."""
    first, last = survey.nodes[0], survey.nodes[-1]
    yield survey.ends[0], first, -first.tangent
    yield survey.ends[1], last, last.tangent


def tail_limit(face: Face, node: Node, outward: Array) -> Array | None:
    """The state that a tail tends to; None if it grows without bound."""
    rates = outward[:-1] / np.abs(outward).max()
    if (rates > 0.01).any() or not (rates < -0.01).any():
        return None
    state = face.state(node.place)
    state[np.flatnonzero(face.occupied)[rates < -0.01]] = 0
    return state

"""From curves to the branches, points and notes that a user reads."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from epidsl.analysis.message import Message
from epidsl.analysis.numeric.spectrum import Stability
from epidsl.model.expressions import symbol
from epidsl.model.operations import Array
from epidsl.studies.continuation.atlas import Atlas, ends_of, entering, tail_limit
from epidsl.studies.continuation.crossings import Survey
from epidsl.studies.continuation.face import Node
from epidsl.studies.continuation.modes import Spectra
from epidsl.studies.continuation.results import Branch, PointKind, SpecialPoint
from epidsl.studies.continuation.tracing import End

_SAME_POSITION = 1e-6
_SAME_SIZE = 1e-3


@dataclass(frozen=True)
class _Row:
    value: float
    state: Array
    stability: Stability | None


class Assembly:
    """Disease-free branches come first, and then those with the fewest compartments occupied."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._axis = atlas, atlas.varied.axis
        self._names = np.array(atlas.varied.subject.model.states)
        self._counters = atlas.varied.subject.split.counters
        self._surveys = sorted(atlas.surveys, key=self._rank)
        self._points: list[tuple[SpecialPoint, _Row]] = []
        self.notes: list[Message] = []
        inner = [list(self._rows(survey, number)) for number, survey in enumerate(self._surveys)]
        self.branches = tuple(self._branch(number, rows) for number, rows in enumerate(inner))
        self.points = tuple(sorted((point for point, _ in self._points), key=lambda point: point.value))

    def _rank(self, survey: Survey) -> tuple[bool, int, float]:
        occupied = survey.face.occupied
        is_endemic = not self._atlas.is_disease_free(occupied)
        size = int(occupied.sum())
        return is_endemic, size if is_endemic else -size, min(node.position for node in survey.nodes)

    def _rows(self, survey: Survey, number: int) -> Iterator[_Row]:
        """The nodes with the special points among them, which are recorded on the way."""
        face = survey.face

        def row(node: Node, stability: Stability | None) -> _Row:
            return _Row(face.value(node.place), face.state(node.place), stability)

        rows = {float(k): row(node, survey.modes(node).stability) for k, node in enumerate(survey.nodes)}
        for found in survey.crossings:
            here = rows[found.order] = row(found.node, found.stability)
            if found.kind == "jump":
                self._note(
                    Message("At {name} = {value} a rate switches, and an eigenvalue jumps across zero."), here
                )
                continue
            filled = None if found.invaders is None else entering(face, found.node, found.invaders)
            self._record(found.kind, here, number, filled, found.period)
        return (rows[order] for order in sorted(rows))

    def _record(
        self, kind: PointKind, row: _Row, number: int, filled: Array | None, period: float | None = None
    ) -> None:
        levels = (
            None if is_counter else float(x) for x, is_counter in zip(row.state, self._counters, strict=True)
        )
        state = dict(zip(self._names.tolist(), levels, strict=True))
        names = () if filled is None else tuple(self._names[filled].tolist())
        point = SpecialPoint(kind, row.value, state, number, names, period)
        for k, (other, there) in enumerate(self._points):
            if not self._coincide(row, there):
                continue
            if other.kind == kind and (
                other.branch != number or abs(row.value - there.value) <= 1e-9 * abs(row.value)
            ):
                self._points[k] = replace(other, entering=tuple(dict.fromkeys(other.entering + names))), there
                return
            if {other.kind, kind} == {"fold", "transcritical"} and not (names or other.entering):
                self._note(Message("At {name} = {value} the branches cross in a pitchfork."), row)
                self._points[k] = (point, row) if other.kind == "fold" else (other, there)
                return
        self._points.append((point, row))

    def _coincide(self, first: _Row, second: _Row) -> bool:
        apart = abs(self._axis.position(first.value) - self._axis.position(second.value))
        return apart < _SAME_POSITION and np.allclose(first.state, second.state, rtol=_SAME_SIZE, atol=0)

    def _branch(self, number: int, rows: list[_Row]) -> Branch:
        survey = self._surveys[number]
        before, after = (list(self._beyond(number, *end)) for end in ends_of(survey))
        rows = [*before, *rows, *after]
        rows = rows[::-1] if rows[0].value > rows[-1].value else rows
        return Branch(
            kind="disease-free" if self._atlas.is_disease_free(survey.face.occupied) else "endemic",
            empty=tuple(self._names[survey.face.empty].tolist()),
            values=np.array([row.value for row in rows]),
            states=np.where(self._counters, np.nan, [row.state for row in rows]).T,
            stability=tuple(row.stability for row in rows),
        )

    def _beyond(self, number: int, end: End, node: Node, outward: Array) -> Iterator[_Row]:
        """The equilibrium that an end tends to, if any. Every unusual end gets a note."""
        face = self._surveys[number].face
        last = _Row(face.value(node.place), face.state(node.place), None)
        edges = (self._axis.start, self._axis.end)
        edge = next((x for x in edges if abs(x - node.position) < _SAME_POSITION), None)
        if end is End.LOST and edge is None and not self._is_continued(number, last):
            note = Message(
                "Branch {branch} could not be followed past {name} = {value}; a rate may jump there."
            )
            self._note(note, last, branch=number + 1)
        if end is not End.TAIL:
            return
        limit = tail_limit(face, node, outward)
        last = last if edge is None else replace(last, value=self._axis.value(edge))
        if limit is None:
            self._note(
                Message("Branch {branch} grows without bound as {name} nears {value}."),
                last,
                branch=number + 1,
            )
            return
        row = replace(last, state=limit)
        met = [there for point, there in self._points if point.entering and self._coincide(row, there)]
        yield met[0] if met else self._unmatched(number, node, row, at_edge=edge is not None)

    def _unmatched(self, number: int, last: Node, limit: _Row, at_edge: bool) -> _Row:
        """A tail that ends at no known point: on the range's edge, on a family, or where the model fails."""
        larger, face = self._surveys[number].face, self._atlas.face_of(limit.state)
        place = face.place(limit.state, limit.value)
        jacobian, vanished = face.jacobian(place), larger.occupied & face.empty
        if at_edge:
            return replace(limit, stability=Spectra(face, place, [jacobian]).at(place, jacobian).stability)
        block = jacobian[np.ix_(vanished, vanished)]
        if np.isfinite(block).all() and not face.rates(place)[vanished].any():
            turnover = (larger.traffic(last.place)[vanished] / larger.state(last.place)[vanished]).max()
            if np.abs(np.linalg.eigvals(block)).min() < 1e-7 * turnover:
                self._record("transcritical", limit, number, vanished)
                return limit
        if not self._is_continued(number, limit):
            note = Message("Branch {branch} ends at {name} = {value}, where nothing is left in {names}.")
            self._note(note, limit, branch=number + 1, names=tuple(map(symbol, self._names[vanished])))
        return limit

    def _is_continued(self, number: int, row: _Row) -> bool:
        """Whether another curve ends here too, as where an overflow starts to fill a compartment."""
        for survey in self._surveys[:number] + self._surveys[number + 1 :]:
            for end, node, outward in ends_of(survey):
                state = tail_limit(survey.face, node, outward) if end is End.TAIL else None
                state = survey.face.state(node.place) if state is None else state
                if self._coincide(row, _Row(survey.face.value(node.place), state, None)):
                    return True
        return False

    def _note(self, blank: Message, row: _Row, **more: object) -> None:
        name = symbol(self._atlas.varied.name)
        self.notes.append(Message(blank.template, name=name, value=row.value, **more))

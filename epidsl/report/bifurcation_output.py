"""A bifurcation diagram as a summary for a terminal, as JSON, or as CSV."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from epidsl.errors import unknown_name
from epidsl.model.model import DEFAULT_SCENARIO, Model
from epidsl.names import ascii_name, display_name
from epidsl.report.page import Page
from epidsl.report.wording import for_people, number
from epidsl.studies.continuation.results import Branch, Diagram, SpecialPoint

_MOST_NAMES = 12


def entries_named(model: Model, name: str) -> list[int]:
    """The positions in the state vector of a compartment, or of all of an array."""
    wanted = "".join(ascii_name(name).split())
    found = [k for k, state in enumerate(model.states) if wanted in (state, state.partition("[")[0])]
    if not found:
        raise unknown_name("compartment", wanted, model.states)
    return found


def diagram_json(diagram: Diagram) -> dict[str, Any]:
    return {
        "model": diagram.model.name,
        "scenario": diagram.scenario,
        "parameter": diagram.parameter,
        "range": [diagram.low, diagram.high],
        "states": diagram.states,
        "infected": diagram.infected,
        "points": [vars(point) for point in diagram.points],
        "branches": [
            {
                "kind": branch.kind,
                "empty": branch.empty,
                "values": branch.values.tolist(),
                "states": dict(zip(diagram.states, map(_levels, branch.states), strict=True)),
                "stability": branch.stability,
            }
            for branch in diagram.branches
        ],
        "notes": diagram.notes,
    }


def diagram_csv(diagram: Diagram) -> str:
    """One row for each point of each branch. Branches count from 1, as in the summary."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("branch", "kind", diagram.parameter, *diagram.states, "stability", "point"))
    special = {(p.value, *p.state.values()): p.kind for p in diagram.points}
    for count, branch in enumerate(diagram.branches, 1):
        for value, state, stability in zip(
            branch.values.tolist(), branch.states.T, branch.stability, strict=True
        ):
            numbers = (value, *_levels(state))
            writer.writerow((count, branch.kind, *numbers, stability, special.get(numbers)))
    return text.getvalue()


def diagram_text(diagram: Diagram) -> str:
    page, name = Page(), display_name(diagram.parameter)
    scenario = "" if diagram.scenario == DEFAULT_SCENARIO else f", scenario {diagram.scenario}"
    page.heading(
        diagram.model.title or diagram.model.name,
        f"{name} from {number(diagram.low)} to {number(diagram.high)}{scenario}",
    )
    page.heading("Special points")
    page.table(_point_row(point, name) for point in diagram.points)
    if not diagram.points:
        page.line("None in this range.")
    page.heading("Branches")
    page.table(
        row for k, branch in enumerate(diagram.branches, 1) for row in _branch_rows(diagram, branch, k)
    )
    if not diagram.branches:
        page.line("No non-negative equilibrium was found.")
    page.heading("Notes")
    for note in diagram.notes:
        page.line(note.text(for_people), "- ")
    return str(page)


def _levels(sizes: Iterable[float]) -> list[float | None]:
    return [float(size) if math.isfinite(size) else None for size in sizes]


def _listed(items: Iterable[str]) -> str:
    kept = list(items)
    return ", ".join(kept[:_MOST_NAMES]) + (", …" if len(kept) > _MOST_NAMES else "")


def _point_row(point: SpecialPoint, name: str) -> tuple[str, ...]:
    details = [
        _listed(f"{display_name(x)}\u00a0=\u00a0{number(size)}" for x, size in point.state.items() if size)
    ]
    if point.entering:
        details.append(f"{_listed(map(display_name, point.entering))} can enter")
    if point.period:
        details.append(f"period {number(point.period)}")
    kind = "Hopf" if point.kind == "hopf" else point.kind
    return (
        kind,
        f"{name} = {number(point.value, 8)}",
        f"branch {point.branch + 1}",
        "; ".join(filter(None, details)),
    )


def _branch_rows(diagram: Diagram, branch: Branch, count: int) -> Iterator[tuple[str, ...]]:
    healthy = [set(other.empty) for other in diagram.branches if other.kind == "disease-free"]
    usual = set.intersection(*healthy) if branch.kind == "disease-free" else set()
    absent = _listed(display_name(name) for name in branch.empty if name not in usual)
    lead = str(count), branch.kind + (f", no {absent}" if absent else "")
    for stability, part in branch.stretches():
        values = branch.values[part]
        moving = np.flatnonzero(np.abs(np.diff(values)) > 1e-12 * np.abs(values[1:]))
        turns = moving[1:][np.diff(np.sign(np.diff(values)[moving])) != 0]
        route = " → ".join(number(value) for value in (values[0], *values[turns], values[-1]))
        yield *lead, stability or "not known", route
        lead = "", ""

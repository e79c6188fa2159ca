"""The whole diagram: seeds across the range, the branches through them, and their special points."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.analysis.budget import Budget, Stopwatch
from epidsl.analysis.message import Message
from epidsl.analysis.subject import Subject
from epidsl.language.settings import configure
from epidsl.model.expressions import symbol
from epidsl.model.model import DEFAULT_SCENARIO, Model
from epidsl.studies.continuation.assembly import Assembly
from epidsl.studies.continuation.atlas import Atlas
from epidsl.studies.continuation.results import Diagram
from epidsl.studies.continuation.seeds import Seeds
from epidsl.studies.continuation.varied import Varied

_FEWEST_SEEDS = 3
_BUDGETS_TO_FOLLOW = 3


def bifurcate(
    model: Model,
    parameter: str,
    low: float,
    high: float,
    scenario: str = DEFAULT_SCENARIO,
    *,
    values: Mapping[str, ArrayLike] | None = None,
    budget: float = DEFAULT_BUDGET,
) -> Diagram:
    """Every branch of non-negative equilibria as `parameter` goes from `low` to `high`, with its stability,
    and the transcritical, fold and Hopf points.

    `parameter` may be an element, such as `beta[young]`. `values` overrides parameters and initial values.
    `budget` is the seconds for the algebra that finds where branches start; past it the search is numeric.
    """
    return bifurcate_configured(configure(model, scenario, values), parameter, low, high, scenario, budget)


def bifurcate_configured(
    model: Model, parameter: str, low: float, high: float, scenario: str, budget: float
) -> Diagram:
    """For a model whose declared values are already the scenario's."""
    stopwatch, allowed = Stopwatch(), max(budget, DEFAULT_BUDGET)

    def is_late() -> bool:
        return stopwatch.seconds > _BUDGETS_TO_FOLLOW * allowed

    varied = Varied(model, parameter, low, high, Budget(budget))
    with np.errstate(all="ignore"):
        seeds, atlas = Seeds(varied), Atlas(varied, is_late)
        for count, value in enumerate(seeds.values()):
            if is_late() or (count >= _FEWEST_SEEDS and stopwatch.seconds > allowed / 2):
                break
            for state in seeds.at(value):
                atlas.add(state, value)
        notes = [*_caveats(varied.subject), *seeds.notes(), *atlas.doubts()]
        if is_late():
            notes.append(
                Message("Time ran out, so the diagram is incomplete. A larger budget gives it more.")
            )
        assembly = Assembly(atlas)
    infected = varied.subject.split.infected
    return Diagram(
        model=model,
        scenario=scenario,
        parameter=varied.name,
        low=varied.axis.low,
        high=varied.axis.high,
        states=model.states,
        infected=tuple(name for name, is_ill in zip(model.states, infected, strict=True) if is_ill),
        points=assembly.points,
        branches=assembly.branches,
        notes=tuple(dict.fromkeys([*assembly.notes, *notes])),
    )


def _caveats(subject: Subject) -> Iterator[Message]:
    if not subject.is_autonomous:
        yield Message(
            "The model changes with time. It is analysed with its rates as they are at t = {start}, and "
            "without its events.",
            start=subject.model.time.start,
        )
    if subject.split.obstacle:
        yield Message("There is no disease-free state: {reason}.", reason=subject.split.obstacle)
    names = (
        name for name, unread in zip(subject.model.states, subject.split.counters, strict=True) if unread
    )
    if counters := tuple(map(symbol, dict.fromkeys(name.partition("[")[0] for name in names))):
        yield Message(
            "No rate reads {names}: a counter has no fixed level at an equilibrium.", names=counters
        )

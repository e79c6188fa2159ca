"""Which estimates the data cannot tell apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from epidsl.runtime.arrays import Floats
from epidsl.studies.fitting.problem import Problem, nudges_at
from epidsl.studies.fitting.walk import End, Limit

_NUDGE = 1e-5
_NO_EFFECT = 1e-7
_DEPENDENT = 3e-6
_TAKES_PART = 1e-5
_WHOLE_POWER = 0.01
_MOVES_ALONG = 0.3


@dataclass(frozen=True)
class Tangle:
    """Inputs, by number, that can change together and leave every fitted value as it is.

    `combination` is the product or ratio that the data do determine, if there is so simple a one.
    """

    members: tuple[int, ...]
    freedom: int
    combination: str = ""


def tangles_at(problem: Problem, point: Floats) -> list[Tangle]:
    """From the null space of the fitted values' slopes."""
    # Central differences are needed, so the point keeps a nudge away from its bounds.
    room = 2 * nudges_at(point, _NUDGE)
    point = np.clip(point, problem.bounds[0] + room, problem.bounds[1] - room)
    (mean, _), sides = problem.slopes(
        problem.predict, np.stack([point, point]), np.array([[_NUDGE], [-_NUDGE]])
    )
    slopes = sides.mean(axis=0)
    # Each column counts alike, however large its numbers.
    ends = np.cumsum([len(column.values) for column in problem.observations.columns])[:-1]
    sizes = np.concatenate([np.full(len(part), np.linalg.norm(part) or 1) for part in np.split(mean, ends)])
    effects = np.linalg.norm(slopes / sizes, axis=1)
    tangles = [Tangle((k,), 1) for k in np.flatnonzero(effects < _NO_EFFECT).tolist()]
    acting = np.flatnonzero(effects >= _NO_EFFECT)
    if len(acting) < 2:
        return tangles
    directions, strengths, _ = np.linalg.svd(
        (slopes / sizes)[acting] / effects[acting, None], full_matrices=False
    )
    null = directions[:, strengths < _DEPENDENT]
    if not null.size:
        return tangles
    projector = null @ null.T
    count, labels = connected_components(np.abs(projector) > _TAKES_PART)
    for group in (np.flatnonzero(labels == label) for label in range(count)):
        if len(group) > 1:
            members, block = acting[group], projector[np.ix_(group, group)]
            combination = _combination(problem, point, members, block[0] / effects[members])
            tangles.append(Tangle(tuple(members.tolist()), round(block.trace()), combination))
    return tangles


def _combination(problem: Problem, point: Floats, members: np.ndarray, direction: Floats) -> str:
    """For a pair, from their relative changes along the direction in which nothing else changes."""
    if len(members) != 2 or not point[members].all():
        return ""
    first, second = direction / np.tanh(point[members])
    names = (problem.inputs[k].name for k in members)
    return (
        ("/" if first * second > 0 else "*").join(names)
        if abs(abs(first / second) - 1) < _WHOLE_POWER
        else ""
    )


def tangle_notes(problem: Problem, tangles: Sequence[Tangle]) -> Iterator[str]:
    for tangle in tangles:
        names = _listed([problem.inputs[k].name for k in tangle.members])
        if len(tangle.members) == 1:
            yield f"{names} is not identifiable: the fit does not change with it, so its value is arbitrary."
        else:
            known = (
                f"only {tangle.combination} is determined" if tangle.combination else "they offset each other"
            )
            yield (
                f"The data cannot tell {names} apart: {known}, so they are not identifiable and other "
                f"values fit equally well. Fix {tangle.freedom} of them and fit again."
            )


def open_note(problem: Problem, number: int, point: Floats, limits: tuple[Limit, Limit]) -> str | None:
    """For an input whose interval the data do not close, with those that make up for it."""
    one, sides = problem.inputs[number], [limit for limit in limits if limit.end is End.OPEN]
    if not sides:
        return None
    value = problem.values(point)[0][number]
    if (
        len(sides) == 1
        and np.isclose(point[number], problem.bounds[:, number], rtol=0, atol=1e-8).any()
        and np.isfinite(sides[0].value)
    ):
        return f"The estimate of {one.name} lies at the end of its range, {value:g}."
    partners: set[int] = set()
    for limit in sides:
        moves = np.abs(limit.point - point)[: len(problem.inputs)]
        partners.update(np.flatnonzero(moves > _MOVES_ALONG * max(1, moves[number])).tolist())
    which = (
        "neither limit"
        if len(sides) == 2
        else "no lower limit"
        if sides[0] is limits[0]
        else "no upper limit"
    )
    others = [problem.inputs[k].name for k in sorted(partners - {number})]
    reason = f": they cannot tell it apart from {_listed(others)}" if others else ""
    return f"The data put {which} on {one.name} within its range{reason}."


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

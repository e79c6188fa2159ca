"""How many equilibria a branch has, throughout a region."""

import itertools
from collections.abc import Sequence

from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.algebra.region import Region, sign_changes
from epidsl.analysis.budget import OutOfReach
from epidsl.analysis.message import Message
from epidsl.analysis.symbolic.endemic import Branch

_MOST_OPEN_SIGNS = 6


def count_on(branch: Branch, region: Region) -> tuple[int, int]:
    """The least and the most. Unsettled where a parameter-dependent sign decides it."""
    solution = branch.solution
    if not any(map(region.sign, solution.last)) and not any(map(region.decide, solution.last)):
        raise OutOfReach(Message("the states with infection can form a continuum"))
    fixed_values = [value for value in branch.positives if solution.unknown not in value.variables]
    if not _all_positive(fixed_values, region):
        return 0, 0
    if solution.unknown is None:
        return 1, 1
    least, most = _positive_roots(list(map(Ratio, solution.coefficients)), region)
    is_genuine = all(region.sign(value) == 1 for value in branch.positives) and all(
        map(region.sign, solution.nonzero)
    )
    return least if is_genuine else 0, most


def _all_positive(values: Sequence[Ratio], region: Region) -> bool:
    if any(region.sign(value) in (0, -1) for value in values):
        return False
    try:
        return all(region.decide(value) == 1 for value in sorted(values, key=lambda value: value.size))
    except ZeroDivisionError:
        return False  # the equilibrium has gone to infinity


def _positive_roots(coefficients: Sequence[Ratio], region: Region) -> tuple[int, int]:
    region.decide(coefficients[0])
    signs = [region.sign(coefficient) for coefficient in coefficients]
    options = [(-1, 0, 1) if sign is None else (sign,) for sign in signs]
    counts = (
        {sign_changes(each) for each in itertools.product(*options)}
        if signs.count(None) <= _MOST_OPEN_SIGNS
        else {}
    )
    changes = min(counts) if len(counts) == 1 else sign_changes(map(region.decide, reversed(coefficients)))
    if changes == 2 and len(coefficients) == 3:
        c, b, a = coefficients
        roots = 1 + region.decide(b * b - 4 * a * c)
        return roots, roots
    return changes % 2, changes

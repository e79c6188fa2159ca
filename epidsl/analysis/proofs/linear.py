"""Conditions for a matrix to be stable."""

from collections.abc import Iterator, Sequence

from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.matrices import (
    Matrix,
    blocks,
    characteristic_factors,
    hurwitz_determinant,
    hurwitz_orders,
    ratio_determinant,
    submatrix,
)
from epidsl.analysis.algebra.polynomials import Poly
from epidsl.analysis.algebra.ratio import Ratio


def leading_minors(matrix: Matrix) -> Iterator[Ratio]:
    """A matrix with no positive entry off its diagonal is a non-singular M-matrix iff all are positive."""
    for block in blocks(matrix):
        for size in range(1, len(block) + 1):
            yield ratio_determinant(submatrix(matrix, block[:size]))


def is_zero_root(factor: Sequence[Poly]) -> bool:
    return len(factor) == 2 and factor[1].is_zero()


def stability_conditions(field: Field, matrix: Matrix, neutral: int) -> Iterator[Ratio]:
    """All are positive iff every eigenvalue, but for `neutral` zeros, has a negative real part."""
    if not matrix:
        return
    off_diagonal = (entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j)
    if not neutral and all(field.whole.sign(entry) in (0, 1) for entry in off_diagonal):
        yield from leading_minors([[-entry for entry in row] for row in matrix])
        return
    for factor in characteristic_factors(field, matrix):
        if neutral and is_zero_root(factor):
            neutral -= 1
            continue
        yield from (Ratio(coefficient, factor[0]) for coefficient in factor[1:])
        for order in hurwitz_orders(len(factor) - 1):
            yield Ratio(hurwitz_determinant(factor, order), factor[0] ** order)

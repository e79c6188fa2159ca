"""Matrices of Ratios, as lists of rows."""

from collections.abc import Iterable, Sequence

import sympy

from epidsl.analysis.algebra.field import Field
from epidsl.analysis.algebra.polynomials import Poly, collect, degree, determinant, factors, gcd, times
from epidsl.analysis.algebra.ratio import Ratio
from epidsl.analysis.graphs import components

Matrix = list[list[Ratio]]
EIGENVALUE = sympy.Dummy("lambda")


def submatrix(matrix: Matrix, rows: Sequence[int], columns: Sequence[int] | None = None) -> Matrix:
    return [[matrix[i][j] for j in (rows if columns is None else columns)] for i in rows]


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def dot(left: Iterable[Ratio], right: Iterable[Ratio]) -> Ratio:
    first, *others = (a * b if a and b else a * 0 for a, b in zip(left, right, strict=True))
    return sum(others, first)


def blocks(matrix: Matrix) -> list[list[int]]:
    """The diagonal blocks of the block-triangular form, whose eigenvalues are the matrix's."""
    return components([[bool(entry) for entry in row] for row in matrix])


def _reduced(matrix: Matrix, columns: int) -> tuple[Matrix, dict[int, int]]:
    """Gauss-Jordan elimination on the first columns, smallest pivot first; and each pivot column's row."""
    rows, pivots = [list(row) for row in matrix], dict[int, int]()
    while True:
        free_rows = [i for i in range(len(rows)) if i not in pivots.values()]
        entries = [(i, j) for i in free_rows for j in range(columns) if rows[i][j]]
        if not entries:
            return rows, pivots
        row, column = min(
            entries, key=lambda e: (sum(map(bool, rows[e[0]][:columns])), rows[e[0]][e[1]].size)
        )
        pivots[column] = row
        rows[row] = [entry / rows[row][column] for entry in rows[row]]
        for i, other in enumerate(rows):
            if i != row and other[column]:
                rows[i] = [a - other[column] * b if b else a for a, b in zip(other, rows[row], strict=True)]


def solve(matrix: Matrix, right: Matrix) -> Matrix:
    """The one X with `matrix X = right`. ZeroDivisionError if there is none, or more than one."""
    size = len(matrix[0])
    rows, pivots = _reduced([a + b for a, b in zip(matrix, right, strict=True)], size)
    if len(pivots) < size or any(any(row) for i, row in enumerate(rows) if i not in pivots.values()):
        raise ZeroDivisionError
    return [rows[pivots[column]][size:] for column in range(size)]


def pivot_columns(matrix: Matrix) -> set[int]:
    """As many independent columns as the matrix has."""
    return set(_reduced(matrix, len(matrix[0]))[1]) if matrix else set()


def null_space(matrix: Matrix) -> Matrix:
    size, zero = len(matrix[0]), matrix[0][0] * 0
    rows, pivots = _reduced(matrix, size)
    return [
        [-rows[pivots[j]][free] if j in pivots else zero + int(j == free) for j in range(size)]
        for free in range(size)
        if free not in pivots
    ]


def cleared(row: Sequence[Ratio]) -> tuple[list[Poly], Poly]:
    """The row times a common denominator, and that denominator."""
    common = row[0].bottom
    for entry in row[1:]:
        common = times(common, entry.bottom / gcd(common, entry.bottom))
    return [times(entry.top, common / entry.bottom) for entry in row], common


def ratio_determinant(matrix: Matrix) -> Ratio:
    rows, bottoms = zip(*map(cleared, matrix), strict=True)
    result = Ratio(determinant(rows))
    for bottom in bottoms:
        result /= Ratio(bottom)
    return result


def characteristic_factors(field: Field, matrix: Matrix, most_terms: int = 40_000) -> list[list[Poly]]:
    """The factors of det(λ - matrix), repeats included, each as coefficients from the highest power down."""
    variable = field.variable(EIGENVALUE)
    found = []
    for block in blocks(matrix):
        shifted = [[field.generator(variable) * int(i == j) - matrix[i][j] for j in block] for i in block]
        poly = determinant([cleared(row)[0] for row in shifted], most_terms)
        for factor, exponent in factors(poly)[1]:
            if degree(factor, variable) > 0:
                found += [collect(factor, variable)[::-1]] * exponent
    return found


def hurwitz_matrix(coefficients: Sequence[Poly], order: int) -> list[list[Poly]]:
    def entry(i: int, j: int) -> Poly:
        k = 2 * j - i + 1
        return coefficients[k] if 0 <= k < len(coefficients) else coefficients[0] * 0

    return [[entry(i, j) for j in range(order)] for i in range(order)]


def hurwitz_determinant(coefficients: Sequence[Poly], order: int) -> Poly:
    return determinant(hurwitz_matrix(coefficients, order))


def hurwitz_orders(degree: int) -> range:
    """With positive coefficients, only these Hurwitz determinants need be positive (Liénard and Chipart)."""
    return range(2 if degree % 2 else 3, degree, 2)

"""Linear algebra over quotients, where zero is decided exactly."""

from collections.abc import Sequence
from functools import reduce

from derive.algebra.ring import Polynomial, Quotient

Rows = Sequence[Sequence[Quotient]]


def kernel(matrix: Rows) -> list[list[Quotient]]:
    """Return a basis of the null space. Each vector is 1 in a column of its own, the later columns first to be."""
    rows, width = [list(row) for row in matrix], len(matrix[0])
    reduced: dict[int, list[Quotient]] = {}
    for column in range(width):
        if candidates := [i for i, row in enumerate(rows) if row[column]]:
            chosen = rows.pop(min(candidates, key=lambda i: rows[i][column].size))
            pivot = [entry / chosen[column] for entry in chosen]
            for row in (*rows, *reduced.values()):
                if factor := row[column]:
                    row[:] = [a - factor * b if b else a for a, b in zip(row, pivot)]
            reduced[column] = pivot
    zero = matrix[0][0] * 0
    return [
        [-reduced[j][free] if j in reduced else zero + int(j == free) for j in range(width)]
        for free in range(width)
        if free not in reduced
    ]


def solved(matrix: Rows, right: Sequence[Quotient]) -> list[Quotient]:
    """Raises ZeroDivisionError if the matrix is singular."""
    match kernel([[*row, -b] for row, b in zip(matrix, right)]):
        case [[*solution, last]] if last:
            return solution
    raise ZeroDivisionError


def primitive(vector: Sequence[Quotient]) -> list[Quotient]:
    """Scale a vector to polynomials with no common factor."""
    below = reduce(lambda a, b: a * (b / a.gcd(b)), (x.below for x in vector))
    scale = Quotient(vector[0].ring, below, reduce(Polynomial.gcd, (x.above for x in vector)))
    return [x * scale for x in vector]

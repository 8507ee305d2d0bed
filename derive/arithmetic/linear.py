"""Linear algebra over balls, mpmath numbers, series and jets. Balls go to Arb's own routines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, ctx

from derive.arithmetic import polynomial
from derive.arithmetic.balls import leading
from derive.arithmetic.jets import innermost

Vector = list[Any]
Matrix = list[list[Any]]
Pivot = tuple[int, int]
"""A row and a column without which a singular matrix is regular."""

_LARGEST_EXPANDED = 8


class Complex:
    """A complex number over a ring that has none. In mixed products it must stand on the left."""

    __slots__ = ("imag", "real")

    def __init__(self, real: Any, imag: Any) -> None:
        self.real, self.imag = real, imag

    def conjugate(self) -> Complex:
        return Complex(self.real, -self.imag)

    def __neg__(self) -> Complex:
        return Complex(-self.real, -self.imag)

    def __add__(self, other: Any) -> Complex:
        if type(other) is Complex:
            return Complex(self.real + other.real, self.imag + other.imag)
        return Complex(self.real + other, self.imag)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Complex:
        return self + -other

    def __mul__(self, other: Any) -> Complex:
        if type(other) is Complex:
            return Complex(
                self.real * other.real - self.imag * other.imag,
                self.real * other.imag + self.imag * other.real,
            )
        return Complex(self.real * other, self.imag * other)

    def __truediv__(self, other: Any) -> Complex:
        if type(other) is Complex:
            return self * other.conjugate() / squared_modulus(other)
        return Complex(self.real / other, self.imag / other)


def complex_type(reals: Sequence[Any]) -> Any:
    """Return the type for complex numbers that are made from these: Arb's own, if all are balls."""
    return acb if all(type(x) is arb for x in reals) else Complex


def squared_modulus(z: Any) -> Any:
    return z.real * z.real + z.imag * z.imag


def dot(u: Sequence[Any], v: Sequence[Any]) -> Any:
    """The sum of products, with no conjugation."""
    return sum(a * b for a, b in zip(u, v))


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix)]


def _size(x: Any) -> Any:
    """The size of an element's central value, for choosing pivots."""
    if type(x) is Complex:
        return _size(x.real) + _size(x.imag)
    value = leading(innermost(x))
    return abs(value).mid() if type(value) is arb else abs(value)


def _ball_matrix(matrix: Matrix) -> Any:
    kinds = {type(entry) for row in matrix for entry in row}
    return (acb_mat if acb in kinds else arb_mat)(matrix) if kinds <= {int, arb, acb} else None


def _triangular(rows: Matrix) -> int:
    """Eliminate below the diagonal in place, and return the sign of the row exchanges."""
    sign = 1
    for k in range(len(rows) - 1):
        best = max(range(k, len(rows)), key=lambda i: _size(rows[i][k]))
        if best != k:
            rows[k], rows[best], sign = rows[best], rows[k], -sign
        for row in rows[k + 1 :]:
            if type(row[k]) is not int or row[k]:
                ratio = row[k] / rows[k][k]
                row[k + 1 :] = [a - ratio * b for a, b in zip(row[k + 1 :], rows[k][k + 1 :])]
    return sign


def determinant(matrix: Matrix, zero: Any) -> Any:
    """Small determinants are expanded, which never fails on wide balls; large ones need elimination."""
    if len(matrix) <= _LARGEST_EXPANDED:
        return polynomial.determinant(matrix) + zero
    if (balls := _ball_matrix(matrix)) is not None:
        return balls.det()
    rows = [[entry + zero if type(entry) is int and entry else entry for entry in row] for row in matrix]
    product = zero + _triangular(rows)
    for k, row in enumerate(rows):
        product = row[k] * product
    return product


def solve(matrix: Matrix, right: Vector) -> Vector:
    """Solve a regular system whose entries are not plain integers. Raises ArithmeticError if it may be singular."""
    if not matrix:
        return []
    if (balls := _ball_matrix(matrix)) is not None and (
        column := _ball_matrix([[b] for b in right])
    ) is not None:
        return (acb_mat(balls) if type(column) is acb_mat else balls).solve(column).entries()
    rows = [[*row, b] for row, b in zip(matrix, right)]
    _triangular(rows)
    solution: Vector = []
    for k, row in reversed(list(enumerate(rows))):
        solution.insert(0, (row[-1] - dot(row[k + 1 : -1], solution)) / row[k])
    return solution


def null_pivot(matrix: Matrix) -> Pivot:
    """Return where the left and right null vectors of a nearly singular matrix of balls are largest."""
    size = len(matrix)
    shifted = acb_mat(matrix).mid() + acb_mat(size, size, 1) * arb(2) ** (-ctx.prec // 2)
    inverse = shifted.solve(acb_mat(size, size, 1), algorithm="approx")  # nearly (right vector)(left vector)
    column, row = max(
        ((i, j) for i in range(size) for j in range(size)), key=lambda at: abs(inverse[at]).mid()
    )
    return row, column


def solve_singular(matrix: Matrix, pivot: Pivot, right: Vector) -> Vector:
    """Solve a consistent system of corank 1. The solution is zero in the pivot's column."""
    row, column = pivot
    minor = [line[:column] + line[column + 1 :] for i, line in enumerate(matrix) if i != row]
    solution = solve(minor, right[:row] + right[row + 1 :])
    solution.insert(column, matrix[row][column] * 0)
    return solution


def null_vectors(matrix: Matrix, pivot: Pivot) -> tuple[Vector, Vector]:
    """Return (u, v) with u M = 0 and M v = 0, each 1 at the pivot."""
    row, column = pivot
    v = solve_singular(matrix, pivot, [-line[column] for line in matrix])
    u = solve_singular(transposed(matrix), (column, row), [-entry for entry in matrix[row]])
    u[row], v[column] = u[row] + 1, v[column] + 1
    return u, v

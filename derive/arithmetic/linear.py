"""Linear algebra over balls, mpmath numbers, series and jets. Balls go to Arb's own routines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, cast

from flint import acb, acb_mat, arb, arb_mat, arb_series, ctx

from derive.arithmetic import polynomial
from derive.arithmetic.jets import innermost
from derive.arithmetic.types import S, Scalar

Pivot = tuple[int, int]
"""A row and a column without which a singular matrix is regular."""

_LARGEST_EXPANDED = 8


class Complex(Generic[S]):
    """A complex number over a ring that has none. In mixed products it must stand on the left."""

    __slots__ = ("imag", "real")

    def __init__(self, real: S, imag: S) -> None:
        self.real, self.imag = real, imag

    def conjugate(self) -> Complex[S]:
        return Complex(self.real, -self.imag)

    def __neg__(self) -> Complex[S]:
        return Complex(-self.real, -self.imag)

    def __add__(self, other: object) -> Complex[S]:
        if isinstance(other, Complex):
            return Complex(self.real + other.real, self.imag + other.imag)
        return Complex(self.real + other, self.imag)

    __radd__ = __add__

    def __sub__(self, other: Scalar) -> Complex[S]:
        return self + -other

    def __mul__(self, other: object) -> Complex[S]:
        if isinstance(other, Complex):
            return Complex(
                self.real * other.real - self.imag * other.imag,
                self.real * other.imag + self.imag * other.real,
            )
        return Complex(self.real * other, self.imag * other)

    __rmul__ = __mul__

    def __rsub__(self, other: int) -> Complex[S]:
        return -self + other

    def __rtruediv__(self, other: int) -> Complex[S]:
        return self.conjugate() * other / squared_modulus(self)

    def __truediv__(self, other: object) -> Complex[S]:
        if isinstance(other, Complex):
            return self * other.conjugate() / squared_modulus(other)
        return Complex(self.real / other, self.imag / other)


def complex_type(reals: Sequence[S]) -> Callable[[S, S], Complex[S]]:
    """Return the type for complex numbers that are made from these: Arb's own, if all are balls."""
    return cast("type[Complex[S]]", acb) if all(type(x) is arb for x in reals) else Complex


def squared_modulus(z: Complex[S]) -> S:
    return z.real * z.real + z.imag * z.imag


def dot(u: Sequence[S], v: Sequence[Scalar]) -> S:
    """The sum of products, with no conjugation."""
    return cast(S, sum(a * b for a, b in zip(u, v)))


def transposed(matrix: list[list[S]]) -> list[list[S]]:
    return [list(column) for column in zip(*matrix)]


def _size(x: Scalar) -> arb:
    """The size of an element's central value, for choosing pivots."""
    if isinstance(x, Complex):
        return _size(x.real) + _size(x.imag)
    value = innermost(x)
    return abs(
        value[0]
        if isinstance(value, arb_series)
        else cast(arb, value)
        if type(value) is acb
        else arb(cast(arb, value))
    ).mid()


def _ball_matrix(matrix: list[list[S]]) -> arb_mat | acb_mat | None:
    kinds = {type(entry) for row in matrix for entry in row}
    return (
        (acb_mat if acb in kinds else arb_mat)(cast("list[list[arb]]", matrix))
        if kinds <= {int, arb, acb}
        else None
    )


def _triangular(rows: list[list[S]]) -> int:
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


def determinant(matrix: list[list[S]], zero: S) -> S:
    """Small determinants are expanded, which never fails on wide balls; large ones need elimination."""
    if len(matrix) <= _LARGEST_EXPANDED:
        return polynomial.determinant(matrix) + zero
    if (balls := _ball_matrix(matrix)) is not None:
        return cast(S, balls.det())
    rows = [[entry + zero if type(entry) is int and entry else entry for entry in row] for row in matrix]
    product = zero + _triangular(rows)
    for k, row in enumerate(rows):
        product = row[k] * product
    return product


def solve(matrix: list[list[S]], right: list[S]) -> list[S]:
    """Solve a regular system whose entries are not plain integers. Raises ArithmeticError if it may be singular."""
    if not matrix:
        return []
    if (balls := _ball_matrix(matrix)) is not None and (
        column := _ball_matrix([[b] for b in right])
    ) is not None:
        if isinstance(balls, arb_mat) and isinstance(column, arb_mat):
            return cast("list[S]", balls.solve(column).entries())
        return cast("list[S]", acb_mat(balls).solve(acb_mat(column)).entries())
    rows = [[*row, b] for row, b in zip(matrix, right)]
    _triangular(rows)
    solution: list[S] = []
    for k, row in reversed(list(enumerate(rows))):
        solution.insert(0, (row[-1] - dot(row[k + 1 : -1], solution)) / row[k])
    return solution


def null_pivot(matrix: Sequence[Sequence[Scalar]]) -> Pivot:
    """Return where the left and right null vectors of a nearly singular matrix of balls are largest."""
    size, middle = len(matrix), acb_mat(cast("list[list[acb]]", matrix)).mid()
    identity, shift = acb_mat(size, size, 1), arb(2) ** (-ctx.prec // 2)
    for _ in range(size):
        with suppress(ZeroDivisionError):
            inverse = (middle + identity * shift).solve(identity, algorithm="approx")  # nearly (right)(left)
            break
        shift = shift.sqrt()  # with a Jordan block of size k, the determinant is only shift**k
    else:
        raise ZeroDivisionError
    column, row = max(
        ((i, j) for i in range(size) for j in range(size)), key=lambda at: abs(inverse[at]).mid()
    )
    return row, column


def solve_singular(matrix: list[list[S]], pivot: Pivot, right: list[S]) -> list[S]:
    """Solve a consistent system of corank 1. The solution is zero in the pivot's column."""
    row, column = pivot
    minor = [line[:column] + line[column + 1 :] for i, line in enumerate(matrix) if i != row]
    solution = solve(minor, right[:row] + right[row + 1 :])
    solution.insert(column, matrix[row][column] * 0)
    return solution


def null_vectors(matrix: list[list[S]], pivot: Pivot) -> tuple[list[S], list[S]]:
    """Return (u, v) with u M = 0 and M v = 0, each 1 at the pivot."""
    row, column = pivot
    v = solve_singular(matrix, pivot, [-line[column] for line in matrix])
    u = solve_singular(transposed(matrix), (column, row), [-entry for entry in matrix[row]])
    u[row], v[column] = u[row] + 1, v[column] + 1
    return u, v


def leading_component(matrix: Sequence[Sequence[Scalar]], null_vector: Sequence[Scalar]) -> tuple[int, bool]:
    """Return the first of a null vector's balls that is not zero, and whether it is proved that those before are."""
    rows, balls = cast("list[list[acb]]", matrix), cast("list[acb]", null_vector)

    def is_cut_off(start: int) -> bool:
        """Whether it belongs to a regular part of the system that nothing else drives."""
        part = [start]
        for i in part:
            part += [j for j, entry in enumerate(rows[i]) if j not in part and not entry.is_zero()]
        return not acb_mat([[rows[i][j] for j in part] for i in part]).det().contains(0)

    index = next(i for i, x in enumerate(balls) if not x.contains(0))
    return index, all(balls[i].is_zero() or is_cut_off(i) for i in range(index))

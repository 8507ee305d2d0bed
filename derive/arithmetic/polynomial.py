"""Characteristic polynomials, determinants and Hurwitz matrices over any commutative ring.

The same code serves sympy's symbols, floats, balls and power series, so it imports none of them.
A polynomial is the list of its coefficients, from the constant term up.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from derive.arithmetic.types import S

Position = tuple[int, int]
Polynomial = list[S]
Expansion = tuple[tuple[int, Position, int], ...]
"""A minor as a sum of (sign, entry, index of a smaller minor); index -1 is the empty minor, 1."""

# The integers stand in for the ring's own 0 and 1, in results too: they are quicker, and `determinant` skips a 0.
_ZERO: Any = 0
_ONE: Any = 1


@lru_cache(maxsize=64)
def laplace_plan(size: int, pattern: frozenset[Position]) -> tuple[Expansion, ...] | None:
    """Plan a determinant as shared minors, each expanded along its emptiest line; the last is the whole.

    Only products that the determinant really contains are formed, so stiff matrices suffer no
    needless cancellation. Returns None where the matrix is too dense for that to be cheap.
    """
    plan: list[Expansion] = []
    known: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {((), ()): -1}
    in_row = [{j for i, j in pattern if i == k} for k in range(size)]
    in_column = [{i for i, j in pattern if j == k} for k in range(size)]

    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> int:
        if (rows, columns) not in known:
            if len(known) > 300 + 4 * size * size:
                raise OverflowError
            lines = [[(i, j) for j in sorted(in_row[i].intersection(columns))] for i in reversed(rows)]
            lines += [[(i, j) for i in sorted(in_column[j].intersection(rows))] for j in reversed(columns)]
            terms = []
            for i, j in min(lines, key=len):
                r, c = rows.index(i), columns.index(j)
                terms.append(
                    ((-1) ** (r + c), (i, j), minor(rows[:r] + rows[r + 1 :], columns[:c] + columns[c + 1 :]))
                )
            known[rows, columns] = len(plan)
            plan.append(tuple(terms))
        return known[rows, columns]

    try:
        minor(tuple(range(size)), tuple(range(size)))
    except OverflowError:
        return None
    return tuple(plan)


def characteristic_polynomial(
    size: int, entries: Mapping[Position, S], terms: int | None = None, name: Callable[[S], S] | None = None
) -> Polynomial[S]:
    """Return p0 ... pn of det(lambda - J), or the first `terms` of them, without dividing.

    `entries` are J's non-zero entries. `name` is applied to each intermediate coefficient.
    """
    terms = size + 1 if terms is None else terms
    plan = laplace_plan(size, frozenset(entries).union((k, k) for k in range(size)))
    if plan is None:
        return _berkowitz(size, entries, name or (lambda value: value))[:terms]
    minors: list[Polynomial[S]] = []
    for expansion in plan:
        total: Polynomial[S] = []
        for sign, position, index in expansion:
            smaller = minors[index] if index >= 0 else [_ONE]
            if position in entries:
                factor = -entries[position] if sign > 0 else entries[position]
                _accumulate(total, [factor * c for c in smaller])
            if position[0] == position[1]:
                _accumulate(total, [_ZERO, *(smaller if sign > 0 else [-c for c in smaller])][:terms])
        minors.append([name(c) for c in total] if name else total)
    return minors[-1]


def _accumulate(total: Polynomial[S], addend: Polynomial[S]) -> None:
    shared = len(total)
    total[:] = [a + b for a, b in zip(total, addend)] + total[len(addend) :] + addend[shared:]


def _berkowitz(size: int, entries: Mapping[Position, S], name: Callable[..., S]) -> Polynomial[S]:
    """Border the matrix one row and column at a time, in O(n**4) operations."""
    rows = [[(j, entries[i, j]) for j in range(size) if (i, j) in entries] for i in range(size)]
    descending = [_ONE]
    for k in range(size):
        series = [_ONE, -entries.get((k, k), _ZERO)]
        vector = [entries.get((i, k), _ZERO) for i in range(k)]
        for _ in range(k):
            *vector, corner = (name(sum(a * vector[j] for j, a in rows[i] if j < k)) for i in range(k + 1))
            series.append(-corner)
        descending = [
            name(sum(series[d - j] * c for j, c in enumerate(descending[: d + 1]))) for d in range(k + 2)
        ]
    return descending[::-1]


def determinant(matrix: Sequence[Sequence[S]]) -> S:
    """Return the determinant without dividing. Entries that are the integer 0 are skipped."""
    size = len(matrix)
    if not size:
        return _ONE
    entries = {
        (i, j): a for i, row in enumerate(matrix) for j, a in enumerate(row) if type(a) is not int or a
    }
    plan = laplace_plan(size, frozenset(entries))
    if plan is None:
        return (-1) ** size * characteristic_polynomial(size, entries, terms=1)[0]
    minors: list[S] = []
    for expansion in plan:
        total = _ZERO
        for sign, position, index in expansion:
            term = entries[position] * minors[index] if index >= 0 else entries[position]
            total = total + term if sign > 0 else total - term
        minors.append(total)
    return minors[-1]


def hurwitz_matrix(coefficients: Polynomial[S], order: int) -> list[list[S]]:
    """Return the matrix of the minor D_order. Its rows are (p1, p0, 0, ...), (p3, p2, p1, ...), and so on."""
    padded = dict(enumerate(coefficients))
    return [[padded.get(2 * i - j + 1, _ZERO) for j in range(order)] for i in range(order)]


def bezout_matrix(coefficients: Polynomial[S]) -> list[list[S]]:
    """Return a matrix of half the size whose determinant is ±D_(n-1), the product of all sums of two roots.

    With P(x) = E(x**2) + x*O(x**2), P has roots x and -x where E and O share a root.
    """
    even, odd = coefficients[0::2], coefficients[1::2]
    high, low = (even, odd) if len(even) > len(odd) else (odd, even)
    size = len(high) - 1
    low = low + [_ZERO] * (size + 1 - len(low))
    matrix = [[_ZERO] * size for _ in range(size)]
    for i in range(size):
        for j in range(i, size):
            earlier = matrix[i - 1][j + 1] if i and j + 1 < size else 0
            matrix[i][j] = matrix[j][i] = earlier + high[j + 1] * low[i] - low[j + 1] * high[i]
    return matrix

from fractions import Fraction
from itertools import combinations
from math import prod

import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

from derive.arithmetic.polynomial import bezout_matrix, characteristic_polynomial, determinant, hurwitz_matrix


@st.composite
def matrices(draw, largest=6):
    size = draw(st.integers(1, largest))
    entry = st.one_of(st.just(0), st.integers(-9, 9))
    return [[draw(entry) for _ in range(size)] for _ in range(size)]


def polynomial(matrix):
    entries = {(i, j): a for i, row in enumerate(matrix) for j, a in enumerate(row) if a}
    return characteristic_polynomial(len(matrix), entries)


@given(matrices())
def test_polynomial_and_determinant_match_sympy(matrix):
    assert polynomial(matrix) == sympy.Matrix(matrix).charpoly().all_coeffs()[::-1]
    assert determinant(matrix) == sympy.Matrix(matrix).det()


@pytest.mark.parametrize("size", [11, 14])
def test_dense_matrices_too_large_to_expand(size):
    matrix = np.random.default_rng(size).integers(1, 9, (size, size)).tolist()
    assert polynomial(matrix) == sympy.Matrix(matrix).charpoly().all_coeffs()[::-1]
    assert determinant(matrix) == sympy.Matrix(matrix).det()


@given(matrices(), st.integers(0, 25))
def test_minors_are_all_positive_exactly_when_the_matrix_is_stable(matrix, shift):
    matrix = (np.array(matrix) - shift * np.eye(len(matrix), dtype=int)).tolist()
    rightmost = np.linalg.eigvals(matrix).real.max()
    assume(abs(rightmost) > 0.02)
    p = polynomial(matrix)
    minors = [determinant(hurwitz_matrix(p, order)) for order in range(1, len(p))]
    assert (p[0] > 0 and all(minor > 0 for minor in minors)) == (rightmost < 0)


@given(st.lists(st.fractions(-5, 5, max_denominator=4), min_size=2, max_size=8))
def test_last_but_one_minor_is_the_product_of_sums_of_roots(roots):
    # Orlando's formula.
    p = characteristic_polynomial(len(roots), {(k, k): root for k, root in enumerate(roots)})
    expected = prod((-(a + b) for a, b in combinations(roots, 2)), start=Fraction(1))
    assert determinant(hurwitz_matrix(p, len(roots) - 1)) == expected
    assert abs(determinant(bezout_matrix(p))) == abs(expected)

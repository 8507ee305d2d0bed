from fractions import Fraction

from flint import arb_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.arithmetic.precision import precision
from derive.arithmetic.real_roots import real_roots
from derive.critical.problem import ball

roots = st.builds(
    lambda top, bottom, exponent: Fraction(top, bottom) * Fraction(10) ** exponent,
    st.integers(-9, 9),
    st.integers(1, 7),
    st.integers(-6, 6),
)


@settings(max_examples=20)
@given(st.dictionaries(roots, st.integers(1, 3), max_size=4), st.lists(roots.filter(bool), max_size=2))
def test_planted_roots_of_any_multiplicity_are_all_enclosed(planted, complex_pairs):
    with precision(500):
        polynomial = arb_poly([ball(Fraction(-1, 3))])
        for root, multiplicity in planted.items():
            polynomial *= arb_poly([-ball(root), 1]) ** multiplicity
        for height in complex_pairs:
            polynomial *= arb_poly([1 + ball(height) ** 2, -2, 1])
        found = real_roots(polynomial)
        assert len(found) == len(planted)
        assert all(x.overlaps(ball(root)) and x.rad() < 1e-15 for x, root in zip(found, sorted(planted)))

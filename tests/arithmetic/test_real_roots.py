from fractions import Fraction

import pytest
from flint import arb, arb_poly, fmpq, fmpq_poly
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.arithmetic.precision import precision
from derive.arithmetic.real_roots import changes_sign, real_roots

roots = st.builds(
    lambda top, bottom, exponent: Fraction(top, bottom) * Fraction(10) ** exponent,
    st.integers(-9, 9),
    st.integers(1, 7),
    st.integers(-6, 6),
)


def ball(value):
    return arb(value.numerator) / value.denominator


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


@pytest.mark.parametrize(
    "coefficients, exact",
    [
        ([-1, (1, 0.9)], [0.6, 1, 9]),  # the values at both ends have a sign, and their product has none
        ([(-1, 0.9), 0, 1], [-1.3, -0.4, 0.4, 1.3]),
        ([1, (0, 1e-30)], [-1e40, 1e40]),
        ([(0, 1)], [0, 1e40]),
    ],
)
def test_wide_coefficients_lose_no_root(coefficients, exact):
    found = real_roots(arb_poly([arb(*c) if isinstance(c, tuple) else c for c in coefficients]))
    assert all(any(x.contains(root) for x in found) for root in exact)


@st.composite
def clustered_roots(draw):
    """Roots with repeats, and with neighbours closer than the precision can tell."""
    found = []
    for root in draw(st.lists(roots, min_size=1, max_size=3)):
        gaps = draw(st.lists(st.just(0) | st.integers(1, 40).map(lambda e: Fraction(1, 10**e)), max_size=2))
        found += [root, *(root + gap for gap in gaps)]
    return found


@settings(max_examples=300)
@given(
    clustered_roots(),
    st.sampled_from([24, 64, 200]),
    st.sampled_from([0, 1e-30, 1e-9, 1e-3, 0.1, 0.6, 2]),
    st.lists(st.sampled_from([-0.9, 0, 0.9]), min_size=10, max_size=10),
)
def test_the_exact_roots_are_enclosed_however_wide_the_coefficients(planted, bits, width, shifts):
    planted = [fmpq(*root.as_integer_ratio()) for root in planted]
    exact = fmpq_poly([1])
    for root in planted:
        exact *= fmpq_poly([-root, 1])
    with precision(bits):
        wide = arb_poly([c * (1 + width * arb(shift, 1)) for c, shift in zip(exact.coeffs(), shifts)])
        found = real_roots(wide)
        proved = [x for x in found if changes_sign(wide, x)]
    with precision(2000):
        assert all(any(x.contains(arb(root)) for x in found) for root in planted)
        assert all(any(x.overlaps(arb(root)) for root in planted) for x in proved)
        assert all(below < above for below, above in zip(found, found[1:]))


def test_a_ball_that_may_hold_no_root_shows_no_change_of_sign():
    touching, crossing = arb_poly([arb(0, 1e-9), 0, 1]), arb_poly([arb(-2, 1e-9), 0, 1])
    assert [changes_sign(touching, x) for x in real_roots(touching)] == [False]
    assert [changes_sign(crossing, x) for x in real_roots(crossing)] == [True, True]

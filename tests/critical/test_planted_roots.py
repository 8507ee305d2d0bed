"""No false `proved` or `complete`, whatever roots are planted: close, double, on the edge, or beside poles."""

from fractions import Fraction

from flint import arb
from hypothesis import example, given, settings
from hypothesis import strategies as st

from derive.arithmetic.decimals import best_decimal, decimal
from derive.arithmetic.precision import precision
from derive.critical.equilibria import find_equilibria
from derive.critical.points import find_points
from tests.models import model

BOX = (-1, 1)
places = st.one_of(
    st.fractions("-6/5", "6/5", max_denominator=30), st.sampled_from([Fraction(k, 2) for k in range(-2, 3)])
)
distances = st.one_of(st.just(Fraction(0)), st.integers(1, 45).map(lambda k: Fraction(1, 10**k)))
near = st.builds(lambda distance, sign: sign * distance, distances, st.sampled_from([-1, 1]))


@st.composite
def three_roots(draw):
    first = draw(places) + draw(near)
    return first, draw(st.one_of(places, near.map(lambda step: first + step))), draw(places)


def unit(text, digits):
    mantissa, _, exponent = text.partition("e")
    return Fraction(10) ** (-digits if text == "0" else int(exponent or 0) - len(mantissa.partition(".")[2]))


def check(found, complete, roots, digits):
    """`found` is (printed x, proved) for each point, and `roots` lists the true ones with multiplicity."""
    for text, proved in found:
        covered = [root for root in roots if abs(root - Fraction(text)) <= unit(text, digits) / 2]
        assert covered, "a printed digit is wrong"
        assert not proved or len(covered) == 1
    inside = [root for root in roots if BOX[0] <= root <= BOX[1]]
    if complete:
        assert len(found) == len(inside) == len(set(inside))
    return inside


def separated(roots):
    return all(abs(a - b) > 1e-20 for i, a in enumerate(roots) for b in roots[:i])


EQUILIBRIA = model("x' = (x - a)*(x - b)*(x - c)*exp(x)/(x - d)", {"x": BOX}, a=0, b=0, c=0, d=0)


@given(three_roots(), st.one_of(st.just(Fraction(3)), places), st.sampled_from([3, 15, 30]))
@example((Fraction(1), Fraction(-1), Fraction(0)), Fraction(3), 30)
@example((Fraction(1, 3), Fraction(1, 3), Fraction(0)), Fraction(3), 30)
@example((Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**12), Fraction(0)), Fraction(3), 3)
def test_equilibria(roots, pole, digits):
    result = find_equilibria(EQUILIBRIA.set(dict(zip("abcd", (*roots, pole)))), digits=digits)
    genuine = [root for root in roots if root != pole]
    check([(e.values.text["x"], e.proved) for e in result], result.complete, genuine, digits)
    if pole == 3 and separated(roots):
        assert result.complete and all(e.proved for e in result)


# The derivative in x of each rate is -(x - a)(x - b)(x - c). The second cannot be solved for p.
QUARTIC = "x^4/4 - (a + b + c)*x^3/3 + (a*b + a*c + b*c)*x^2/2 - a*b*c*x"
FOLDS = [model(f"x' = {drive} - ({QUARTIC})", {"x": BOX}, a=0, b=0, c=0, p=0) for drive in ("p", "sinh(p)")]


@settings(max_examples=25)
@given(three_roots(), st.sampled_from(FOLDS), st.sampled_from([6, 30]))
def test_folds(roots, subject, digits):
    result = find_points(subject.set(dict(zip("abc", roots))), "p=-9:9", digits=digits, kinds="fold")
    check([(p.values.text["x"], p.proved) for p in result.points], result.complete, roots, digits)
    if separated(roots) and subject is FOLDS[0]:
        assert result.complete


# Equilibria are x = p, with trace (x - a)(x - b)(x - c) and determinant k.
HOPFS = model(
    "x' = y; y' = k*(p - x) + (x - a)*(x - b)*(x - c)*y", {"x": BOX, "y": BOX}, a=0, b=0, c=0, p=0, k=1
)


@settings(max_examples=25)
@given(three_roots(), st.sampled_from([1, -1]))
def test_hopf_points_and_neutral_saddles(roots, k):
    result = find_points(HOPFS.set(dict(zip("abc", roots)), k=k), "p=-2:2")
    check([(p.values.text["x"], p.proved) for p in result.points], result.complete, roots, 30)
    assert {point.kind for point in result.points} <= {"hopf" if k > 0 else "neutral-saddle"}
    assert result.complete or not separated(roots)


@settings(max_examples=200)
@given(st.fractions().filter(bool), st.integers(-40, 40), st.integers(1, 40))
@example(Fraction(9996, 1000), 0, 3)
@example(Fraction(1), 3, 3)
@example(Fraction(1, 8), 0, 2)
def test_decimals_are_correctly_rounded(value, power, digits):
    value *= Fraction(10) ** power
    with precision(400):
        text = best_decimal(arb(value.numerator) / value.denominator, digits)
    assert abs(Fraction(text) - value) <= unit(text, digits) / 2
    assert len(text.partition("e")[0].replace(".", "").lstrip("-0")) == digits


def test_a_wide_ball_gives_only_the_digits_it_knows():
    with precision(100):
        assert decimal(arb(3.14155, 1e-5), 10) is None
        assert best_decimal(arb(3.14155, 1e-5), 10) == "3.142"  # the next digit could be 5 or 6
        assert best_decimal(arb(0, 1e-5), 10) is None

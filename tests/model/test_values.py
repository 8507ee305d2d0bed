from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.model.model import Model
from derive.model.syntax.printing import decimal_text
from derive.model.values import exact, exact_range
from derive.model.vary import resolve_vary, vary_notes
from tests.model.helpers import ode, refusal


@pytest.mark.parametrize(
    "given_as",
    [
        -0.15,
        "-0.15",
        "-3/20",
        " \u22121.5×10⁻¹ ",
        "-15e-2",
        Decimal("-0.15"),
        np.float64(-0.15),
        np.float32(-0.15),
    ],
)
def test_every_spelling_is_the_same_rational(given_as):
    assert exact(given_as) == Fraction(-3, 20)


@pytest.mark.parametrize(
    "bad", ["", "abc", "1/0", "2^0.5", "1 2", "1#2", float("nan"), float("inf"), True, None, 1j]
)
def test_what_is_not_a_number(bad):
    assert "is not a number" in refusal(exact, bad)


@pytest.mark.parametrize(
    ("value", "text"),
    [("3/20", "0.15"), ("1/15", "1/15"), ("-2000", "-2000"), ("3/4000000", "7.5e-7"), ("0", "0")],
)
def test_decimal_text(value, text):
    assert decimal_text(Fraction(value)) == text


@given(st.fractions(-(10**20), 10**20, max_denominator=1000), st.integers(-40, 40))
def test_decimal_text_reads_back(value, exponent):
    value *= Fraction(10) ** exponent
    assert Fraction(decimal_text(value)) == exact(decimal_text(value)) == value


def test_ranges():
    assert exact_range("-1/2:-1e-1") == exact_range([-0.5, "-0.1"]) == (Fraction(-1, 2), Fraction(-1, 10))
    assert "LO:HI" in refusal(exact_range, "0,5")
    assert "is empty" in refusal(exact_range, (1, 1))


MODEL = Model.from_equations(
    "x' = a + b*c - u\nu = x^2", {"a": 0, "b": {"value": 1, "range": [0, 4]}, "c": -2}
)


@pytest.mark.parametrize("vary", [None, "b", "b=0:4", ["b"], {"b": None}, {"b": (0, 4)}])
def test_every_form_of_vary(vary):
    assert resolve_vary(MODEL, vary) == {"b": (0, 4)}
    assert vary_notes(MODEL, vary) == []


def test_a_guessed_range_is_announced():
    assert resolve_vary(MODEL, ["a", "c"]) == {"a": (-200, 200), "c": (-6, Fraction(-1, 50))}
    assert "from -6 to -0.02, a window around its value" in vary_notes(MODEL, "c")[0]


def test_the_range_of_an_ode_file_serves_the_first_parameter():
    model = ode("par Iapp=1,g=1\nx'=iapp-g*x\n@ parmin=-5,parmax=7")
    assert resolve_vary(model, ["IAPP", "g"]) == {"Iapp": (-5, 7), "g": (Fraction(1, 100), 3)}
    assert refusal(resolve_vary, model).endswith("Parameters: Iapp, g.")


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("B", "Did you mean 'b'?"),
        ("x", "model.freeze('x')"),
        ("u", "model.freeze('u')"),
        (["b", "b"], "twice"),
        ("b=", "LO:HI"),
        ("a,b", "of its own"),
    ],
)
def test_mistakes_in_vary(vary, words):
    assert words in refusal(resolve_vary, MODEL, vary)

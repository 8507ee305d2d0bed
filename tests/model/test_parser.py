import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.model.model import Model
from tests.model.helpers import model_or_located_error, rates, refusal, toml


def value(formula):
    return rates(Model.from_equations(f"x' = {formula}", {"a": 2, "b": 3}))[0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.1 + 0.2", Fraction(3, 10)),
        ("-a^2", -4),
        ("a**-b", Fraction(1, 8)),
        ("a^-1*b", Fraction(3, 2)),
        ("12/a*b", 18),
        ("a - b - 1", -2),
        ("a*-b", -6),
        ("1 + a < b", 0),
        ("1 < a < b", 1),
        ("3 > a > 1", 1),
        ("not a > b and b > a", 1),
        ("a > b or 0", 0),
        ("if(a > b, 1/x, 7)", 7),
        ("heav(0) + sign(0) + mod(-1, b)", 3),
        ("min(a, b) + max(a, b) + abs(-a) + floor(-0.5)", 6),
        ("pulse(t, 0, 1) + 2*pulse(t, -1, 0)", 1),
        ("sech(0) + ln(1)", 1),
        ("1. + .5 + 1.E+2", Fraction(203, 2)),
        ("a +\n  b", 5),
        ("a\n  + b  # runs on", 5),
        ("max(a,\n b)", 3),
        ("\u2212a² × b · 10⁻¹", Fraction(-6, 5)),
        ("a\u00a0≤\u2009b", 1),
    ],
)
def test_formulas_have_their_usual_meaning(formula, expected):
    assert value(formula) == expected


def test_t_and_pi_are_built_in_unless_declared():
    assert value("pi + t") == math.pi
    assert rates(Model.from_equations("x' = pi + t", {"pi": 3, "t": 1})) == [4]


@pytest.mark.parametrize("name", ["I", "E", "N", "S", "beta", "gamma", "lambda", "is", "exp", "d", "dt"])
def test_names_with_a_meaning_elsewhere_are_ordinary(name):
    assert rates(Model.from_equations(f"dx/dt = {name}*exp(0)", {name: 7})) == [7]


def test_equations_come_in_any_order_and_states_keep_theirs():
    model = Model.from_equations("2*tau(y) * dy/dt = u\nu = v + 1\nx' = f(3)\nv = 3\nf(v) = v*u\ntau(y) = 4")
    assert model.state_names == ("y", "x")
    assert rates(model) == [Fraction(1, 2), 12]


@pytest.mark.parametrize(
    ("equations", "column", "words"),
    [
        ("x' = 2x", 6, "To multiply, write 2*x."),
        ("x' = a(x + 1)", 6, "To multiply, write a*(...)."),
        ("x' = (a)(x)", 8, "an operator is missing"),
        ("x' = 0,5*x", 6, "For a decimal comma write a point, 0.5"),
        ("x' = exp(0,5*x)", 6, "decimal comma"),
        ("x' = a^x^2", 9, "(a^b)^c or a^(b^c)"),
        ("x' = x²^a", 8, "chained power"),
        ("x' = tanhh(x)", 6, "Did you mean 'tanh'?"),
        ("x' = e^x", 6, "write exp(x)"),
        ("x' = -x(t)", 7, "without (t)"),
        ("x' = (a + x", 6, "never closed"),
        ("x' = a + x)", 11, "closes nothing"),
        ("x' = a +", 8, "ends after '+'"),
        ("x' = [a]", 6, "round parentheses"),
        ("x' = a ± x", 8, "U+00B1"),
        ("x' = 1/(2 - 2)", 1, "divides by zero"),
        ("x' = sqrt(-1)", 1, "not real"),
        ("x' = __import__('os')", 6, "unknown function"),
        ("x'' = -x", 1, "two equations"),
        ("x(0) = 1", 1, "[states]"),
        ("a dx/dt = 1", 1, "C * dV/dt"),
        ("1 + a*dx/dt = 1", 1, "only a factor"),
        ("0 * dx/dt = 1", 6, "algebraic"),
        ("a' = 1", 1, "'a' is a parameter"),
        ("f(x, x) = 1", 6, "named twice"),
        ("dx/dt", 1, "no '='"),
    ],
)
def test_mistakes_are_located_and_mended(equations, column, words):
    message = refusal(Model.from_equations, equations, {"a": 1})
    assert message.startswith(f"<equations>:1:{column}: ")
    assert words in message


def test_a_circle_of_definitions_is_shown():
    message = refusal(Model.from_equations, "x' = u\nu = f(x)\nf(y) = y*u")
    assert message.startswith("<equations>:2:1: 'u' is defined in terms of itself: u -> f -> u")


PIECES = [
    *"()+-*/^,=<'#\n x a f 2 0²−β.",
    "dx/dt",
    "x' = ",
    "f(x) = ",
    "exp(",
    "if(",
    "1e9",
    " and ",
    "not ",
    "t",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=20))
def test_any_equations_give_a_model_or_a_located_error(text):
    for start in ("", "x' = "):
        model_or_located_error(toml, f'parameters.a = 1\nequations = """\n{start}{text}\n"""')

from fractions import Fraction

import pytest
import sympy as sp

from derive.model.model import Model
from tests.model.helpers import rates, refusal

x, y, t, I, beta = sp.symbols("x y t I beta")


@pytest.mark.parametrize(
    "formula",
    [
        I - 2 * (x + y) * x / (3 * beta) - y**-2,
        -sp.Rational(1, 15) * sp.sqrt(x) + x ** sp.Rational(-3, 2) + 0.15 * x**beta,
        sp.E * sp.pi * sp.exp(-x / 18) * sp.log(x) + sp.cos(t) + sp.sech(y) + sp.loggamma(x) + sp.atan2(y, x),
        sp.Piecewise((1, x < y), (2, (x > 0) & sp.Ne(y, 0)), (3, True)) + sp.Max(x, y, I) + sp.Abs(y),
        sp.Heaviside(y) + sp.Mod(y, x) + sp.floor(y) + sp.sign(y) + sp.erf(x) + sp.besselj(1, x),
    ],
)
def test_the_model_has_the_value_that_sympy_gives(formula):
    values = {x: sp.Rational(3, 2), y: -sp.Rational(1, 4), I: 2, beta: sp.Rational(1, 3)}
    model = Model.from_sympy({x: formula, y: 0}, {I: 2, beta: values[beta]}, {x: 1.5, y: values[y]})
    assert float(rates(model)[0]) == pytest.approx(float(formula.subs({**values, t: 0})), rel=1e-14)


def test_functions_of_time_are_states_and_floats_are_decimals():
    v = sp.Function("v")(t)
    model = Model.from_sympy(
        {v: 0.1 * v + I}, {I: {"value": 1, "range": (0, sp.Integer(5))}}, {v: 2}, vary=[I]
    )
    assert (model.state_names, model.vary, rates(model)) == (("v",), ("I",), [Fraction(6, 5)])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (sp.I * x, "Symbol('I')"),
        (sp.zeta(x), "cannot be used"),
        ("-x", "from_equations"),
        (sp.oo, "cannot be used"),
    ],
)
def test_what_cannot_be_a_model(formula, words):
    assert words in refusal(Model.from_sympy, {x: formula})

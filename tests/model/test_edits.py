import math
from fractions import Fraction

import pytest

from derive.model.dependencies import time_dependent
from derive.model.load import load_model
from derive.model.model import Model
from tests.model.helpers import ode, rates, refusal

CELL = Model.from_equations(
    "v' = I - g*v - z\nz' = (v - z)/100",
    {"I": {"value": 1, "unit": "nA"}, "g": 2},
    {"v": 3, "z": {"initial": "v/2", "range": [0, 9]}},
    vary=["I", "g"],
)


def test_values_and_ranges_leave_the_fingerprint_and_the_original_alone():
    changed = CELL.set({"g": "1/3"}, v=0.3).with_ranges(v=(-1, 1), g="0:5")
    assert rates(changed)[0] == 1 - Fraction(1, 10) - Fraction(3, 20)
    assert (changed.state("v").range, changed.parameter("g").range) == ((-1, 1), (0, 5))
    assert changed.fingerprint() == CELL.fingerprint() != CELL.set(g="t").fingerprint()
    assert CELL.parameter("g").value == 2


def test_a_stimulus_replaces_a_parameter_and_a_number_brings_it_back():
    driven = CELL.set(I="5*cos(t) + g")
    assert (driven.parameter_names, driven.vary) == (("g",), ("g",))
    assert rates(driven)[0] == 7 - 6 - Fraction(3, 2)
    assert refusal(driven.require_autonomous) == (
        "model depends on time t through I, so it has no equilibria to analyse (it can be simulated "
        "as it is). "
        "Hold it constant with model.set(I='VALUE'), or at its value at t = 0 with model.freeze('I'); "
        "vary then accepts it."
    )
    assert driven.set(I=1).parameter("I") == CELL.parameter("I")
    assert driven.freeze("I").parameter("I").value == 7


def test_a_frozen_state_keeps_its_value_and_range():
    fast = CELL.freeze("z")
    assert fast.state_names == ("v",)
    assert (fast.parameter("z").value, fast.parameter("z").range) == (Fraction(3, 2), (0, 9))
    assert rates(fast) == rates(CELL)[:1]
    assert "leaves no equation" in refusal(fast.freeze, "v")


@pytest.mark.parametrize(
    ("equations", "names"),
    [
        ("x' = sin(t) - x", ["t"]),
        ("x' = stim - x\nstim = 2*on\non = heav(t - 5)", ["stim"]),
        ("x' = current\ncurrent = g*(1 - x)\ng = exp(-t)", ["g"]),
        ("x' = current\ncurrent = exp(-t)*(1 - x)", ["t"]),
        ("x' = I(t) + J - x\nI(t) = cos(t)\nJ = t", ["I", "J"]),
        ("x' = f(t) - f(x)\nf(u) = u^2", ["t"]),
        ("x' = f(t) - f(1) - x\nf(u) = u^2", ["t"]),
        ("x' = f(t) - f(t - 1) - x\nf(u) = u^2", ["t"]),
        ("x' = f(x)\nf(u) = u*t", ["t"]),
        ("x' = f(x)\nf(t) = t*g(1)\ng(u) = u*t", ["g"]),
        ("x' = f(x)\nf(t) = t^2\nunused = t", []),
    ],
)
def test_holding_the_named_quantities_removes_time_and_nothing_else(equations, names):
    model = Model.from_equations(equations, states={"x": 2}, outputs={"clock": "t"})
    assert time_dependent(model) == names
    held = model.freeze(*names)
    held.require_autonomous()
    assert held.parameter_names == tuple(names)
    assert rates(held) == rates(model)


def test_time_held_constant_is_not_hidden_by_an_argument():
    model = ode("x'=f(2)+t\nf(t)=t*g\ng=t").set(T=5)
    assert rates(model) == [15]


@pytest.mark.parametrize("voltage", ["25", "25.000000000001"])
def test_gates_start_at_their_limit_on_a_removable_singularity(voltage):
    # alpha_m(25) = 1.
    m = load_model("hodgkin_huxley").set(V=voltage).initial_state()[1]
    assert m == pytest.approx(1 / (1 + 4 * math.exp(-25 / 18)), rel=1e-12)


@pytest.mark.parametrize("formula", ["1/v", "1/v^2", "abs(v)/v"])
def test_a_pole_or_a_jump_is_no_initial_value(formula):
    assert "'z' divides by zero" in refusal(CELL.set(v=0, z=formula).initial_state)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"G": 1}, "Did you mean 'g'?"),
        ({"g": "1,5"}, "decimal comma"),
        ({"g": "2*g"}, "in terms of itself"),
        ({"g": "1/0"}, "divides by zero"),
        ({"g": float("nan")}, "Cannot set g"),
        ({"g": "9^(9^9)"}, "limit"),
        ({"v": "sin(t)"}, "model.freeze('v')"),
        ({"v": "z"}, "in terms of itself"),
        ({"t": 0}, "does not depend on time"),
    ],
)
def test_mistakes_in_set(values, words):
    assert words in refusal(CELL.set, values)

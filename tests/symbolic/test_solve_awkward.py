"""Closed forms of degenerate, ill-defined and badly scaled models. The expected values are worked by hand."""

import pytest
import sympy

from derive import InputError, find_equilibria, find_points, solve
from tests.models import model

a, x = sympy.symbols("a x")


def unsolved(solution):
    return {part["kind"] for part in solution.to_json()["unsolved"]}


@pytest.mark.parametrize(
    ("equations", "kind"),
    [
        ("x' = a + b*x - x^4", "cusp"),  # no cubic term
        ("x' = a + b^2*x - x^3", "cusp"),  # not unfolded
        ("x' = y; y' = a + b*y + x^3 + x*y", "bogdanov-takens"),  # no quadratic term
        ("x' = a*x - y + b^2*x^3; y' = x", "generalized-hopf"),  # l1 keeps its sign
    ],
)
def test_a_degenerate_point_is_unsolved(equations, kind):
    solution = solve(model(equations, a=1, b=1), ["a", "b"])
    assert not solution.of_kind(kind)
    assert kind in unsolved(solution)


def test_zero_eigenvalues_do_not_decide_stability():
    (rest,) = solve(model("x' = -a*x^3", a=1), "a", assume="a > 0").equilibria
    assert rest.stable_where is None
    assert "not hyperbolic" in rest.notes[0]


def test_a_square_leaves_the_criticality_alone():
    (hopf,) = solve(model("x' = a*x - y + (b - 1)^2*x^3; y' = x", a=1, b=2), "a").points
    assert hopf.criticality == "subcritical"


def test_factors_with_large_coefficients():
    solution = solve(model("x' = (x - 2^70)*(x - 2^71)*(a - x)", a=1), "a")
    assert {point.values["a"] for point in solution.of_kind("branch-point")} == {2**70, 2**71}


def test_a_branch_on_a_removable_singularity_is_not_lost_in_silence():
    solution = solve(model("x' = x*(a - x/(exp(x) - 1))", a=1), "a")
    assert {"equilibrium", "branch-point"} <= unsolved(solution)


@pytest.mark.parametrize(("equations", "value"), [("x' = a + x^2*log(-b)", 1), ("x' = a - b^n*x^2", -1)])
def test_a_model_without_real_values_is_refused(equations, value):
    with pytest.raises(InputError, match="no real value"):
        solve(model(equations, a=1, b=value, **({"n": 2} if "^n" in equations else {})), "a")


def test_an_equilibrium_under_a_root():
    (rest,) = solve(model("x' = a + sqrt(x)", a=-1), "a").equilibria
    assert rest.values["x"] == a**2
    assert [bool(rest.where[0].subs(a, value)) for value in (-1, 1)] == [True, False]


def test_an_implicit_hopf_point_has_short_coefficients():
    """Schnakenberg's model. The value of l1 is that of the numeric normal form at a = 0.11."""
    (hopf,) = solve(model("x' = a - x + x^2*y; y' = b - x^2*y", a=1, b=1), "b").points
    assert (hopf.form, hopf.criticality) == ("implicit", "supercritical")
    assert float(hopf.coefficients["l1"].subs(x, 0.23258126067312032)) == pytest.approx(-1.939911008066303)


def test_swollen_coefficients_are_left_out():
    gray_scott = model("u' = F*(1 - u) - u*v^2; v' = u*v^2 - (F + k)*v", F=1, k=1)
    (hopf,) = solve(gray_scott, "k").of_kind("hopf")
    assert list(hopf.coefficients) == ["omega"]
    assert "too long to print: its normal form" in hopf.notes


def test_elimination_does_not_run_in_a_circle():
    subject = model("x' = -y + x*y*a*b; y' = -z*y - x; z' = -y/(7 + y) - z", a="-110/101", b="188/103")
    found = find_equilibria(subject.with_ranges(dict.fromkeys("xyz", (-6, 6))))
    assert found.complete
    assert len(found.equilibria) == 1  # the origin: y^2 = (7 + y)/(a b) has no real root


def test_a_power_with_a_symbol_as_exponent_is_inverted():
    """Goodwin's loop of three equal steps loses stability where the gain n z^n/(1 + z^n) is 8."""
    goodwin = model("x' = a/(1 + z^n) - x; y' = x - y; z' = y - z", a=3, n=11)
    (hopf,), n = solve(goodwin, "a").points, sympy.Symbol("n")
    assert float(hopf.values["a"].subs(n, 11)) == pytest.approx(11 / 3 * (8 / 3) ** (1 / 11))
    assert [all(c.subs(n, value) for c in hopf.where) for value in (7, 9)] == [False, True]
    (point,) = find_points(goodwin.with_ranges(dict.fromkeys("xyz", (0.1, 3))), "a=1:9").points
    assert float(hopf.coefficients["l1"].subs(n, 11)) == pytest.approx(float(point.coefficients["l1"]))


@pytest.mark.parametrize(
    ("equations", "vary", "name", "expected"),
    [
        ("x' = a - x^(2/3) + b*x", ["a"], "a", "x**(2/3) - b*x"),
        ("x' = a + b*x^(1/3) - x^2", ["a"], "a", "x**2 - b*x**(1/3)"),
        ("x' = 1/(1 + exp(-a*x - b)) - x", ["a", "b"], "b", "log(x/(1 - x)) - a*x"),
    ],
)
def test_a_branch_runs_along_a_state_after_a_function_is_inverted(equations, vary, name, expected):
    (curve,) = solve(model(equations, a=1, b=1), vary).equilibria
    assert (curve.along, sympy.simplify(curve.values[name] - sympy.sympify(expected))) == ("x", 0)


def test_the_reason_says_where_equilibria_are_not_isolated():
    lengyel_epstein = model("x' = a - x - 4*x*y/(1 + x^2); y' = b*x*(1 - y/(1 + x^2))", a=10, b=4)
    assert {part.reason.split(",")[0] for part in solve(lengyel_epstein, "b").unsolved} == {"at b = 0"}
    assert not solve(lengyel_epstein, "b", assume="b > 0").unsolved

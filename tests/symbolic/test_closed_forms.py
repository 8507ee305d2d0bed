"""The printed derivation, its formulas and the generated module must each mean the model as written."""

import runpy

import mpmath
import pytest
import sympy

from derive import ComputationError, Model, derivation, generate, latex_document, solve

x, r = sympy.symbols("x r")
R = "1/2"


def forms(equations, tmp_path, **parameters):
    model = Model.from_equations(equations, parameters, name="subject")
    generate(model, tmp_path)
    return derivation(model), runpy.run_path(str(tmp_path / "subject.py"))


def check_reduction(d, module, f, places):
    for order, name in enumerate(["f", "f_prime", "f_second"]):
        for place in map(sympy.Rational, places):
            expected = pytest.approx(float(f.diff(x, order).subs({x: place, r: R})), rel=1e-12, abs=1e-13)
            assert float(d.evaluate("f" + "'" * order, {"x": str(place)})) == expected
            assert module[name](float(place)) == expected


# The equations, f, the rate over f, the zeros of f, and f as it is shown.
LEFT_FACTORS = [
    ("1/x * dx/dt = r - x^2", x * (r - x**2), 1, {0, sympy.sqrt(r), -sympy.sqrt(r)}, "x (r - x^2)"),
    ("(1/x) * dx/dt = r - x", x * (r - x), 1, {0, r}, "x (r - x)"),
    ("x * dx/dt = r*x - x^2", r - x, 1, {r}, "r - x"),
    ("r/x * dx/dt = 1 - x", x * (1 - x), 1 / r, {0, 1}, "x (1 - x)"),
    ("g * dx/dt = r - x\ng = 1/x", x * (r - x), 1, {0, r}, "x (r - x)"),
    ("g(x) * dx/dt = r - x\ng(u) = 1/u", x * (r - x), 1, {0, r}, "x (r - x)"),
    ("g(x) * dx/dt = h\ng(u) = u\nh = r*x - x^2", r - x, 1, {r}, "r - x"),
    ("x^2 * dx/dt = r*x - x^2", (r - x) / x, 1, {r}, "-(x - r)/x"),
    ("(exp(x) - 1) * dx/dt = x*(r - x)", x * (r - x) / (sympy.exp(x) - 1), 1, {r}, "(r - x)/R_1(x)"),
    ("r*tau(x) * dx/dt = 1 - x\ntau(u) = 1/cosh(u)", (1 - x) * sympy.cosh(x), 1 / r, {1}, "(1 - x)/τ(x)"),
]


@pytest.mark.parametrize(("equations", "f", "speed", "zeros", "shown"), LEFT_FACTORS)
def test_a_left_factor_divides_the_right_side(equations, f, speed, zeros, shown, tmp_path, run):
    d, module = forms(equations, tmp_path, r=R)
    check_reduction(d, module, f, ["-3/2", "1/4", "2"])
    assert sympy.simplify(d.explicit("F[x]") - speed * f) == 0
    assert module["rhs"](0, [2])[0] == pytest.approx(float((speed * f).subs({x: 2, r: R})))
    pieces = sympy.Or.make_args(d["nullcline[x]"])
    assert {zero for piece in pieces for zero in sympy.solve(piece, x)} == zeros
    (tmp_path / "model.toml").write_text(f'equations = """\n{equations}\n"""\n[parameters]\nr = "{R}"')
    assert f"    f = {shown}\n" in run("show", tmp_path / "model.toml").out


def test_a_per_capita_rate_has_a_branch_point_at_zero(tmp_path):
    check_reduction(*forms("1/x * dx/dt = r - x", tmp_path, r=R), x * (r - x), ["0"])


@pytest.mark.parametrize("second", ["y * dy/dt = x*y - y^2", "y' = (x*y - y^2)/y"])
def test_a_state_is_eliminated_after_it_has_cancelled(second, tmp_path):
    d, module = forms(f"x' = r - x*y\n{second}", tmp_path, r=R)
    assert d["steady[y]"] == x
    assert module["steady_state"](3).tolist() == [3, 3]
    check_reduction(d, module, r - x**2, ["-1", "0", "3"])


def test_a_bessel_function_of_a_falling_argument_stays_real(tmp_path):
    d, module = forms("x' = r - besselj(0.5, 3 - x)", tmp_path, r=R)
    check_reduction(
        d, module, r - sympy.sqrt(2 / (sympy.pi * (3 - x))) * sympy.sin(3 - x), ["-2", "0", "5/2"]
    )
    value = sympy.lambdify([x, r], d.explicit("f"), "mpmath")(1, 0)
    assert value == pytest.approx(-mpmath.sin(2) / mpmath.sqrt(mpmath.pi))
    assert "3 - x" in latex_document(d.model)


@pytest.mark.filterwarnings("error")
def test_a_quotient_of_powers_keeps_its_negative_side(tmp_path):
    d, module = forms("x' = r - (x^n - 1)/(x - 1)", tmp_path, r=R, n=3)
    check_reduction(d, module, r - (x**2 + x + 1), ["-2", "-1/2", "0", "1/4", "3/10", "999/1000", "2"])
    assert [module[name](1) for name in ("f", "f_prime", "f_second")] == pytest.approx([-2.5, -3, -2])

    d, module = forms("x' = 4 - x^2\ny' = (x^n - 1)/(x - 1) - y", tmp_path, n=3)
    assert d.evaluate("steady[y]", {"x": -2}) == 3
    assert module["steady_state"]([-2, 1, 2])[1] == pytest.approx([3, 3, 7])
    assert module["jacobian"](0, [-2, 3]).ravel() == pytest.approx([4, 0, -3, -1])
    assert "x^{n}" in latex_document(d.model)


def test_a_left_factor_cancels_without_opening_long_definitions():
    nested = "\n".join(f"u{k + 1} = u{k}*sin(u{k}) + 1" for k in range(16))
    d = derivation(Model.from_equations(f"x * dx/dt = x*u16 - x\nu0 = x\n{nested}"))
    u = 0
    for _ in range(16):
        u = u * mpmath.sin(u) + 1
    assert d.evaluate("f", {"x": 0}) == pytest.approx(u - 1, rel=1e-6)
    assert len(str(d["f"])) < 500


class TestTheOrderOfABesselFunction:
    """No formula gives the derivative by it, so none may be printed."""

    @pytest.mark.parametrize("job", [derivation, solve])
    @pytest.mark.parametrize("order", ["x", "r", "f(x)\nf(u) = 1 + u"])
    def test_it_cannot_move(self, job, order):
        subject = Model.from_equations(f"x' = r - x + besselj(n, 2)\nn = {order}", {"r": 1})
        with pytest.raises(ComputationError, match="order of besselj"):
            job(subject, "r")

    def test_a_module_has_no_slope_in_it(self, tmp_path):
        _, module = forms("x' = (r + besselj(n, 2))*x - y - x^3\ny' = x", tmp_path, n=1, r=0)
        at = module["DEFAULTS"]._replace(r=-float(mpmath.besselj(1, 2)))
        assert module["hopf_normal_form"]([0, 0], at).alpha_prime == pytest.approx(0.5)
        assert mpmath.isnan(module["hopf_normal_form"]([0, 0], at, "n").alpha_prime)

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Rational, Symbol

from derive.errors import ComputationError, InputError
from derive.model.load import load_model
from derive.model.model import Model
from derive.symbolic.formulas.derivation import derivation
from tests.reference import REFERENCE

COEFFICIENTS = ("omega", "l1", "re_c1", "alpha_prime", "omega_prime", "mu2", "gamma2", "tau2")
PLANAR = ("bvp", "prescott", "morris_lecar", "hh_reduced")
BRUSSELATOR = Model.from_equations("x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y", {"a": 1, "b": 3})


def reference_points(kinds, models):
    chosen = [p for p in REFERENCE["points"] if p["kind"] in kinds and p["model"] in models]
    firsts = {(p["model"], p["kind"], tuple(p["vary"])): p for p in reversed(chosen)}
    return [pytest.param(point, id="-".join([*key[:2], *key[2]])) for key, point in firsts.items()]


def derivation_at(point):
    return derivation(load_model(point["model"]).set(point["set"]), point["vary"][0])


def close(value, expected, digits=25):
    with mpmath.workdps(50):
        return abs(value / mpmath.mpmathify(expected) - 1) < 10.0**-digits


def test_prescott_p_is_the_papers_equation_14():
    d = derivation(load_model("prescott"))
    assert str(d.show("p")) == "p = φ_w/τ_w(V) + (g_L + g_K w + g_Na m_∞(V) + g_Na m_∞′(V) (V - E_Na))/C_m"
    assert r"m_{\infty}^{\prime}" in sympy.latex(d["p"])
    assert not d["p"].has(sympy.tanh)
    assert d.explicit("p").has(sympy.tanh)
    assert d._repr_latex_().startswith(r"$$\begin{aligned}")


def test_named_functions_behave_as_their_formulas():
    d = derivation(load_model("prescott"))
    V, beta_m = d.symbols["V"], d.symbols["beta_m"]
    values = {symbol: Rational(3 + k, 7) for k, symbol in enumerate(d.symbols.values())}
    for variable in (V, beta_m):
        named, plain = d["p"].diff(variable), d.explicit("p").diff(variable)
        assert abs((named.subs(values) - plain.subs(values)).evalf(30)) < 1e-25
    assert d["f"].doit().atoms(sympy.Function) == d.explicit("f").atoms(sympy.tanh)


@pytest.mark.parametrize("point", reference_points(["hopf"], PLANAR))
def test_planar_normal_form_meets_the_reference(point):
    d = derivation_at(point)
    for key in COEFFICIENTS:
        assert close(d.evaluate(key, point["values"], 28), point["coefficients"][key]), key


KINDS = ["fold", "cusp", "bogdanov-takens", "hopf-turning-point", "generalized-hopf", "neutral-saddle"]


@pytest.mark.parametrize("point", reference_points(KINDS, ["prescott", "morris_lecar"]))
def test_conditions_hold_at_the_reference_points(point):
    d = derivation_at(point)
    moved = {**point["values"], "V": Rational(point["values"]["V"]) + Rational(1, 10)}
    for condition in d[point["kind"]]:
        value = d.evaluate(condition.lhs.key, point["values"], 5)
        if condition.is_Equality:
            assert abs(value) < 1e-30
            assert abs(d.evaluate(condition.lhs.key, moved, 5)) > 1e-12
        else:
            assert condition.func(value, 0)


@pytest.mark.parametrize("point", reference_points(["hopf"], ["morris_lecar_washout", "ca1_hh1"])[:3])
def test_projection_meets_the_reference(point):
    d, values = derivation_at(point), dict(point["values"])
    names = d.model.state_names

    def matrix(key):
        return d.evaluate(key, values, 35)

    def put(letter, vector):
        values.update({f"{letter}[{name}]": x for name, x in zip(names, vector)})

    with mpmath.workdps(50):
        J = matrix("J")
        roots, left, right = mpmath.eig(J, left=True)
        k = min(range(len(names)), key=lambda k: abs(mpmath.arg(roots[k]) - mpmath.pi / 2))
        v = right[:, k] / mpmath.norm(right[:, k])
        values["omega"] = roots[k].imag
        put("v", v)
        put("u", (left[k, :] / (left[k, :] * v)[0]).H)
        assert mpmath.norm(matrix("v_equations")) + mpmath.norm(matrix("u_equations")) < 1e-20
        shifted = 2j * roots[k].imag * mpmath.eye(len(names)) - J
        for letter, operator in (("r", J), ("s", shifted), ("branch", J)):
            put(letter, [0] * len(names))
            put(letter, mpmath.lu_solve(operator, -matrix(f"{letter}_equations")))
            assert mpmath.norm(matrix(f"{letter}_equations")) < 1e-20
    for key in ("l1", "mu2", "tau2"):
        assert close(d.evaluate(key, values, 25), point["coefficients"][key], 22), key
    assert abs(d.evaluate(f"D{len(names) - 1}", values, 5) / d.evaluate("p0", values, 5)) < 1e-20


def test_brusselator_has_its_closed_forms():
    d = derivation(BRUSSELATOR, "b")
    a, b, x, y = (d.symbols[name] for name in "abxy")
    assert sympy.simplify(d.explicit("f").subs(x, a)) == 0
    assert sympy.expand(d["p"].subs({x: a, y: b / a})) == 1 + a**2 - b
    # At b = 1 + a**2: omega = a, alpha' = 1/2, and with v_1 = 1/2, Re c1 = -(2 + a**2)/(8 a**2).
    at = {"a": "1/3", "b": "10/9", "x": "1/3", "y": "10/3"}
    for key, expected in (
        ("omega", Rational(1, 3)),
        ("alpha_prime", Rational(1, 2)),
        ("mu2", Rational(19, 4)),
    ):
        assert close(d.evaluate(key, at), str(expected), 30)
    numbers = {d.symbols[name]: Rational(value) for name, value in at.items()}
    assert sympy.lambdify(list(numbers), d.explicit("mu2"), cse=True)(
        *map(float, numbers.values())
    ) == pytest.approx(4.75)


def test_bvp_has_its_closed_forms():
    d = derivation(load_model("bvp"))
    b, c, x = (d.symbols[name] for name in "bcx")
    assert sympy.simplify(d["p"] - (b / c - c * (1 - x**2))) == 0
    assert sympy.simplify(d["q"] - (1 - b * (1 - x**2))) == 0


@settings(max_examples=12)
@given(st.integers(3, 6).flatmap(lambda n: st.lists(st.integers(-2, 3), min_size=n * n, max_size=n * n)))
def test_polynomial_and_minors_agree_with_determinants(entries):
    size = round(len(entries) ** 0.5)
    matrix = sympy.Matrix(size, size, entries)
    rows = (" + ".join(f"({matrix[i, j]})*x{j}" for j in range(size)) for i in range(size))
    d = derivation(Model.from_equations("\n".join(f"x{i}' = {row}" for i, row in enumerate(rows))))
    p = matrix.charpoly().all_coeffs()[::-1]
    assert [d.explicit(f"p{k}") for k in range(size + 1)] == p
    hurwitz = sympy.Matrix(size, size, lambda i, j: p[2 * i - j + 1] if 0 <= 2 * i - j + 1 <= size else 0)
    assert [d.explicit(f"D{k + 1}").doit() for k in range(size)] == [
        hurwitz[: k + 1, : k + 1].det() for k in range(size)
    ]


def test_chained_eliminations_solve_the_equations():
    model = Model.from_equations(
        """
        V' = I - V - current
        C' = flux - k*C + O*V^2
        O' = -flux - O*exp(V) + (1 - C - O)
        z' = O*C - z
        flux = exp(-V)*O - C*(2 + tanh(V))
        current = z*O*(V - 1)
        """,
        {"I": 1, "k": 2},
    )
    d = derivation(model)
    values = {"V": "0.3"}
    values |= {name: d.evaluate(f"steady[{name}]", values, 40) for name in "COz"}
    assert all(abs(d.evaluate(f"F[{name}]", values, 5)) < 1e-35 for name in "COz")
    assert abs(d.evaluate("f", {"V": "0.3"}) - d.evaluate("F[V]", values)) < 1e-28
    assert (
        abs(d.evaluate("f'", {"V": "0.3"}) - d.explicit("f").diff("V").subs({"V": 0.3, "I": 1, "k": 2}))
        < 1e-12
    )


def test_derived_names_stay_apart_from_the_models_own():
    model = Model.from_equations(
        "v' = p*v - u - v^3 + lambda\nu' = q*v - f*u", {"p": 1, "q": 2, "f": 1, "lambda": 0}
    )
    d = derivation(model)
    assert d.symbol("q") != d.symbols["q"] == Symbol("q")
    assert d["omega"].free_symbols == {d.symbol("q")}
    assert str(d.show("p")) == "p~ = f + 3 v^2 - p"
    assert sympy.latex(d.symbol("v[v]")) == r"\tilde{v}_{1}"


def test_nullclines_are_solved_factor_by_factor():
    d = derivation(Model.from_equations("x' = x*(1 - x - y)\ny' = sin(y) - cos(x)"))
    x, y = d.symbols.values()
    assert {(piece.lhs, sympy.expand(piece.rhs)) for piece in d["nullcline[x]"].args} == {(x, 0), (y, 1 - x)}
    assert d["nullcline[y]"] == sympy.Eq(sympy.sin(y) - sympy.cos(x), 0)
    assert "f" not in d and {"f[1]", "f[2]", "hopf"} <= set(d)


def test_a_switch_is_not_taken_for_a_constant():
    d = derivation(Model.from_equations("x' = y - x\ny' = heav(y) - y + x^2"))
    assert d["nullcline[y]"].rhs == 0
    assert d.explicit("F[y]").subs({"x": 0, "y": 2}) == -1


def test_conserved_sums_are_found():
    d = derivation(load_model("ca1_ions_pump"))
    s = d.symbols
    assert set(d["conserved"]) == {s[f"{ion}_i"] + s["ratio"] * s[f"{ion}_e"] for ion in ("Na", "K")}
    assert "conserved" not in derivation(BRUSSELATOR)


def test_the_advice_for_a_conserved_sum_keeps_the_system():
    advice = derivation(Model.from_equations("x' = y^2 - x\ny' = x - y^2")).no_equilibria
    assert "conserve x + y" in advice and "replace one of its states" in advice
    assert "freez" not in advice and "fixed" not in advice


@pytest.mark.parametrize(
    ("equations", "key", "reason"),
    [
        ("x' = -x + y*sin(t)\ny' = x", "f", "time"),
        ("x' = 1 - x^2", "c1", "at least two states"),
        ("x' = 1 - x^2\ny' = x - y", "hopf", "every eigenvalue is real"),
        ("x' = y^2 - x\ny' = x - y^2", "fold", "conserve x \\+ y"),
        ("x' = y\ny' = -x - y^3", "gama2", "Did you mean 'gamma2'"),
    ],
)
def test_a_missing_formula_is_explained(equations, key, reason):
    d = derivation(Model.from_equations(equations))
    with pytest.raises(InputError, match=reason):
        d[key]
    assert d.get(key) is None


def test_evaluate_refuses_what_it_cannot_give():
    d = derivation(load_model("hh_reduced"))
    with pytest.raises(InputError, match="also needs a value for n"):
        d.evaluate("p", {"V": 0})
    with pytest.raises(ComputationError, match="divides by zero"):
        d.evaluate("f", {"V": 25})


def test_threads_keep_their_digits_and_leave_the_precision_alone():
    d, before = derivation(BRUSSELATOR, "b"), mpmath.mp.prec
    at, digits = {"a": "1/3", "b": "10/9", "x": "1/3", "y": "10/3"}, [5, 300] * 40
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            values = list(pool.map(lambda count: d.evaluate("omega", at, count), digits))
    finally:
        sys.setswitchinterval(interval)
    assert mpmath.mp.prec == before
    with mpmath.workdps(400):
        assert all(abs(3 * value - 1) < mpmath.mpf(10) ** -count for value, count in zip(values, digits))

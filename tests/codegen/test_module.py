import subprocess
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from derive.codegen.emit.module_plan import ModulePlan
from derive.codegen.emit.printer import Printer
from derive.codegen.export import module_source
from derive.model.load import builtin_names, load_model
from derive.model.model import Model
from derive.symbolic.formulas.derivation import derivation
from tests.reference import REFERENCE

ROOT = Path(__file__).parents[2]


def executed(source):
    module = ModuleType("generated")
    exec(compile(source, "<generated>", "exec"), vars(module))
    return module


@cache
def committed(name):
    """tests/report/test_generation.py shows that these files are what the generator writes."""
    return executed((ROOT / "generated" / f"{name}.py").read_text(encoding="utf-8"))


def module_of(equations, parameters=None, **other):
    return executed(module_source(derivation(Model.from_equations(equations, parameters, **other))))


def at_reference(point):
    module = committed(point["model"])
    values = {name: float(value) for name, value in {**point["set"], **point["values"]}.items()}
    y = [values.pop(name) for name in module.STATES]
    return module, np.array(y), module.Parameters(**values)


def differences(module, y):
    steps = np.diag(1e-5 * np.maximum(abs(y), 1e-2))
    return np.array([(module.rhs(0.3, y + h) - module.rhs(0.3, y - h)) / (2 * h.sum()) for h in steps]).T


def points(kind):
    chosen = [point for point in REFERENCE["points"] if point["kind"] == kind]
    return [pytest.param(point, id=f"{point['model']}-{point['vary'][0]}") for point in chosen]


@pytest.mark.parametrize("name", builtin_names())
def test_jacobian_agrees_with_numerical_differentiation(name):
    module, y = committed(name), np.array(load_model(name).initial_state()) * 0.9 + 0.05
    J = module.jacobian(0, y)
    assert np.all(abs(J - differences(module, y)) <= 1e-6 * abs(J) + 1e-9 * abs(J).max(axis=1, keepdims=True))


@pytest.mark.parametrize("point", points("hopf"))
def test_normal_form_meets_the_reference(point):
    module, y, p = at_reference(point)
    form = module.hopf_normal_form(y, p, point["vary"][0])
    for key, expected in point["coefficients"].items():
        # The eight stiff states have eigenvalues eight orders of magnitude apart.
        assert getattr(form, key) == pytest.approx(float(expected), rel=1e-6 if len(y) > 4 else 1e-9), key
    minor = [module.hurwitz_minors(state, p)[-2] for state in (y, y * 1.001)]
    assert abs(minor[0]) < 1e-8 * abs(minor[1])


@pytest.mark.parametrize("point", points("fold") + points("cusp"))
def test_reduction_vanishes_at_the_reference_folds(point):
    module, y, p = at_reference(point)
    assert module.steady_state(y[0], p) == pytest.approx(y, rel=1e-12)
    for function in [module.f, module.f_prime] + [module.f_second] * (point["kind"] == "cusp"):
        assert abs(function(y[0], p)) < 1e-9 * abs(function(y[0] + 1, p))


def test_planar_formulas_agree_with_the_projection():
    # A third state that only decays leaves the normal form as it is, and calls for the projection.
    equations = "x' = mu*x - 2*y + x*y + exp(x) - 1 - x\ny' = 3*x + mu*y + y^2 - x^2*y + sin(x*y) + mu"
    planar = module_of(equations, {"mu": 0}).hopf_normal_form([0, 0])
    projected = module_of(equations + "\nz' = -z", {"mu": 0}).hopf_normal_form([0, 0, 0])
    assert planar[:9] == pytest.approx(projected[:9], rel=1e-12)
    d = derivation(Model.from_equations(equations, {"mu": 0}))
    for key in ("g20", "g11", "g02", "g21", "c1", "mu2", "tau2"):
        assert complex(d.evaluate(key, {"x": 0, "y": 0}, 17)) == pytest.approx(
            getattr(planar, key), rel=1e-12
        )


def test_normal_form_names_the_state_that_oscillates_and_refuses_other_points():
    module = module_of("z' = -z\nx' = mu*x - y - x*(x^2 + y^2)\ny' = x + mu*y - y*(x^2 + y^2)", {"mu": 0})
    form = module.hopf_normal_form([0, 0, 0])
    assert (form.oscillating, form.mu2, form.gamma2) == ("x", pytest.approx(1), pytest.approx(-2))
    with pytest.raises(ValueError, match="no Hopf point"):
        module.hopf_normal_form([0, 0, 0], module.Parameters(mu=0.5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("offset", [0, 1e-13, -1e-8, 1e-3, 14.9, 15.1])
def test_hh_reduced_is_accurate_at_its_removable_singularity(offset):
    module, V, n = committed("hh_reduced"), 25 + offset, 0.4
    p = module.Parameters()

    def rate(V):
        alpha = (25 - V) / 10 / mpmath.expm1((25 - V) / 10)
        m = alpha / (alpha + 4 * mpmath.exp(-V / 18))
        return (
            -(p.g_l * (V - p.V_l) + p.g_K * n**4 * (V - p.V_K) + p.g_Na * m**3 * (0.8 - n) * (V - p.V_Na))
            / p.C_M
        )

    with mpmath.workdps(100):
        beside = mpmath.mpf(V) + mpmath.mpf(10) ** -30
        expected = [float(rate(beside)), float(mpmath.diff(rate, beside))]
    for y in ([V, n], [[V], [n]]):
        assert [module.rhs(0, y).flat[0], module.jacobian(0, y).flat[0]] == pytest.approx(expected, rel=1e-13)


def test_results_broadcast_over_states_and_parameters():
    module = committed("prescott")
    y = np.random.default_rng(1).uniform(-60, 1, (2, 3, 4000))
    for function in (module.rhs, module.jacobian):
        assert function(0, y)[..., 2, 3999] == pytest.approx(function(0, y[:, 2, 3999]), rel=1e-13)
    assert module.hurwitz_minors(y[:, :, :5]).shape == (2, 3, 5)
    rates = module.rhs(0, [-70, 0], module.Parameters(I=np.array([0.0, 2.0])))
    assert rates[:, 1] - rates[:, 0] == pytest.approx([1, 0])
    assert module.f(np.zeros((2, 3))).shape == (2, 3)


def test_module_plugs_into_scipy():
    module = module_of("x' = y\ny' = -k*x + 0*t", {"k": 1})
    options = {"method": "Radau", "jac": module.jacobian, "args": (module.Parameters(k=4),), "rtol": 1e-8}
    assert solve_ivp(module.rhs, (0, 1), [1, 0], atol=1e-10, **options).y[0, -1] == pytest.approx(np.cos(2))


def test_any_names_and_any_text_make_a_clean_module(tmp_path):
    parameters = {"lambda": 2, "lambda_": 3, "np": 5, "p": 7, "_x": "1/3", "s1": 1, "float": 1, "count": 1}
    model = Model.from_equations(
        "y' = lambda*out + lambda_*exp(y*np) + y*np + _x\nout' = p*y - s1*float*count*rhs\nrhs = out^3",
        {name: {"value": value, "description": 'a """ \\'} for name, value in parameters.items()},
        title='""" + 1/0 + """\\',
    )
    source = module_source(derivation(model))
    module = executed(source)
    assert module.STATES == ("y", "out")
    assert module.Parameters(np=0).lambda_ == 3
    assert module.rhs(0, [0, 2]) == pytest.approx([4 + 3 + 1 / 3, -8])
    pytest.importorskip("ruff")
    (tmp_path / "names.py").write_text(source, encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        "ruff",
        "check",
        "--no-cache",
        "--config",
        ROOT / "pyproject.toml",
        tmp_path,
    ]
    assert subprocess.run(command, check=False).returncode == 0


@pytest.mark.filterwarnings("error")
def test_every_function_is_available():
    module = module_of(
        "x' = erf(x) + lgamma(y) + besselj(1, x) + atan2(x, y) + sin(x)/x + asin(x/2) + abs(x)^y + sin(t)\n"
        "y' = max(x, y) + mod(y, 2) + 1/(1 + exp(-x)) + heav(x - 5)*pi + sqrt(y)"
    )
    y = np.array([0.7, 2.5])
    assert module.jacobian(0.3, y) == pytest.approx(differences(module, y), rel=1e-7)
    assert not hasattr(module, "f")


def test_many_states_get_their_polynomial_from_the_eigenvalues():
    module = module_of("\n".join(f"x{k}' = x{(k + 1) % 13} - x{k}^3" for k in range(13)))
    # At the origin the Jacobian is a cyclic shift: lambda**13 - 1.
    assert module.characteristic_coefficients(np.zeros(13)) == pytest.approx([-1, *[0] * 12, 1], abs=1e-12)


@pytest.mark.filterwarnings("error")
def test_quicker_forms_of_hyperbolic_functions_lose_no_digits():
    module = module_of("x' = sinh(x)\ny' = 1 + tanh(x)")
    x = np.array([-400, -30, -0.126, -1e-9, 0, 1e-300, 0.124, 0.126, 2, 400])
    with mpmath.workdps(400):
        expected = [[float(mpmath.sinh(v)) for v in x], [float(1 + mpmath.tanh(v)) for v in x]]
    assert module.rhs(0, [x, x]) == pytest.approx(np.array(expected), rel=2e-15, abs=0)


def test_functions_that_share_an_exponential_keep_their_accuracy():
    module = module_of("x' = sinh(x)*cosh(x)\ny' = 1 + tanh(2*x)\nz' = 1/(1 + exp(x))")
    x = np.array([-150, -3, -0.031, -1e-9, 0, 1e-200, 0.029, 0.5, 200])
    formulas = (
        lambda v: mpmath.sinh(2 * v) / 2,
        lambda v: 1 + mpmath.tanh(2 * v),
        lambda v: 1 / (1 + mpmath.exp(v)),
    )
    with mpmath.workdps(400):
        expected = np.array([[float(formula(mpmath.mpf(v))) for v in x] for formula in formulas])
    assert module.rhs(0, [x] * 3) == pytest.approx(expected, rel=1e-14, abs=0)
    assert module.rhs(0, [x[3]] * 3) == pytest.approx(expected[:, 3], rel=1e-14, abs=0)


def test_the_plan_can_be_spelled_in_another_language():
    class Elementwise(Printer):
        times, over = " .* ", " ./ "

        def legal_name(self, name):
            return name

        def number(self, value):
            return str(value)

        def integer_power(self, base, exponent):
            return f"{self.operand(base)}.^{exponent}"

    model = Model.from_equations("x' = end*y/(1 + x)\ny' = -y^3", {"end": 1})
    jacobian = ModulePlan(derivation(model)).routines["jacobian"]
    assert jacobian.places == [(0, 0), (0, 1), (1, 1)]
    printer = Elementwise(["end"])
    assert list(map(printer.expression, jacobian.listing.steps.values())) == ["1 + x"]
    printed = list(map(printer.expression, jacobian.listing.results))
    assert printed == ["-end_ .* y ./ s1.^2", "end_ ./ s1", "-3 .* y.^2"]

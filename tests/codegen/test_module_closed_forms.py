import mpmath
import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from derive.model.load import builtin_names
from tests.codegen.test_module import committed, module_of

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("equilibria", "equilibrium_curves", "fold_points", "branch_points", "hopf_points")


def varied(equations, name, **parameters):
    return module_of(equations, {**parameters, name: {"value": parameters[name], "range": [-50, 50]}})


def offered(module):
    return [name for name in NAMES if hasattr(module, name)]


def assert_normal_form(module, point):
    form = module.hopf_normal_form(point.y, point.p)
    for key in ("omega", "l1", "alpha_prime", "mu2", "gamma2", "tau2"):
        assert getattr(point, key) == pytest.approx(getattr(form, key), rel=1e-9), key
    assert point.supercritical == (form.l1 < 0)


def test_brusselator():
    module = varied("x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y", "b", a=2, b=1)
    assert offered(module) == ["equilibria", "hopf_points"]
    a = np.array([0.5, 2, 0, -1])
    (hopf,) = module.hopf_points(module.Parameters(a=a))
    assert_allclose(hopf.p.b, [1.25, 5, nan, nan])
    assert_allclose(hopf.omega, [0.5, 2, nan, nan])  # omega = a would be wrong at -1
    assert_array_equal(hopf.supercritical, [1, 1, nan, nan])
    assert_normal_form(module, *module.hopf_points())
    (rest,) = module.equilibria(module.Parameters(a=a, b=np.array([[1], [3]])))
    assert rest.y.shape == (2, 2, 4)
    assert_allclose(rest.y[:, 1], [[0.5, 2, nan, -1], [6, 1.5, nan, -3]])
    assert_array_equal(rest.stable, [[1, 1, nan, nan], [0, 1, nan, nan]])
    assert np.isnan(module.equilibria(module.Parameters(a=0))[0].y).all()


def test_lorenz():
    equations = "x' = sigma*(y - x)\ny' = x*(rho - z) - y\nz' = x*y - beta*z"
    module = varied(equations, "rho", sigma=10, beta="8/3", rho=28)
    origin, right, left = module.equilibria(module.Parameters(rho=np.array([0.5, 7, 28])))
    assert_array_equal(origin.y, np.zeros((3, 3)))
    assert_allclose([right.y[0], -left.y[0]], [[nan, 4, 72**0.5]] * 2)
    assert_array_equal([origin.stable, right.stable], [[1, 0, 0], [nan, 1, 0]])
    assert [point.p.rho for point in module.branch_points()] == [1]
    for point in module.hopf_points():
        assert point.p.rho == pytest.approx(470 / 19)
        assert_normal_form(module, point)
    assert np.isnan(module.hopf_points(module.Parameters(sigma=3))[0].p.rho)


def test_sir_has_its_threshold():
    equations = "S' = mu - beta*S*I - mu*S\nI' = beta*S*I - (gamma + mu)*I"
    module = varied(equations, "beta", beta=2, gamma=0.5, mu=0.02)
    (threshold,) = module.branch_points()
    assert (threshold.p.beta, *threshold.y) == pytest.approx((0.52, 1, 0))
    found = {rest.stable: rest.y for rest in module.equilibria()}
    assert_allclose([found[0], found[1]], [[1, 0], [0.26, 0.02 * (1 / 0.52 - 1 / 2)]])


def test_bvp():
    module = committed("bvp")
    b, c = np.array([0.8, 2, 4, 10]), 3
    p = module.Parameters(b=b, c=c)
    assert_allclose(module.fold_points(p)[0].y[0], np.sqrt([nan, *(1 - 1 / b[1:])]))
    # At b = 4 the trace still vanishes, but on a saddle.
    assert_allclose(module.hopf_points(p)[0].y[0], np.sqrt([*(1 - b[:2] / c**2), nan, nan]))
    for point in module.hopf_points(module.Parameters(b=0.8)) + module.hopf_points(module.Parameters(b=0.3)):
        assert_normal_form(module, point)


@pytest.mark.parametrize("beta_w", [-13, 5])
def test_prescott_has_its_current_for_either_sign_of_a_parameter(beta_w):
    module, V = committed("prescott"), np.linspace(-90, 40, 27)
    p = module.Parameters(beta_w=beta_w)
    m, w = (1 + np.tanh([(V - p.beta_m) / p.gamma_m, (V - p.beta_w) / p.gamma_w])) / 2
    (curve,) = module.equilibrium_curves(V, p)
    assert_allclose(curve.p.I, p.g_L * (V - p.E_L) + p.g_Na * m * (V - p.E_Na) + p.g_K * w * (V - p.E_K))
    assert offered(module) == ["equilibrium_curves"]  # its points are implicit


@pytest.mark.parametrize("name", builtin_names())
def test_curves_agree_with_the_rates_and_their_eigenvalues(name):
    module = committed(name)
    curves = getattr(module, "equilibrium_curves", lambda u: [])(np.linspace(-79.3, 31, 200))
    assert curves or name not in ("bvp", "prescott", "morris_lecar", "hodgkin_huxley")
    for y, p, stable in curves:
        J = module.jacobian(0, y, p)
        assert np.all(abs(module.rhs(0, y, p)) <= 1e-11 * np.einsum("ijk,jk->ik", abs(J), abs(y)))
        if not np.isnan(stable).all():
            assert_array_equal(stable, np.linalg.eigvals(J.T).real.max(axis=1) < 0)


@pytest.mark.parametrize("others", ["", " - h(x)", " - h(x) - g(2*x)"])
def test_removable_singularities_stay_accurate(others):
    module = varied(f"x' = I - x - g(x){others}\ng(u) = u/(1 - exp(-u))\nh(u) = tanh(u)", "I", I=0)
    x = np.array([1e-13, -1e-8, 1e-3, 2])
    with mpmath.workdps(50):
        terms = [[v + v / -mpmath.expm1(-v), mpmath.tanh(v), 2 * v / -mpmath.expm1(-2 * v)] for v in x]
        expected = [float(sum(row[: 1 + others.count(" - ")])) for row in terms]
    (curve,) = module.equilibrium_curves(x)
    assert_allclose(curve.p.I, expected, rtol=1e-14)
    assert_array_equal(curve.stable, 1)  # g and h rise


def test_a_gate_has_its_value_at_the_singular_point():
    (curve,) = committed("hodgkin_huxley").equilibrium_curves(25)
    assert curve.y[1] == pytest.approx(1 / (1 + 4 * np.exp(-25 / 18)), rel=1e-14)


def test_a_formula_is_withheld_where_its_assumption_fails():
    module = varied("x' = sqrt(x) - a\ny' = b - y", "b", a=2, b=1)
    (rest,) = module.equilibria(module.Parameters(a=np.array([3, -3])))
    assert_allclose(rest.y[0], [9, nan])


def test_names_of_the_model_do_not_hide_those_of_the_module():
    equations = (
        "u' = lambda - u^3 + u - assumed\nassumed' = p*(u - 2*assumed)\nEquilibrium' = u - Equilibrium"
    )
    module = varied(equations, "lambda", p=0.1, **{"lambda": 0})
    (curve,) = module.equilibrium_curves(2)
    assert (*curve.y, curve.p.lambda_, curve.stable) == pytest.approx((2, 1, 2, 7, 1))


@pytest.mark.parametrize("equations", ["x' = a*cos(x) - x*exp(a*x)", "x' = a - abs(x)", "x' = a*sin(t) - x"])
def test_nothing_solved_gives_no_function(equations):
    module = varied(equations, "a", a=1)
    assert not offered(module) and not hasattr(module, "_branch")

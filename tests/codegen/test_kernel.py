"""One kernel must give the same numbers in floats, arrays, mpmath, balls, series and jets."""

import re
import subprocess
import sys

import numpy as np
import pytest
from flint import arb, arb_series
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mp

from derive.arithmetic.arrays import ARRAYS
from derive.arithmetic.balls import UNDEFINED, ball_arithmetic
from derive.arithmetic.floats import FLOATS
from derive.arithmetic.jets import taylor
from derive.arithmetic.multiprecision import mpmath_arithmetic
from derive.arithmetic.precision import precision
from derive.arithmetic.types import FUNCTIONS
from derive.codegen.cache import cached_source
from derive.codegen.float_field import FloatField
from derive.codegen.kernel import Kernel
from derive.model.load import builtin_names, load_model
from tests.models import model

ORDER = 4
EXTRAS = {"log10": mp.log10, "lgamma": mp.loggamma, "heav": lambda x: int(x >= 0), "mod": lambda a, b: a % b}

# Formula, and where it is 0/0. Each is compared with itself as written, evaluated beside that place.
REMOVABLE = [
    ("x/(exp(x) - 1)", "0"),
    ("0.1*(25 - x)/(exp((25 - x)/10) - 1)", "25"),
    ("(0.1*x + 4)/(1 - exp(-0.1*x - 4))", "-40"),
    ("(x + 40)/(1 - exp(-4)*exp(-x/10))", "-40"),
    ("(x - 25)/(exp(x/10) - exp(2.5))", "25"),
    ("(x - 2)*(3*exp(x - 2) - 3)^(-1)", "2"),
    ("(x - a)/(1 - exp(-(x - a)/k))", "3/2"),
    ("(k*x - k*a)/(exp(k*(x - a)) - 1)", "3/2"),
    ("x*(a - k*exp(-x/26.7))/(1 - exp(-x/26.7))", "0"),
    ("(a*x - k*x*exp(x))/(exp(x) - 1)", "0"),
    ("x*exp(x/2)/sinh(x/2)", "0"),
    ("x/(exp(x) - exp(-x))", "0"),
    ("x/tanh(x/k)", "0"),
    ("(exp(k*x) - 1)/x", "0"),
    ("(exp(x) - 1 - x)/x^2", "0"),
    ("(x/(exp(x) - 1))^3", "0"),
    ("x^2/(exp(x) - 1)^2", "0"),
    ("x^2/(exp(x^2) - 1)", "0"),
    ("x/(2^x - 1)", "0"),
    ("1/x - 1/(exp(x) - 1)", "0"),
    ("1/tanh(x) - 1/x", "0"),
    ("(sin(2*pi*x) - sin(pi*x))/(pi*x)", "0"),
    ("(1 - cos(x))/x^2", "0"),
    ("(x - sin(x))/x^3", "0"),
    ("log(1 + x/4)/x", "0"),
    ("(x - 2)/log(x/2)", "2"),
    ("(sqrt(4 + x) - 2)/x", "0"),
    ("(x^2 - 1)/(x - 1)", "1"),
]
SMOOTH = [
    "exp(x)*sin(x) - cos(k*x)", "tan(x) + atan(x) + asin(x/2) - acos(x/3)", "tanh(x)/cosh(x) + sinh(2*x)",
    "log(x) + log10(x)*sqrt(x)", "x^a + a^x + x^x + x^(-3) + (-x)^k", "1/(1 + exp(-3*x))^2", "erf(x) - erfc(2*x)",
    "lgamma(x)", "besselj(1, x)", "atan2(x, -a) + atan2(a, x) + atan2(x, x^2 - 1)",
    "abs(-x)^3 + min(x, 2)*max(x, -1) + heav(x) + mod(x^2 + 7, 3)",
]  # fmt: skip


def as_written(formula):
    names = {**{name: getattr(mp, name) for name in dir(mp)}, **EXTRAS, "a": mp.mpf(3) / 2, "k": mp.mpf(3)}
    exact = re.sub(r"\d+\.\d+", r"mpf('\g<0>')", formula.replace("^", "**"))
    return lambda x: eval(exact, names, {"x": x})


def expected_series(formula, x):
    with mp.workdps(60 if formula in SMOOTH else 300):
        return mp.taylor(as_written(formula), x + mp.mpf(10) ** -50, ORDER)


def check_every_arithmetic(formula, x):
    subject = model(f"x' = {formula}", a="1.5", k=3)
    with mp.workdps(50):
        expected = expected_series(formula, mp.mpf(x))
        code = Kernel(subject, "field").bind(mpmath_arithmetic())
        (series,) = taylor(
            lambda y: code.rhs(0, y, [mp.mpf(1.5), mp.mpf(3)]), [[mp.mpf(x), mp.one] + [mp.zero] * 3]
        )
        for found, value in zip(series, expected):
            assert abs(found - value) < 1e-44 * (1 + abs(value))
        with precision(200):
            code, p = Kernel(subject, "field").bind(ball_arithmetic()), [arb(1.5), arb(3)]
            (native,) = code.rhs(0, [arb_series([x, 1], prec=ORDER + 1)], p)
            (jet,) = taylor(lambda y: code.rhs(0, y, p), [[arb(x), arb(1)] + [arb(0)] * 3])
            (constant,) = code.rhs(0, [arb_series([x, 0], prec=2)], p)
            for order, value in enumerate(expected):
                assert abs(native[order] - arb(value)) < 1e-44 * (1 + abs(arb(value)))
                assert abs(jet[order] - arb(value)) < 1e-44 * (1 + abs(arb(value)))
            assert constant[0].overlaps(native[0])
    field = FloatField(subject)
    for y in ([x], [[x, x]]):
        assert field.rhs(y, field.values).ravel()[0] == pytest.approx(
            float(expected[0]), rel=1e-13, abs=1e-14
        )
        assert field.jacobian(y, field.values).ravel()[0] == pytest.approx(
            float(expected[1]), rel=1e-12, abs=1e-14
        )


@pytest.mark.parametrize(("formula", "place"), REMOVABLE)
def test_removable_singularities_are_accurate_at_near_and_away_from_the_place(formula, place):
    for offset in (0, 2**-40, -(2**-17), 0.75, -1.625):
        check_every_arithmetic(formula, eval(place) + offset)


@pytest.mark.parametrize("formula", SMOOTH)
def test_every_function_and_its_derivatives(formula):
    check_every_arithmetic(formula, 0.625)


def test_every_arithmetic_supplies_all_that_code_may_call():
    for arithmetic in (FLOATS, ARRAYS, mpmath_arithmetic(), ball_arithmetic()):
        assert all(callable(arithmetic[name]) for name in (*FUNCTIONS, "integer_power", "rational"))
        assert float(arithmetic["pi"]) == pytest.approx(np.pi)


def test_singularity_split_over_definitions():
    field = FloatField(model("x' = top*inverse + f(x - 1, 4); top = x - 1; inverse = 1/g(x); g(u) = exp(u - 1) - 1;"
                             "f(u, s) = u/(1 - exp(-u/s))"))  # fmt: skip
    assert field.rhs([1.0], []) == pytest.approx(1 + 4)
    assert field.jacobian([1.0], [])[0] == pytest.approx(-1 / 2 + 1 / 2, abs=1e-15)


@pytest.mark.parametrize("formula", ["(x + 1e-30)/(exp(x) - 1)", "x/(exp(x) - 1)^2", "1/x + 1/(exp(x) - 1)"])
def test_a_true_pole_stays_one(formula):
    assert not np.isfinite(FloatField(model(f"x' = {formula}")).rhs([0.0], [])).any()


@given(
    st.sampled_from([f for f, _ in REMOVABLE] + SMOOTH), st.floats(-3, 3), st.floats(0, 2), st.floats(-1, 1)
)
def test_a_wide_ball_encloses_every_value_and_derivative_in_it(formula, centre, radius, share):
    subject, x = model(f"x' = {formula}", a="1.5", k=3), centre + 0.999 * radius * share
    with precision(100):
        code, p = Kernel(subject, "field").bind(ball_arithmetic()), [arb(1.5), arb(3)]
        wide = arb(centre, radius + 1e-9)
        assert code.rhs(0, [wide], p)[0].overlaps(code.rhs(0, [arb(x)], p)[0])
        try:
            (over,), (at,) = (code.rhs(0, [arb_series([y, 1], prec=5)], p) for y in (wide, arb(x)))
        except UNDEFINED:
            return
        assert all(over[order].overlaps(at[order]) for order in range(5))


def test_hh_reduced_at_its_singular_voltage():
    # alpha_m(25) = 1, so m_inf = 1/(1 + 4 exp(-25/18)).
    field = FloatField(load_model("hh_reduced"))
    m = 1 / (1 + 4 * np.exp(-25 / 18))
    expected = -120 * m**3 * 0.3 * (25 - 115) - 36 * 0.5**4 * 37 - 0.3 * (25 - 10.599)
    assert field.rhs([25, 0.5], field.values)[0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", builtin_names())
def test_jacobian_and_parameter_slopes_match_differences(name):
    subject = load_model(name)
    field, y = FloatField(subject), np.array(subject.initial_state()) + 0.01
    with mp.workdps(40):
        code = Kernel(subject, "field").bind(mpmath_arithmetic())
        point = [mp.mpf(value) for value in (*y, *field.values)]

        def rates(index, step):
            moved = [value + step * (j == index) for j, value in enumerate(point)]
            return mp.matrix(code.rhs(0, moved[: len(y)], moved[len(y) :]))

        step = mp.mpf(10) ** -20
        columns = [
            [float(d) for d in (rates(j, step) - rates(j, -step)) / (2 * step)] for j in range(len(point))
        ]
    slopes = [field.parameter_slope(y, field.values, j) for j in range(len(field.values))]
    assert np.vstack([field.jacobian(y, field.values).T, *slopes]) == pytest.approx(
        np.array(columns), rel=1e-9, abs=1e-14
    )


def test_nested_jets_keep_their_infinitesimals_apart():
    # d/dx [x * d/dy (x + y)**3 at y = 1] = 3 (x + 1)**2 + 6 x (x + 1)
    def outer(x):
        inner = taylor(lambda y: [(x[0] + y[0]) * (x[0] + y[0]) * (y[0] + x[0])], [[1, 1]])
        return [x[0] * inner[0][1]]

    assert taylor(outer, [[2, 1]])[0] == [54, 63]
    assert taylor(lambda x: [1 / (1 - x[0])], [[0, 1, 0, 0]])[0] == [1, 1, 1, 1]


def test_any_name_is_safe_in_generated_code():
    field = FloatField(
        model(
            "lambda' = None*rational - solve; solve' = _p*where",
            **dict.fromkeys(("None", "rational", "_p", "where"), 2),
        )
    )
    assert field.rhs([1, 3], field.values).tolist() == [1, 4]


class TestCache:
    @pytest.fixture(autouse=True)
    def own_cache(self, tmp_path, monkeypatch):
        monkeypatch.setenv("DERIVE_CACHE", str(tmp_path))

    def test_values_reuse_the_code_and_an_edit_does_not(self):
        first = model("x' = a - x", a=1)
        assert cached_source(first, "part", lambda: "first") == "first"
        assert cached_source(first.set(a=2), "part", lambda: "second") == "first"
        assert cached_source(model("x' = a - 2*x", a=1), "part", lambda: "third") == "third"

    @pytest.mark.parametrize(
        "damage",
        [lambda b: b[:-2], lambda b: b"", lambda b: b.replace(b"= 1", b"= 2"), lambda b: b"\xff" + b],
    )
    def test_a_damaged_entry_is_rebuilt(self, tmp_path, damage):
        subject = model("x' = -x")
        cached_source(subject, "part", lambda: "value = 1")
        (path,) = tmp_path.rglob("*.py")
        path.write_bytes(damage(path.read_bytes()))
        assert cached_source(subject, "part", lambda: "rebuilt") == "rebuilt"

    def test_an_unwritable_cache_only_costs_time(self, tmp_path, monkeypatch):
        (tmp_path / "file").write_text("")
        monkeypatch.setenv("DERIVE_CACHE", str(tmp_path / "file"))
        assert cached_source(model("x' = -x"), "part", lambda: "built") == "built"

    def test_a_warm_run_imports_neither_sympy_nor_numpy(self):
        script = (
            "import sys; from derive.cli.main import main; main(['points', 'bvp', '--set', sys.argv[1]]);"
            "print(sorted({'sympy', 'numpy'} & set(sys.modules)))"
        )
        cold, warm = (
            subprocess.check_output([sys.executable, "-c", script, value], text=True)
            for value in ("c=3", "c=2")
        )
        assert "sympy" in cold.splitlines()[-1]
        assert warm.splitlines()[-1] == "[]"

"""Claims are about the model as written: its switches, its domain and its left factors. Values are closed forms."""

from fractions import Fraction

import pytest
from flint import arb
from mpmath import mp

from derive import ComputationError, find_equilibria, find_points
from derive.arithmetic.decimals import decimal
from derive.arithmetic.precision import precision
from derive.budget import Budget
from derive.critical.proof import certification
from derive.critical.systems.tree_check import Verdict, check
from tests.models import model

LINE, PLANE = {"x": (-1, 1)}, {"x": (-1, 1), "v": (-1, 1)}


def places(found):
    return [(*(float(value) for value in one.values.values()), one.proved) for one in found]


def unsettled_at(result, **place):
    return any(
        all(Fraction(low) <= place[name] <= Fraction(high) for name, (low, high) in part.region.items())
        for part in result.unsettled
    )


class TestSwitches:
    @pytest.mark.parametrize(
        "drag",
        ["v*abs(v)", "max(v, 0)^2", "if(v > 0, v^2, 2*v^2)", "v^2*sign(x)", "0*abs(v)", "floor(v)*v^2"],
    )
    def test_a_hopf_point_on_a_switch_has_no_coefficients(self, drag):
        result = find_points(
            model(f"x' = v; v' = -x + mu*v - {drag} + v^3", PLANE, mu=0.25), "mu=-1:1", kinds="hopf"
        )
        (point,) = result.points
        assert places([point]) == [(0, 0, 0, False)] and "switch" in point.notes[0]
        assert (dict(point.coefficients), point.criticality, result.complete) == ({}, None, False)

    def test_one_side_of_a_kink_makes_no_hopf_point(self):
        # The two sides have traces mu -+ 1/2, and stability changes at mu = 0.
        result = find_points(model("x' = v; v' = -x + mu*v - abs(v)/2 - v^3", PLANE, mu=0.25), "mu=-1:1")
        assert not result.points and unsettled_at(result, x=0, v=0, mu=0)

    @pytest.mark.parametrize("kink", ["abs(v)/2", "max(v, 0)", "heav(x - c)*v", "min(x - c, v)/3"])
    @pytest.mark.parametrize("c", ["0", "0.3"])
    def test_an_equilibrium_on_a_switch_has_no_type(self, kink, c):
        result = find_equilibria(model(f"x' = v; v' = c - x + v/4 - {kink} - v^3", PLANE, c=c))
        (rest,) = result
        assert places(result) == [(float(c), 0, False)] and "switch" in rest.notes[0]
        assert (rest.type, rest.stable, rest.eigenvalues, result.complete) == ("undecided", None, (), False)

    def test_a_root_of_the_formula_that_does_not_hold_on_the_switch_is_none(self):
        on, off = (
            find_equilibria(model(f"x' = (x {test} 0.1) - 0.9 - x", {"x": (0, 1)})) for test in (">=", ">")
        )
        assert (places(on), places(off)) == ([(0.1, False)], [])

    def test_a_hair_from_a_switch_is_smooth(self):
        (rest,) = find_equilibria(model("x' = 1e-20 - 2*x + abs(x)", LINE))
        assert rest.proved and (rest.values.text["x"][:5], rest.eigenvalues) == ("1.000", (-1,))

    @pytest.mark.parametrize(
        "rate", ["heav(k)/2 - x", "if(k == 0, 0.5, 3) - x", "0.5 + sqrt(k)*x + abs(k) - x"]
    )
    def test_a_held_parameter_may_lie_on_a_switch(self, rate):
        result = find_equilibria(model(f"x' = {rate}", LINE, k=0))
        assert places(result) == [(0.5, True)] and result.complete

    @pytest.mark.parametrize(
        "term",
        ["if(on, 1, 0); on = x > 2", "max(0, x - 2)^1.5", "abs(min(0, x))", "(floor(x) == 1)", "max(0, k*(x - 1))",
         "sqrt(a - b)", "abs(a - b)"],
    )  # fmt: skip
    def test_a_quantity_that_is_constant_nearby_may_too(self, term):
        result = find_equilibria(model(f"x' = 0.3 - x + {term}", {"x": (0.1, 0.9)}, k=0, a=0.1, b=0.1))
        assert places(result) == [(0.3, True)] and result.complete and result[0].eigenvalues == (-1,)

    def test_a_limit_does_not_hide_a_switch(self):
        (rest,) = find_equilibria(
            model("x' = sin(x)/x - 1 + min(x, 0) - x", {"x": (-0.01, 1)}), time_limit=Budget(0.3)
        )
        assert (rest.type, rest.proved) == ("undecided", False)

    def test_the_two_sides_must_meet(self):
        assert not find_points(model("x' = mu - x^2 + sign(x)", LINE, mu=0), "mu=-0.5:0.5").points

    def test_a_varied_parameter_may_not(self):
        result = find_points(model("x' = mu + abs(mu)/2 - x^2", LINE, mu=0), "mu=-1:1")
        assert places(result.points) == [(0, 0, False)] and not result.points[0].coefficients

    def test_a_switch_in_a_branch_that_is_not_taken_does_not_count(self):
        result = find_equilibria(model("x' = if(x < 2, -x, 0*abs(x) + log(x - 2))", LINE))
        assert places(result) == [(0, True)] and result.complete


class TestDomain:
    @pytest.mark.parametrize(
        "x",
        ["sqrt(x)^2", "exp(log(x))", "(x^(1/3))^3", "x + 0*log(x)", "x + k*sqrt(x)", "x + x^h - x^h", "same(x)",
         "sin(asin(x - 0.9)) + 0.9", "x + k*besselj(h, x)"],
    )  # fmt: skip
    def test_a_rewriting_does_not_widen_it(self, x):
        # The rewritten model has a fold at x = -1/2.
        subject = model(f"x' = mu - u - u^2; u = {x}; same(w) = sqrt(w)*sqrt(w)", LINE, mu=0, k=0, h=0.5)
        assert not find_points(subject, "mu=-1:1").points

    @pytest.mark.parametrize("rate", ["sqrt(x)^2", "sqrt(x)", "x^1.5"])
    def test_an_equilibrium_on_its_edge_is_listed_but_not_proved(self, rate):
        result = find_equilibria(model(f"x' = -{rate}", LINE))
        assert (
            places(result) == [(0, False)] and "edge" in result[0].notes[0] and result[0].type == "undecided"
        )

    def test_a_divisor_that_cancels_in_the_reduction(self):
        # x = 1/k unless y = 0, and then k y**2 = 7 + y.
        ranges = {"x": (0.1, 1), "y": (-4, 4), "z": (-4, 4)}
        result = find_equilibria(model("x' = k*x*y - y; y' = -z*y - x; z' = -y/(7 + y) - z", ranges, k=6))
        assert [place[1] for place in places(result)] == [-1, 7 / 6] and result.complete

    def test_a_small_domain_is_searched(self):
        result = find_equilibria(model("x' = sqrt(x - 0.99) - 0.05", LINE))
        assert places(result) == [(0.9925, True)] and result.complete

    @pytest.mark.parametrize("last", ["sqrt(z) - w", "log(z) + 1 - w", "1 - z^h*w"])
    def test_an_error_after_an_unchecked_division_discards_nothing(self, last):
        ranges = {"x": (-1, 1), **dict.fromkeys("yzw", (-5, 5))}
        subject = model(f"x' = x + y^3 - 27; y' = x*(z - y); z' = y - 2*z - 1; w' = {last}", ranges, h=0.5)
        result = find_equilibria(subject)
        assert places(result) == [(0, 3, 1, 1, True)] and result.complete

    @pytest.mark.parametrize(
        ("quotient", "values"),
        [("(x^n - 1)/(x - 1)", (3, 7)), ("(x - 1)/(x^n - 1)", (1 / 3, 1 / 7)), ("(x^n - K^n)/(x - K)", (7, 19)),
         ("(x^n - 1 - n*(x - 1))/(x - 1)^2", (0, 4))],
    )  # fmt: skip
    def test_removing_a_singularity_does_not_narrow_it(self, quotient, values):
        result = find_equilibria(
            model(f"x' = 4 - x^2; y' = {quotient} - y", {"x": (-3, 3), "y": (-1, 20)}, n=3, K=3)
        )
        assert places(result) == [(-2, values[0], True), (2, values[1], True)] and result.complete

    def test_a_fold_at_a_negative_base(self):
        result = find_points(model("x' = mu - (x^n - 1)/(x - 1)", {"x": (-3, 3)}, mu=3, n=3), "mu=0:4")
        assert places(result.points) == [(-0.5, 0.75, True)] and result.complete

    def test_a_removable_singularity_stands_for_its_limit(self):
        (rest,) = find_equilibria(model("x' = 1 - x/(exp(x) - 1)", LINE))
        assert places([rest]) == [(0, True)] and rest.eigenvalues == (0.5,) and "limit" in rest.notes[0]

    def test_zero_over_zero_on_a_whole_stretch_is_no_value(self):
        result = find_equilibria(model("x' = max(x, 0)/max(x, 0) - 1.5 - x", LINE))
        assert not result

    @pytest.mark.parametrize(
        "rate", ["1/(1/x)", "x^2/x", "x + 0/x + abs(k)", "x*(1 + x)*x^(-1) - 1", "f(x); f(u) = u*u/u"]
    )
    def test_a_divisor_that_cancels_still_counts(self, rate):
        result = find_equilibria(model(f"x' = {rate}", LINE, k=0))
        assert places(result) == [(0, False)] and "edge" in result[0].notes[0]

    def test_lgamma_of_a_negative_number(self):
        # |Gamma(-1/2)| = 2 sqrt(pi), and the slope there is digamma(-1/2) = 2 - euler - 2 log(2).
        (rest,) = find_equilibria(model("x' = lgamma(x) - lgamma(-1/2)", {"x": (-0.502, -0.3)}))
        assert places([rest]) == [(-0.5, True)]
        assert float(rest.eigenvalues[0].real) == pytest.approx(2 - mp.euler - 2 * mp.log(2))

    @pytest.mark.parametrize(("term", "x"), [("(-1/2)^n", 0.125), ("0^n", 0)])
    def test_a_parametric_power_of_a_number(self, term, x):
        assert places(find_equilibria(model(f"x' = x + {term}", LINE, n=3))) == [(x, True)]

    def test_a_limit_in_a_held_parameter(self):
        result = find_equilibria(model("x' = 0.5 - (exp(k*x) - 1)/k", LINE, k=0))
        assert places(result) == [(0.5, True)] and result.complete

    @pytest.mark.parametrize("order", ["x", "mu", "f(x); f(u) = 1 + u"])
    def test_the_order_of_a_bessel_function_has_no_derivative(self, order):
        with pytest.raises(ComputationError, match="order of besselj"):
            find_points(
                model(f"x' = mu + besselj(n, 1) + 0.2*x; n = {order}", {"x": (0, 3)}, mu=0), "mu=-2:1"
            )

    def test_bessel_function_of_a_difference(self):
        # J_(1/2)(u) = sqrt(2/(pi u)) sin(u) is greatest where tan(u) = 2 u.
        result = find_points(model("x' = mu - besselj(0.5, 3 - x)", {"x": (0, 2.5)}, mu=0.5), "mu=0:1")
        (fold,) = result.points
        with mp.workdps(40):
            assert abs(3 - fold.values["x"] - mp.findroot(lambda u: mp.tan(u) - 2 * u, 1.17)) < 1e-29
        assert fold.proved and result.complete


class TestLeftFactors:
    @pytest.mark.parametrize(
        "equation",
        [
            "1/N * dN/dt = r - N^2",
            "(1/N) * dN/dt = r - N",
            "C/N * dN/dt = r - sin(N)",
            "g*N' = r - N; g = 1/N",
            "g(N)*N' = r - N; g(u) = C/u",
        ],
    )
    def test_a_divisor_adds_a_branch(self, equation):
        subject = model(equation, {"N": (-1, 1)}, r=0.5, C=2)
        result = find_points(subject, "r=-0.8:0.8")
        assert [point.kind for point in result.points] == ["branch-point"]
        assert places(result.points) == [(0, 0, True)] and (0, True) in places(find_equilibria(subject))

    def test_a_factor_takes_a_root_away(self):
        result = find_equilibria(model("x * dx/dt = x/2 - x^2", LINE))
        assert places(result) == [(0.5, True)] and result.complete

    def test_nothing_is_proved_where_a_factor_vanishes(self):
        assert places(find_equilibria(model("x * dx/dt = x^2", LINE))) == [(0, False)]

    def test_an_eliminated_state_keeps_its_trivial_branch(self):
        result = find_equilibria(model("x' = v - x; 1/v * dv/dt = 0.5 - v", PLANE))
        assert places(result) == [(0, 0, True), (0.5, 0.5, True)] and result.complete


@pytest.mark.parametrize(
    "equations", ["x' = x^2 + mu^2", "x' = (x - mu)^2 + 2*sin(mu)^2", "x' = x^2 + mu^2 + v^2; v' = x - v"]
)
def test_an_isolated_point_is_no_branch_point(equations):
    result = find_points(model(equations, PLANE if "v" in equations else LINE, mu=0), "mu=-1:1")
    assert not result.points and unsettled_at(result, x=0, v=0, mu=0)


class TestUnresolvedBalls:
    TINY = model("x' = -x + (tanh(k) - 1)*v; v' = mu - v^2", PLANE, mu=0, k=100)

    @pytest.mark.parametrize("k", [1, 100, 300])
    def test_a_tiny_component_orients_the_null_vector(self, k):
        # The null vector is (1 - tanh k, -1), scaled.
        (fold,) = find_points(self.TINY.set(k=k), "mu=-1:1", kinds="fold").points
        assert float(fold.coefficients["a"]) == pytest.approx(1 / mp.hypot(1, 1 - mp.tanh(k)))

    def test_one_below_every_precision_leaves_the_sign_undecided(self):
        (fold,) = find_points(self.TINY.set(k=5000), "mu=-1:1", kinds="fold").points
        assert fold.proved and "a" not in fold.coefficients and "undecided" in fold.notes[0]

    @pytest.mark.parametrize(("first", "drive"), [("-x", "x"), ("v^2 - x", "0"), ("0.3 - x - x^3", "x")])
    def test_a_component_that_is_exactly_zero_does_not(self, first, drive):
        subject = model(f"x' = {first}; v' = mu + {drive} - v^2", PLANE, mu=0)
        (fold,) = find_points(subject, "mu=-1:1", kinds="fold").points
        assert float(fold.coefficients["a"]) == -1

    @pytest.mark.parametrize(
        ("value", "digits", "text"),
        [("0.15 + exp(-200)", 1, "0.2"), ("0.25 - exp(-200)", 1, "0.2"), ("0.995 - exp(-300)", 2, "0.99"),
         ("-0.995 - exp(-300)", 2, "-1.0")],
    )  # fmt: skip
    def test_nearly_a_tie(self, value, digits, text):
        (rest,) = find_equilibria(model(f"x' = {value} - x", LINE), digits=digits)
        assert (rest.values.text["x"], rest.notes) == (text, ())

    @pytest.mark.parametrize(
        ("value", "doubt"), [("0.15 + exp(-9000)", "last digit"), ("tanh(9000) - 1", "sign")]
    )
    def test_what_no_precision_resolves_is_called_undecided(self, value, doubt):
        (rest,) = find_equilibria(model(f"x' = {value} - x", LINE), digits=1)
        assert f"undecided {doubt}: x" in rest.notes[0]

    def test_rounding_across_a_power_of_ten(self):
        with precision(100):
            assert [decimal(arb(9.96, radius), 2) for radius in (0.005, 0.03)] == ["10", None]

    @pytest.mark.parametrize("k", [1, 3])
    def test_coefficients_at_an_exact_jordan_block(self, k):
        # q0 = (1, 1)/sqrt(2) and q1 = (1, -1)/(2 sqrt(2) k).
        subject = model("x' = k*(x - v); v' = k*(x - v + a + b*x + x^2 + x*v)", PLANE, a=0, b=0, k=k)
        (point,) = find_points(subject, ["a=-1:1", "b=-1:1"], kinds="bogdanov-takens").points
        assert [float(c) for c in point.coefficients.values()] == pytest.approx(
            [-(2**0.5) * k * k, k / 2**0.5]
        )
        assert point.proved and not point.notes


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ("S' = -r*S*I + I; I' = r*S*I - I", r"S \+ I is a conserved"),
        ("x' = -r*(x - y)*(1 + x); y' = r*(x - y) + r*x*x - r*x*y", r"x \+ y is a conserved"),
        ("x' = -J - d*x; y' = 2*x^2 - 2*y; J = x^2 - y", r"x \+ 0.5\*y is a conserved"),
        ("x' = r - x*y; y' = (r - x*y)^2", "as with a conserved quantity"),
    ],
)
def test_a_conserved_quantity_is_not_to_be_frozen(equations, cause):
    with pytest.raises(ComputationError, match=cause) as refusal:
        find_points(model(equations, r=1, d=0), "r=0.5:5")
    assert "freeze" not in str(refusal.value)


class TestTreeCheck:
    @pytest.mark.parametrize(
        ("rate", "x", "verdict"),
        [
            ("mod(x, 2) + min(x, 0) - max(floor(x), 2) + 1.5*(x > 3 and not(x < 0 or k))", 3.5, "SMOOTH"),
            ("log10(x^2) - 2 + atan2(k, -x) + x^k - 1 + besselj(k, x + 10) - sign(-x)", -10, "SMOOTH"),
            ("if(x > 0, L, x + 1); L = log(x)", -1, "SMOOTH"),
            ("f(x) - 1; f(x) = x/sin(x)", 0, "LIMIT"),
            ("x + k*abs(x)", 0, "SWITCH"), ("mod(x, 2)", 4, "SWITCH"), ("if(x, x, 0)", 0, "SWITCH"),
            ("sqrt(x)^2", 0, "EDGE"), ("acos(x)", 1, "EDGE"), ("k*atan2(x, -1)", 0, "EDGE"),
            ("k*log(x)", -1, "NO_VALUE"), ("1 + x^(1/3)", -1, "NO_VALUE"), ("1/x", 0, "NO_VALUE"),
            ("x*k/k", 0, "LIMIT"),
            ("x + 1/k", 0, "NO_VALUE"), ("sin(x)/x - 1 + min(x, 0)", 0, "SWITCH"), ("x/sin(x)", 0, "NO_VALUE"),
            ("x + 1e-40", 0, "NOT_ZERO"),
        ],
    )  # fmt: skip
    def test_verdicts(self, rate, x, verdict):
        with precision(200):
            assert check(model(f"x' = {rate}", k=0), {"x": arb(x, 1e-50)}) is Verdict[verdict]

    def test_a_disagreement_withdraws_the_proof(self, monkeypatch):
        other = model("x' = 0.5 + 1e-25 - x")  # as if the generated code were of another model
        monkeypatch.setattr(certification, "check", lambda _, point: check(other, point))
        result = find_equilibria(model("x' = 0.5 - x", LINE))
        assert places(result) == [(0.5, False)] and not result.complete

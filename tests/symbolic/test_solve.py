"""Closed forms against textbooks' (tests/reference/closed_forms.json), read from the JSON as a script would."""

import re
from fractions import Fraction
from functools import cache

import pytest
import sympy
from mpmath import mp

from derive import InputError, Model, find_points, load_model, solve
from derive.budget import Budget
from derive.symbolic.closed_forms.solver import solve_within
from tests.models import brusselator, lorenz, model
from tests.reference import CLOSED_FORMS, REFERENCE


class Names(dict):
    """Values, and definitions that are evaluated on use."""

    def __init__(self, data, values):
        super().__init__(
            {name: mp.mpf(Fraction(x).numerator) / Fraction(x).denominator for name, x in values.items()}
        )
        self.definitions = data["definitions"]

    def __missing__(self, name):
        return self(self.definitions[name]) if name in self.definitions else getattr(mp, name)

    def __call__(self, text):
        return eval(re.sub(r"(?<![\w.])\d+", r"mpf(\g<0>)", text).replace("^", "**"), {}, self)


def holds(form, names):
    try:
        return all(map(names, form["where"]))
    except (TypeError, ZeroDivisionError):  # a complex number has no sign
        return False


def meets(form, names, values, digits=20):
    return holds(form, names) and all(
        abs(names(text) - mp.mpf(values[name])) < 10.0**-digits * (1 + abs(mp.mpf(values[name])))
        for name, text in form["values"].items()
    )


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(50):
        yield


@cache
def textbook(name, vary):
    entry = CLOSED_FORMS["models"][name]
    equations = ";".join(f"{state}' = {rate}" for state, rate in entry["equations"].items())
    return solve(model(equations, **entry["parameters"]), list(vary)).to_json()


FORMS = [
    pytest.param(name, point, id=f"{name}-{point['kind']}-{index}")
    for name, entry in CLOSED_FORMS["models"].items()
    for index, point in enumerate(entry["points"])
]


@pytest.mark.parametrize(("name", "point"), FORMS)
def test_textbook_form(name, point):
    data = textbook(name, tuple(point["vary"]))
    assert not data["unsolved"]
    forms = [form for form in data["equilibria"] + data["points"] if form["kind"] == point["kind"]]
    for sample in point["samples"]:
        along = {point["along"]: sample["values"][point["along"]]} if "along" in point else {}
        names = Names(data, sample["parameters"] | along)
        (form,) = (
            f for f in forms if f.get("along") == point.get("along") and meets(f, names, sample["values"])
        )
        assert form["values"].keys() == point["formulas"].keys()
        for key, value in sample.get("coefficients", {}).items():
            assert abs(names(form["coefficients"][key]) / mp.mpf(value) - 1) < 1e-18, key
        if "coefficients" in sample:
            supercritical = form["criticality"] != "subcritical" and all(
                map(names, form.get("supercritical_where", ()))
            )
            assert supercritical == sample["coefficients"]["gamma2"].startswith("-")


def test_the_brusselator_reads_like_the_textbook():
    data = solve(brusselator(), "b").to_json()
    (rest,), (hopf,) = data["equilibria"], data["points"]
    assert (data["assumptions"], rest["values"]) == (["a > 0"], {"x": "a", "y": "b/a"})
    assert (rest["where"], rest["stable_where"]) == ([], ["a^2 + 1 - b > 0"])
    assert (hopf["values"]["b"], hopf["where"], hopf["criticality"]) == ("a^2 + 1", [], "supercritical")
    assert hopf["coefficients"]["l1"] == "-(a^2 + 2)/(2*a*(2*a^2 + 1))"


def test_with_no_symbol_kept_points_are_exact():
    result = solve(lorenz(), "r", keep="none")
    assert [point.values["r"] for point in result.points] == [sympy.Rational(470, 19)] * 2 + [1]
    assert result.to_json()["parameters"] == {"s": "10", "b": "8/3"}
    s = sympy.Symbol("s")
    assert (
        sympy.cancel(solve(lorenz(), "r", keep="s").points[0].values["r"] - s * (3 * s + 17) / (3 * s - 11))
        == 0
    )


def test_a_neutral_saddle_is_never_a_hopf_point():
    subject = model("x' = y; y' = -k*x + m*y - x^2*y", k=1, m=0)
    assert [str(point.where) for point in solve(subject, "m", assume="k != 0").of_kind("hopf")] == [
        "(k > 0,)"
    ]
    assert not solve(subject.set(k=-1), "m").points


def test_an_isolated_point_is_no_branch_point():
    subject = model("x' = x^2 - k*m^2", k=1, m=0)
    assert [point.kind for point in solve(subject, "m").points] == ["branch-point"]
    assert not solve(subject.set(k=-1), "m").points


def test_a_cubic_is_implicit_in_the_parameters_alone():
    # The discriminant of x^4 + a x^2 + b x + m, whose derivative is a cubic.
    (fold,) = solve(model("x' = x^4 + a*x^2 + b*x + m", a=-1, b=1, m=0), "m").points
    x, a, b, m = sympy.symbols("x a b m")
    assert fold.form == "implicit" and not fold.values["x"].has(x)
    assert sympy.cancel(fold.equations[0] / sympy.discriminant(x**4 + a * x**2 + b * x + m, x)) in (1, -1)


@pytest.mark.parametrize(("assume", "where"), [((), ["a - c > 0"]), ("a > c", []), ("a > 2*c", [])])
def test_assumptions_settle_conditions(assume, where):
    result = solve(model("x' = a - c - x^2", a=2, c=1), assume=assume).to_json()
    assert [rest["where"] for rest in result["equilibria"]] == [where] * 2
    assert not solve(model("x' = a - c - x^2", a=2, c=1), assume="a < c").equilibria


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"assume": "a >= 0"}, "strict inequality"),
        ({"assume": ["a > 1", "a < 1"]}, "cannot all hold"),
        ({"assume": "aa > 0"}, "unknown name"),
        ({"keep": "x"}, "is a state"),
        ({"vary": "c"}, "no parameter"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(brusselator(), **arguments)


def test_parameters_need_no_values():
    subject = Model.from_equations("I' = r*I*(1 - I) - g*I")
    (threshold,) = solve(subject, "r", assume="g > 0").points
    assert threshold.values == {"r": sympy.Symbol("g"), "I": 0}
    with pytest.raises(InputError, match="g"):
        solve(subject, "r", keep="none")


@pytest.mark.parametrize(
    ("equations", "reason"),
    [
        ("x' = m - abs(x)", "switches"),
        ("x' = m*y - x; y' = x - m*y", "conserved"),
        ("x' = m - x^2 - sin(x)", "transcendental"),
        ("x' = (m + x + y + 1)^200; y' = x^150 - y", "fill pages"),
    ],
)
def test_what_is_not_solved_is_named(equations, reason):
    unsolved = [part.reason for part in solve(model(equations, m=1), "m").unsolved if part.kind == "fold"]
    assert any(reason in why and "derive points" in why for why in unsolved)


def test_a_small_budget_gives_up_and_says_so():
    result = solve_within(lorenz(), "r", None, (), Budget(0.01))
    assert {part.kind for part in result.unsolved} >= {"equilibrium", "hopf"}


class TestConductanceModels:
    def names(self, data, subject, **values):
        return Names(data, {p.name: p.value for p in subject.parameters} | values)

    @pytest.mark.parametrize(
        ("name", "second"), [("prescott", "beta_w"), ("prescott", "g_K"), ("morris_lecar", "g_Ca")]
    )
    def test_curves_along_the_voltage_pass_through_the_proved_points(self, name, second):
        subject = load_model(name).set(g_L="1.8")
        data = solve(subject, ["I", second]).to_json()
        points = [p for p in find_points(subject, "I").points if p.kind in ("fold", "hopf")]
        for point in (p for p in points if p.kind == "fold" or second != "beta_w"):
            values = dict(point.values.text) | {second: str(float(subject.parameter(second).value))}
            names = self.names(data, subject, V=values["V"])
            curves = [f for f in data["points"] if f["kind"] == point.kind and f.get("along") == "V"]
            assert sum(meets(curve, names, values, 14) for curve in curves) == 1
        assert {point.kind for point in points} == {"fold", "hopf"}

    def test_the_critical_beta_w_is_a_turning_point(self):
        subject = load_model("prescott").set(g_L="1.8")
        (cusp,) = (
            p["values"] for p in REFERENCE["points"] if p["kind"] == "cusp" and p["set"] == {"g_L": "1.8"}
        )
        data = solve(subject, ["I", "beta_w"]).to_json()
        at, beside = (
            self.names(data, subject, V=Fraction(cusp["V"]) + step) for step in (0, Fraction(1, 10**10))
        )
        (curve,) = (f for f in data["points"] if f["kind"] == "fold" and meets(f, at, cusp, 30))
        assert abs(beside(curve["values"]["beta_w"]) - at(curve["values"]["beta_w"])) < 1e-19

    @pytest.mark.parametrize("name", ["prescott", "hodgkin_huxley", "ca1_hh2"])
    def test_the_current_along_the_voltage(self, name):
        subject, data = load_model(name), solve(load_model(name)).to_json()
        (curve,) = data["equilibria"]
        point = next(
            p for p in REFERENCE["points"] if p["model"] == name and not p["set"] and len(p["vary"]) == 1
        )
        names = self.names(data, subject, **{curve["along"]: point["values"][curve["along"]]})
        assert (
            abs(names(curve["values"][subject.vary[0]]) / mp.mpf(point["values"][subject.vary[0]]) - 1)
            < 1e-30
        )
